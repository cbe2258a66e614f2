from statfem.workflow.job import job
from statfem.workflow.stages.priors import expand_fields

job(expand_fields)
