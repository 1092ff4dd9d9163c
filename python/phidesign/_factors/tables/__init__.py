"""A table's columns, and which of them are factors."""
