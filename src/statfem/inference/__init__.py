"""Likelihood, hyperparameters, the update, and model comparison."""
