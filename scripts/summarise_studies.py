from statfem.reproduction.validation.targets import summarise_studies
from statfem.workflow.job import job

job(summarise_studies)
