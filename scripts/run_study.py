from statfem.reproduction.validation.stages import run_study
from statfem.workflow.job import job

job(run_study)
