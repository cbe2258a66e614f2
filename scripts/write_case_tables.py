from statfem.workflow.job import job
from statfem.workflow.stages.tabulation import write_case_tables

job(write_case_tables)
