from statfem.study.job import job
from statfem.study.stages.priors import solve_samples

job(solve_samples)
