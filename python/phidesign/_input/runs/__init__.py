"""Runs that the caller gives: to include, to build on, or to grade."""
