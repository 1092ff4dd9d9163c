"""Chooses among designs of equal value the one that is least aliased with what the model leaves out."""
