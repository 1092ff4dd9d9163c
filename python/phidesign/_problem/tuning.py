"""The settings with which a problem is reduced for the solvers. None changes what its answer is."""

from .._candidates.pool.pool import Pool
from .._limits.rules import Rules

# The share of equal weights that keeps the information invertible when the best design need not be.
STEADYING = 0.05
# Rough derivatives make a design count as singular sooner, but no sooner than this.
LOOSEST_DEPENDENCE = 1e-7
# The cheapest point of a region is found only to the solver's tolerance, which is far below this share.
CHEAPEST_MARGIN = 0.01
# The bundles whose ranks are worked out at a time, until one is full.
RANKED_AT_ONCE = 256
# A pool is worked in its own span from so many terms up, if that span is at most this share of them.
# Otherwise too little is saved.
LEAST_SUBSPACE_WIDTH, MOST_SUBSPACE_SHARE = 50, 0.95
# Above so many terms, each step of a relaxation takes as long as a search does.
WIDE = 200


def usual_work(pool: Pool, width: int, rules: Rules) -> float:
    """A blink for a textbook problem, and up to a few seconds for a wide or a long one."""
    work = min(2.0, 0.04 + 4e-6 * max(width**2 - 15**2, 0) * rules.typical + 10 * pool.pass_cost)
    # A swap of bundles is far dearer than one of rows, and each scenario adds to it.
    work = 2 * work + min(2e-3 * pool.scenarios, 1) if pool.bundled else work
    # Constraints make a move about twice as dear.
    return work * (1.7 if rules.limits else 1)


def spanning_sample(width: int) -> int:
    """So many candidates at random will usually span every direction."""
    return 2 * width + 20


def spanning_batch(width: int) -> int:
    """How many are brought in at a time for the directions that they do not."""
    return max(200, 10 * width)


# Blocks

# The entries of the rows whose differences are factorised at once.
DIFFERENCES_AT_ONCE = 2_000_000
# Each point that stands in for a space is given the easy settings of so many others.
PAIRINGS = 6
# Parts of a layout that share no effect are worked out together, until they have so many crossing effects.
PANEL_EFFECTS = 16
# Unless blocks are nested, a bound tells so many kinds of unit apart at most.
MOST_KINDS = 32
# A model that reads the units' columns has a space listed, if it has no more pairs of a point and a kind than
# this. Otherwise about so many stand in for them.
MOST_PAIRS, MOST_PAIRED_POINTS = 250_000, 10_000
