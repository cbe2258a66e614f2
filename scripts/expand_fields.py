from statfem.study.job import job
from statfem.study.stages.priors import expand_fields

job(expand_fields)
