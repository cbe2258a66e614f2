from statfem.reproduction.validation.figures import draw_stiffness
from statfem.workflow.job import job

job(draw_stiffness)
