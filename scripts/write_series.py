from statfem.study.job import job
from statfem.study.stages.tabulation import write_series

job(write_series)
