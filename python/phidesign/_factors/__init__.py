"""Where a run may be: tables, their factors, and grids."""
