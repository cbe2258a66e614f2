"""The report of a case: one page that needs nothing else."""
