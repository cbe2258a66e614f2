from statfem.reproduction.paper.figures import draw_figure
from statfem.workflow.job import job

job(draw_figure)
