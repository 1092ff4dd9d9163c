"""The search for whole runs. C++ does the swapping; this side chooses what it works on, and for how long."""
