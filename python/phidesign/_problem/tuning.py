"""The settings with which a problem is reduced for the solvers. None changes what its answer is."""

# The share of equal weights that keeps the information invertible when the best design need not be.
STEADYING = 0.05
# Rough derivatives make a design count as singular sooner, but no sooner than this.
LOOSEST_DEPENDENCE = 1e-7
# The bundles whose ranks are worked out at a time, until one is full.
RANKED_AT_ONCE = 256
# A pool is worked in its own span from so many terms up, if that span is at most this share of them.
# Otherwise too little is saved.
LEAST_SUBSPACE_WIDTH, MOST_SUBSPACE_SHARE = 50, 0.95


def spanning_sample(width: int) -> int:
    """So many candidates at random will usually span every direction."""
    return 2 * width + 20


def spanning_batch(width: int) -> int:
    """How many are brought in at a time for the directions that they do not."""
    return max(200, 10 * width)


# Blocks

# The entries of the rows whose differences are factorised at once.
DIFFERENCES_AT_ONCE = 2_000_000
# Each point of an outline is given the easy settings of so many others.
PAIRINGS = 6
