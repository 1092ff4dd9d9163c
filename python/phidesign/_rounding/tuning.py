"""The settings of the rounding that the paper leaves open. The core's own are in
`cpp/rounding/tuning.hpp`."""

# Shrunken weights lose about ε, so they are worth rounding only where the theorem allows one this small.
MOST_SHRUNKEN_EPS = 0.1
