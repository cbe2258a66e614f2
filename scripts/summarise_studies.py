from statfem.study.job import job
from statfem.validation.targets import summarise_studies

job(summarise_studies)
