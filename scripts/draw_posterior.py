from statfem.figures.stages import draw_posterior
from statfem.study.job import job

job(draw_posterior)
