from statfem.paper.figures import draw_figure
from statfem.study.job import job

job(draw_figure)
