"""The relaxation and the bound on a box, at any size, by the symmetries of a named model."""
