"""The problem as the C++ search reads it, and the calls into that."""
