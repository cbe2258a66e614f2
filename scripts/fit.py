from statfem.workflow.job import job
from statfem.workflow.stages.fitting import fit

job(fit)
