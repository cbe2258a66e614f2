from statfem.report.figures.stages import draw_prior
from statfem.workflow.job import job

job(draw_prior)
