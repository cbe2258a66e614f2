# Submits through Snakemake's Slurm plugin. docs/how-to/cluster.md says what to change for your site.
executor: slurm
jobs: 100
local-cores: 2
# Each attempt doubles a job's memory and run time.
retries: 2
latency-wait: 60
# The plugin's default, sacct, hangs on a cluster without accounting.
slurm-status-command: squeue
# default-resources:
#   slurm_account: my_project
#   slurm_partition: compute
