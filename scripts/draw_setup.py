from statfem.figures.setup import draw_setup
from statfem.study.job import job

job(draw_setup)
