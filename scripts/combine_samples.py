from statfem.workflow.job import job
from statfem.workflow.stages.priors import combine_samples

job(combine_samples)
