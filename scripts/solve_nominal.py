from statfem.study.job import job
from statfem.study.stages.solutions import solve_nominal

job(solve_nominal)
