from statfem.study.job import job
from statfem.validation.figures import draw_study

job(draw_study)
