from statfem.workflow.job import job
from statfem.workflow.stages.priors import gather_prior

job(gather_prior)
