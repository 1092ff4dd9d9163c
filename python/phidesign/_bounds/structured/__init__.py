"""The bounds for sparse rows and for kernels."""
