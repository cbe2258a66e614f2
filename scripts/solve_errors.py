from statfem.workflow.job import job
from statfem.workflow.stages.priors import solve_errors

job(solve_errors)
