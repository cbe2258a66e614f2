from statfem.study.job import job
from statfem.study.stages.solutions import solve_truth

job(solve_truth)
