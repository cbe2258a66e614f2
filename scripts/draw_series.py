from statfem.report.figures.series import draw_series
from statfem.workflow.job import job

job(draw_series)
