"""What the public functions return. All of it is frozen, and can be pickled."""
