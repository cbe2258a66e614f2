from statfem.workflow.job import job
from statfem.workflow.stages.synthesis import synthesize

job(synthesize)
