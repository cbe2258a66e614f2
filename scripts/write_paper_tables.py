from statfem.paper.tables import write_paper_tables
from statfem.study.job import job

job(write_paper_tables)
