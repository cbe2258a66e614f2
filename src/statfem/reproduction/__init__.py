"""The paper's results, and the studies of whether the intervals hold."""
