"""Condition a prior on readings: the likelihood, its hyperparameters and the update."""
