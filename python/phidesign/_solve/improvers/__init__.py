"""The ways of proposing a better design."""
