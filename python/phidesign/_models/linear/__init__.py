"""Named models and formulas."""
