from statfem.paper.seeds import repeat_fits
from statfem.study.job import job

job(repeat_fits)
