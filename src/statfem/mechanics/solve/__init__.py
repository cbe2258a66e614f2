"""Find the equilibrium of each sample."""
