"""A space in numbers: its design region."""
