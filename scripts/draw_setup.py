from statfem.report.figures.setup import draw_setup
from statfem.workflow.job import job

job(draw_setup)
