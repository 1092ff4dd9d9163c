"""Candidates that are not a dense table of rows: a graph's edges, sparse rows, and a kernel's sites."""
