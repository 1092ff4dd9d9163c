"""A caller's function, and its derivatives in the parameters."""
