"""The bound for a criterion that is no single Φ_p."""
