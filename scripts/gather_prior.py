from statfem.study.job import job
from statfem.study.stages.priors import gather_prior

job(gather_prior)
