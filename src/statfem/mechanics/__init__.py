"""Materials, assembly and solvers: from parameters to displacement and stress."""
