"""The checked problem that every stage reads: its units, its objective, and its presolve."""
