from statfem.study.job import job
from statfem.study.stages.tabulation import write_case_tables

job(write_case_tables)
