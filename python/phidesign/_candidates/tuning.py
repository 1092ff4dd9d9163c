"""The settings with which candidates are drawn from a space. None changes what a problem's answer is."""

import math

from .._factors.regions.region import Region
from .pool.pool import Pool

# Spaces

# A finite space is listed if it has no more points than this, and its rows no more entries. A named model on
# a box needs no list for its bound, and is listed only if it is no larger than a lattice.
LISTED_POINTS, LISTED_ENTRIES = 250_000, 20_000_000
# A keyword that needs the list may have so many points, if the memory allows.
NEEDED_POINTS = 5_000_000
# A factor with so few levels has all of them in a lattice, which has at most so many points.
FEW_LEVELS, LARGEST_LATTICE = 5, 2500
# The points at which a design's prediction variance is given, and over which I is averaged where no rule is
# exact.
SHOWN_POINTS, AVERAGED_POINTS = 2000, 60_000
# An exact average takes at most so many points, or polytopes, or this degree.
MOST_AVERAGED, MOST_POLYTOPES, HIGHEST_CUBATURE = 300_000, 1500, 5
# An eigenvalue of the moments that is below this share of the largest has too few right digits to use.
FAINTEST_MOMENT = 1e-12
# So many points show what rounding does to the rows. It never excuses more than the second number.
ROUNDED_POINTS, ROUGHEST = 32, 1e-3
# A formula learns its centres and knots from so many even settings. Most counts of levels divide it.
REFERENCE_POINTS = 2520
# Their roots step through the box.
PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)
# The numbers of points in the first stages of a random walk, which are so many times as long as the last.
# Under a function, a stage is so many short steps, each checked.
CHAINS, FIRST_CHAINS_LONGER, CHECKED_STEPS = (16, 128), 8, 40
# Conditions are grouped by how near a walk keeps to them, as a share of their range. So many walks judge it.
NARROW, MOST_WIDENINGS = (1e-9, 1e-5, 1e-3, 0.02, 0.1), 3
# After every so many checked steps, two factors exchange their settings.
STEPS_TO_AN_EXCHANGE = 4
# If functions allow under this share of the corners, the points that stand in for the space get up to about
# so many sparse ones, after at most so many rounds of such exchanges.
RARE_CORNERS, SPARSE_CORNERS, EXCHANGES = 0.01, 4000, 16
# The most draws from the box in a first batch, and the hits that those so far may have missed by bad luck.
FIRST_DRAWS, LUCKY_HITS = 10_000, 10
# The nominal seconds of the last stage of a walk, and the most points that one chain gives there.
WALK_WORK, MOST_RECORDS = 0.3, 100
# Under hard factors, a space whose rows the core cannot work out gets about so many points that share them.
POINTS_IN_PLOTS = 1600
# The halvings by which a function's boundary is found.
BISECTIONS = 7


def support_count(width: int, factors: int) -> int:
    """Enough for a model of so many terms to have full rank, and for swaps to have a choice."""
    return 3 * width + min(40 * factors**2, 600)


def most_draws(count: int, factors: int) -> int:
    return max(min(200 * count, 4_000_000 // factors), 8 * count)


def sought_among(factors: int) -> int:
    """The points of each kind among which one that the functions allow is sought."""
    return min(20_000, 200_000 // factors)


def thinning(region: Region, count: int) -> int:
    """How many times fewer moves than `mixing_moves` lie between two points of a walk. No time limit enters,
    since the points define criterion I."""
    factors = len(region.axes)
    move = 7e-8 + 3e-9 * len(region.conditions) + (region.lines is not None) * 6e-9 * factors
    walk = CHECKED_STEPS * (2 * move + 1e-8 * factors) if region.functions else mixing_moves(factors) * move
    return max(math.ceil(count * walk / WALK_WORK), 1)


def mixing_moves(factors: int) -> int:
    return 8 * factors + 10


def settling_moves(factors: int) -> int:
    """After so many, nearly every factor has been moved."""
    return 5 * factors + 3


def cornering_moves(factors: int) -> int:
    """A mixture comes nearer a corner only by a move between two components that are both off their
    bounds."""
    return min(2 * factors**2, 400) + 10


# A space under a GLM or a nonlinear model

# So many points at least stand in for it. Some are moved from this quantile of the most cornered, and to
# within this share of a range from its end.
LEAST_LOCAL_SUPPORT, CORNER_QUANTILE, NEAREST_TO_AN_END = 300, 0.9, 1e-6


def local_listing(entries: int, *, slow: bool) -> float:
    """The most points of one that is listed, if each has so many entries. Only a list gives it a bound."""
    return min(20_000 if slow else LISTED_POINTS, LISTED_ENTRIES / entries)


def local_average(pool: Pool, *, slow: bool) -> int:
    """The points over which I is averaged. A slow model works out several numbers for each entry."""
    affordable = LISTED_ENTRIES // (pool.scenarios * pool.depth * pool.width * (4 if slow else 1))
    return max(SHOWN_POINTS, min(affordable, 10_000 if slow else AVERAGED_POINTS))


def local_rows_cost(points: int, pool: Pool, *, slow: bool) -> float:
    """In nominal seconds. A slow function is called twice for each parameter and scenario."""
    return pool.scenarios * pool.width * (4e-4 * slow + 2e-8 * points * pool.depth)


def radius_shrinking(factors: int) -> float:
    """The ratio of one round's radius to the last. Random neighbours cover few factors closely, so there it
    can be small."""
    return (0.1, 0.35, 0.5, 0.6)[min(max(factors, 1), 4) - 1]


# A factor's extent has at most so many of its levels, unless the model has more terms.
EXTENT_LEVELS = 41


def extent_blends(components: int) -> int:
    """Enough of a mixture's blends to tell its products of two apart."""
    return 150 + components**2
