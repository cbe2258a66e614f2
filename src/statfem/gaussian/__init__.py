"""A mean with a factor, covariance kernels, and fields in few modes."""
