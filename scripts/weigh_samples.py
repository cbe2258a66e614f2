from statfem.workflow.job import job
from statfem.workflow.stages.priors import weigh_samples

job(weigh_samples)
