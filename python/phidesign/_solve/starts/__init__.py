"""The designs from which a search begins."""
