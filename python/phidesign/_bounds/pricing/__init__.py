"""The largest sum of scores that a design can have, proven."""
