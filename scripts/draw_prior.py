from statfem.figures.stages import draw_prior
from statfem.study.job import job

job(draw_prior)
