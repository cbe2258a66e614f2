from statfem.reproduction.validation.figures import draw_study
from statfem.workflow.job import job

job(draw_study)
