from statfem.report.figures.stages import draw_posterior
from statfem.workflow.job import job

job(draw_posterior)
