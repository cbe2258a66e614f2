from statfem.report.figures.history import draw_history
from statfem.workflow.job import job

job(draw_history)
