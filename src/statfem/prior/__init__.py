"""Uncertain parameters, sampling designs, and the priors that chaos and Monte Carlo make of them."""
