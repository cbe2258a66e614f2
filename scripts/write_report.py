from statfem.report.page import write_report
from statfem.study.job import job

job(write_report)
