"""Where a run may be: a table or a space, as a pool of the model's rows."""
