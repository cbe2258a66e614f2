from statfem.report.figures.stages import draw_forces
from statfem.workflow.job import job

job(draw_forces)
