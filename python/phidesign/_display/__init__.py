"""Plots and HTML, made from plain data."""
