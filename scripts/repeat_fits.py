from statfem.reproduction.paper.seeds import repeat_fits
from statfem.workflow.job import job

job(repeat_fits)
