from statfem.study.job import job
from statfem.study.stages.synthesis import synthesize

job(synthesize)
