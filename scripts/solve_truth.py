from statfem.workflow.job import job
from statfem.workflow.stages.solutions import solve_truth

job(solve_truth)
