"""Closes the gap that the relaxation leaves."""
