from statfem.workflow.job import job
from statfem.workflow.stages.tabulation import write_series

job(write_series)
