"""From a call on a graph's edges, a kernel's sites or sparse rows to its specification."""
