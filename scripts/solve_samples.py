from statfem.workflow.job import job
from statfem.workflow.stages.priors import solve_samples

job(solve_samples)
