"""Criteria that are no single Φ_p."""
