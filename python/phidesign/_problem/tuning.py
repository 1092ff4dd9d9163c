"""The settings with which a problem is reduced for the solvers. None changes what its answer is."""

# The share of equal weights that keeps the information invertible when the best design need not be.
STEADYING = 0.05
# A pool is worked in its own span from so many terms up, if that span is at most this share of them.
# Otherwise too little is saved.
LEAST_SUBSPACE_WIDTH, MOST_SUBSPACE_SHARE = 50, 0.8


def anchor_sample(width: int) -> int:
    """So many candidates at random will usually span every direction."""
    return 2 * width + 20


def spanning_batch(width: int) -> int:
    """How many are brought in at a time for the directions that they do not."""
    return max(200, 10 * width)
