"""The candidates' rows, behind the few operations that touch them all."""
