"""A mean with a factor, and covariance kernels."""
