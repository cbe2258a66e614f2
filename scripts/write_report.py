from statfem.report.page.write import write_report
from statfem.workflow.job import job

job(write_report)
