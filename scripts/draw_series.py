from statfem.figures.series import draw_series
from statfem.study.job import job

job(draw_series)
