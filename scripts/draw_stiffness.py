from statfem.study.job import job
from statfem.validation.figures import draw_stiffness

job(draw_stiffness)
