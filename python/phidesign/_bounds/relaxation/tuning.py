"""The settings of the relaxation. They change how soon a gap is reached, and never a bound's truth.

Costs are in nominal seconds. Allowances for rounding stand beside the formulas that they protect.
"""

import math

# The working set

MOST_ROUNDS, MOST_STALLS = 60, 3
# What a certificate costs, beside its pass over the pool.
CERTIFICATE_COST = 2e-3
# A round is of use only if it can take so many gradient steps, or so many Newton steps.
USEFUL_GRADIENT_STEPS, USEFUL_NEWTON_STEPS = 3, 10
# A start is moved this share of the way to the centre: for gradient steps with a nuisance, and for Newton's.
GRADIENT_CENTRING, NEWTON_CENTRING = 0.05, 0.3
# Rows are dropped while they bring, together, less than this share of any direction's information.
IDLE_SHARE = 0.01
# The root of the prior on the terms that stand for blocks, beside what one run tells of them.
FAINT_NUISANCE = 1e-4


def batch(width: int) -> int:
    """The newcomers of a gradient round. The support may have d(d + 1)/2 candidates."""
    return max(200, 10 * width, min(width**2 // 2, 3000))


def newton_batch(kept: int, gap: float) -> int:
    """Fewer for Newton's method, whose steps cost the cube of the set. Near the end few are missing."""
    return 100 if gap < 1e-4 else max(100, min(kept // 3, 300), kept // 6)


def likely_newton_set(essential: int) -> int:
    """No fewer than the rows of the first Newton round, for judging its cost."""
    return 4 * essential // 3 + 100


def entering_wanted(known: int, batch: int) -> int:
    """Of a pass, with room for those that turn out to be in the set already."""
    return 2 * (known + batch)


def largest_carried_set(width: int) -> int:
    """A set that only grows may double, and must still leave room for the Hessian's factor."""
    return MOST_FEATURES // (width * (width + 1) // 2) // 3


def gradient_tolerance(tol: float, gap: float, *, final: bool) -> float:
    """For one round. While the set or p is still changing, there is no use in solving it closely. Once both
    are `final`, a few more steps cost less than a further round."""
    usual = max(tol / 2, min(gap / 8, 0.05))
    return min(usual, NEWTON_GAP / 6) if final else usual


def newton_tolerance(tol: float, gap: float, *, whole_pool: bool) -> float:
    return tol / 4 if whole_pool else max(tol / 4, gap / 1000)


# From gradient steps to Newton's

# The p that stands in for a larger one grows so many times a round. The curvature grows with it and the steps
# shrink, so it passes the first limit only where Newton's method is out of reach.
POWER_GROWTH, USUAL_POWER, LARGEST_POWER = 4, 64.0, 1000
# A Newton step is cheap below this cost, or that of so many gradient steps. It takes over at this gap.
CHEAP_NEWTON_COST, CHEAP_NEWTON_STEPS, NEWTON_GAP = 0.1, 6, 3e-3
# A dear one waits for so many stalls. One that needs more bytes or nominal seconds than these is never taken.
DEAR_NEWTON_STALLS, MOST_NEWTON_BYTES, MOST_NEWTON_COST = 2, 1.5e9, 8.0
# A Newton round has stalled if it leaves the first share of the gap. From the second, the set only grows.
NEWTON_STALL, NEWTON_SLOW = 0.9, 0.3


def descent_stalled(gap: float, before: float, rounds: int) -> bool:
    """While the gap is wide, slow progress is the set's fault, and Newton's method would do no better."""
    return gap > 0.7 * before and (gap < 0.1 or rounds >= 8)


def is_beyond_descent(tol: float, gap: float) -> bool:
    """For a stand-in p. Here too the set must first be about right."""
    return 1000 * tol < gap < 0.03


def is_small_for_cvxpy(size: int, width: int, cones: int) -> bool:
    """Whether it would finish in a moment."""
    return size * width**2 * cones <= 300_000 and width**2 * cones <= 2000


# The inner solvers

GRADIENT_STEPS = 40
# A gradient step need only improve on the worst of so many last values. These shares of it are tried in turn.
GRADIENT_MEMORY, GRADIENT_BACKTRACKS = 6, (1, 0.4, 0.1, 0.02, 2e-3, 1e-4)
# The most steps, and the most in a row without progress.
NEWTON_STEPS, NEWTON_PATIENCE = 200, 15
SEMIDEFINITE_STEPS, SEMIDEFINITE_PATIENCE = 100, 8
# Newton's model of Φ_p holds only while eigenvalues move by about 1/p, so a larger p is reached in stages.
FIRST_NEWTON_POWER, NEWTON_POWER_GROWTH = 8.0, 3
# The next stage begins once the gap times p is below this.
STAGE_GAP = 0.5
# A step must gain this share of what its slope promises (Armijo). The corrector is halved up to the first
# number of times, and the plain direction up to the second.
SUFFICIENT_GAIN, CORRECTOR_TRIES, PLAIN_TRIES = 1e-4, 3, 30
# A Newton step goes at most this share of the way to a limit.
TO_BOUNDARY = 0.99
# Mehrotra's centring is the square of the predictor's ratio, which counts as this at most.
NEWTON_MOST_RATIO, SEMIDEFINITE_MOST_RATIO = 0.8, 0.9
# Gradient steps count every row as at least this share of an average one, which keeps idle rows from leaping.
# They are no longer than the second number.
IDLE_FLOOR, LONGEST_GRADIENT_STEP = 0.1, 1e3
# Ctrl-C must wait for a call into BLAS to end, so none is given much more than this many multiplications.
MOST_PRODUCTS = 2 * 10**9
# The Hessian is made for so many rows at a time.
PANEL_ROWS = 96
# The Hessian's factor F has a row for each of the working set's, and should fit in this many doubles.
MOST_FEATURES = 100_000_000


def least_complementarity(gap: float, tol: float, staged_p: float | None) -> float:
    """μ waits for the gap, and is held up while p is still being raised."""
    return max(0.02 * gap, 0.1 * tol, 0 if staged_p is None else 0.05 / staged_p)


def semidefinite_to_boundary(predictor_length: float) -> float:
    """Keep further from the boundary when the predictor was blocked early."""
    return 0.85 + 0.13 * predictor_length


# E starts from the last round's solution. Its t and its complementarity are this share of the centring away.
GUESSED_GAP = 0.3
# A set of so many rows is solved in single precision, while the gap is above the second number and each step
# leaves less than this share of it.
LEAST_ROUGH_SET, ROUGH_GAP, ROUGH_STALL = 500, 2e-4, 0.9
# Gondzio's correctors: the most of a step, and the factor of μ within which they aim to bring the products.
FURTHER_CORRECTORS, CENTRAL_SPREAD = 4, 10
# A step of this length needs none, and each must make it so many times as long.
LONG_STEP, LONGER_STEP = 0.9, 1.01
# They aim for a step that is so many times as long, and longer again by this much.
HOPED_GROWTH, HOPED_GAIN = 1.5, 0.1


def warm_centring(gap: float) -> float:
    """A start that is much nearer the boundary than it is to the optimum can take only short steps."""
    return min(NEWTON_CENTRING, max(8 * gap, 1e-7))


def scenarios_at_once(size: int, width: int) -> int:
    """For the Hessian's factor. With many terms it is cheaper to do without it, a scenario at a time."""
    return 1 if width > 12 else max(2, 400_000 // (size * width**2))


def _scenario_cost(size: int, width: int) -> float:
    """What one more adds to the gradient."""
    return 2e-7 * width**2 + size * width * (1e-8 + 2e-10 * width)


def gradient_step_cost(size: int, width: int, scenarios: int = 1) -> float:
    others = (scenarios - 1) * _scenario_cost(size, width)
    return 4e-4 + 3e-7 * size + 3e-10 * size * width**2 + 4e-7 * width**2 + others


def newton_step_cost(size: int, width: int, scenarios: int = 1) -> float:
    rank = scenarios * width * (width + 1) // 2
    others = 2 * (scenarios - 1) * _scenario_cost(size, width)
    if is_low_rank(size, width, scenarios):
        return 1.5e-3 + 4e-11 * (size * rank**2 + rank**3 / 3) + 2e-8 * size * rank + others
    others += 3e-11 * size**2 * (scenarios - 1) * min(width**2 / 2, 8 * width)
    return 1.5e-3 + 4e-11 * (size**3 / 3 + 8 * size**2 * width) + 3e-8 * size**2 + others


def newton_step_bytes(size: int, width: int, scenarios: int = 1) -> int:
    rank = scenarios * width * (width + 1) // 2
    return 8 * (size * rank + 3 * rank**2 if is_low_rank(size, width, scenarios) else 4 * size**2)


# A Newton step holds the limits' rows densely, which counts for quotas with hundreds of groups.
CHEAP_LIMITS_BYTES = 6e7


def limits_bytes(size: int, rows: int) -> int:
    return 40 * size * rows


def limits_cost(memory: int, rows: int) -> float:
    return 1e-12 * memory * rows


def is_low_rank(size: int, width: int, scenarios: int = 1) -> bool:
    """Whether the Newton system is cheaper in the d(d + 1)/2 entries of each X than in the rows."""
    return size > 0.8 * scenarios * width * (width + 1)


# The efficiency under each scenario is understated by this share at most. With so few terms, its relaxation
# takes no gradient steps.
LOCAL_GAP, NEWTON_FIRST_WIDTH = 2e-3, 6

# Ties

# Other weightings of tied candidates are solved to this gap, for a p no larger than this.
VARIANT_GAP, VARIANT_POWER = 3e-3, 4
# So many tied entering candidates are looked at, and are a crowd of copies if at most half of them differ.
CROWD = 32
# The sample that thins a crowd has this many candidates for each one wanted, and at most so many entries.
OVERSAMPLING, MOST_SAMPLE_ENTRIES = 30, 2_000_000
SAMPLE_COST = 5e-3


def tie_share(gap: float) -> float:
    """Gains within this share of the marginal one may be equal to it at the optimum."""
    return 2 * min(gap, 0.01)


# A region

# A round solves on its points until its gap is this share of the region's. Rounds end after so many in a row
# that each leave more than this share of the gap.
REGION_FALL, REGION_STALLS, REGION_STALL = 0.03, 3, 0.8
# The gap of a region is taken to be no more than this.
FIRST_REGION_GAP = 0.3
# Support points within this share of each range are taken for one peak's. So many are weighed at a time.
ONE_PEAK, WEIGHED_AT_ONCE = 0.01, 8000
# A point with less than this share of a neighbour's weight is taken for a stray from its peak.
STRAY_SHARE = 0.05


def climbers(width: int) -> int:
    """The best-scoring points from which peaks are sought, besides the support."""
    return 30 + 3 * width


def climbing_neighbours(factors: int, *, local: bool) -> int:
    """A local model is asked about more points at a time, and less often."""
    return 40 if local else min(8 + 3 * factors, 40)


# A climb's first steps are these shares of the ranges. Short ones follow if a factor has over so many levels.
LONG_RADII, FEW_LEVELS = (1, 1, 0.3), 5
# In so few factors a local model may have all its peaks in a sliver, and climbs for so many more digits.
MOST_STEEP_FACTORS, STEEP_DIGITS = 2, 4


def short_radii(tol: float, ratio: float, *, steep: bool) -> list[float]:
    """Each is this ratio of the last at most. A point that is r from a peak loses about r² of its score."""
    ratio = min(ratio, 0.45)
    finest = math.log(tol / 10) / 2 - steep * STEEP_DIGITS * math.log(10)
    return [0.1 * ratio**step for step in range(int(finest / math.log(ratio)))]


def scoring_cost(points: int, width: int, *, named: bool) -> float:
    """Of making points and their rows. Each call into a formula's library has a price of its own."""
    return (2e-4 if named else 3e-3) + points * (3e-7 + 5e-9 * width + 5e-11 * width**2)


# On a box, a larger p has the certificate of this one, which proves all but a few parts in a million.
LARGEST_SYMMETRIC_POWER = 3e6
# Each round tries so many values of a moment, and keeps the two gaps beside the best.
ZOOM_POINTS = 25
# The fraction in the signs of symmetric weights has at most 2 to this power of runs.
LARGEST_FRACTION_RANK = 12


def zoom_rounds(p: float) -> int:
    """The certificate's error is p times the moments'."""
    return math.ceil(math.log(1e8 * min(max(p, 1), 1e5)) / math.log((ZOOM_POINTS - 1) / 2))


# Symmetric weights in blocks

# The most steps, the growth of one that gains, and the largest p that they follow.
STRATA_STEPS, STRATA_GROWTH, LARGEST_STRATA_POWER = 250, 1.3, 60
# No orbit's weight falls further below the largest than this, in logs, so that the moments stay regular.
LEAST_LOG_WEIGHT = 18


# The bound that knows the rank

# It is solved to this gap for a search, and to the second for a design that is graded, within so much work.
RANK_GAP, GRADED_RANK_GAP, GRADED_RANK_WORK = 2e-3, 1e-5, 2.0
# Under several scenarios, it is given up after this share of the time that is left.
SCENARIO_RANK_SHARE = 0.5


def rank_batch(rank: int) -> int:
    """Its weights are on a few times as many candidates as there are runs."""
    return 100 + 6 * rank


# In crossed blocks, up to so many settings of a level's hard factors each have a centre of their own.
MOST_FLAGS = 64
# A run's own fixed effect is taken to have so many times the variance of the run's mean.
ALL_BUT_FIXED = 1e8
