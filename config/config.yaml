# Case files. Each one's results go to a folder named after it.
cases:
  - config/cases/bar.yaml
  - config/cases/plate.yaml
  - config/cases/damaged_plate.yaml

# Whether the default target includes the paper's figures and tables, and the damaged plate's stiffness.
paper: true

# How many further seeds give the ranges in reproduction.csv.
seeds: 50

# The folder of the results.
results: results

# Samples in each job, for all cases. 1 gives a job per sample. Without it, each case's own setting holds.
batch_size: null
