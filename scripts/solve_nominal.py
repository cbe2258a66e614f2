from statfem.workflow.job import job
from statfem.workflow.stages.solutions import solve_nominal

job(solve_nominal)
