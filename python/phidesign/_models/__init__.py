"""What a run tells us: the row that a named model or a formula makes of its settings."""
