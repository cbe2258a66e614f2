"""Plots of cases and of stored results."""
