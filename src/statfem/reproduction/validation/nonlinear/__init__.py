"""Studies in which the solution is far from linear in what is unknown, so that one Gaussian step falls short."""
