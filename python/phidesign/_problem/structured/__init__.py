"""Problems whose information is never held as a dense matrix: sparse ones, and kernels."""
