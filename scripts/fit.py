from statfem.study.job import job
from statfem.study.stages.fitting import fit

job(fit)
