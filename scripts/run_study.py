from statfem.study.job import job
from statfem.validation.stages import run_study

job(run_study)
