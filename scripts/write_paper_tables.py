from statfem.reproduction.paper.tables import write_paper_tables
from statfem.workflow.job import job

job(write_paper_tables)
