"""Fit readings that were taken under different loads, some of which may be unknown."""
