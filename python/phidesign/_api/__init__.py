"""The public functions, one to a file. Each runs the stages, and turns their output into a result."""
