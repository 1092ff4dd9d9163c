"""The settings of the bounds. They change how tight a bound is and how soon, and never its truth."""

from .._problem.problem import Problem

# A list, beside its search

# The search starts once the relaxation is this close at least, or has had this share of the time.
ROUGH_GAP, FIRST_SHARE = 0.05, 0.4
# With more terms than this one task costs as much as a round, and so each deserves closer weights.
WIDE, WIDE_GAP = 100, 0.009
# Later it is solved until its gap is this share of the design's, for at most this share of the search's work.
USEFUL_GAP, LATER_SHARE = 0.02, 0.3
# From this cost up a pass over the pool needs all the threads, and so no round runs beside the search.
DEAR_RANKING = 0.02
# A round aims this many times closer than is needed: for the first gap, for a proof of optimality, and where
# no run is left to choose.
FIRST_OVERSHOOT, PROOF_OVERSHOOT, NO_RUNS_OVERSHOOT = 5, 10, 4


def first_gap(problem: Problem) -> float:
    """Whole runs lose about (d/k)² or less, and with so many runs the search cannot mend poor weights."""
    runs_a_term = problem.rules.typical * problem.pool.height / problem.width
    return min(ROUGH_GAP if problem.width <= WIDE else WIDE_GAP, 1e-4 + 0.5 / runs_a_term**2)


def first_newton_work(problem: Problem) -> float:
    """The most that Newton's method may take to reach the first gap. A large design depends on it more."""
    return min(max(4, problem.rules.typical / problem.width / 25), 40) * problem.usual_work


def least_rank_seconds(problem: Problem) -> float:
    """Its first certificate takes a pass and some factorisations."""
    return 0.4 * problem.pool.pass_cost + 1.5e-9 * problem.width**3


def closing_work(problem: Problem, budget: float) -> float:
    """What the bound gets once the search has spent its budget."""
    return problem.usual_work / 2 + budget / 20


def closing_work_ahead(problem: Problem, work: float) -> float:
    """The part of that which may be done beside the search, once it has had this work. No effort enters."""
    usual = problem.usual_work
    return closing_work(problem, usual) * min(1, 2 * work / usual)


def strata_work(problem: Problem) -> float:
    """What the relaxation in blocks gets before the search."""
    return 0.3 + 2 * problem.usual_work


# A region, and blocks

# A design's bound is first proven to this gap, and tightened if the design is within so many times that.
FIRST_GAP, IN_REACH = 1e-4, 3
# The symmetric bound for E is often no closer than this, which is not worth a subdivision.
SYMMETRIC_GAP = 1e-5
# The enclosing box's bound is not called loose if weights in the region come this near it.
CLOSE_GAP = 0.02
# From so many terms up, it pays to make the certificate triangular before a pass.
TRIANGULAR_WIDTH = 48
# Nominal seconds for the subdivision in a search. `relax` multiplies that, and the weights' work, by so much.
SUBDIVISION_WORK, RELAX_PATIENCE = 0.8, 6
# The shares of `time_limit` after which the weights, and then the subdivision, must end.
WEIGHTS_SHARE, PROOF_SHARE = 0.25, 0.4

# In blocks, the share of `time_limit` after which the weights on a list must end.
STRATA_SHARE = 0.25
# The same share for the weights on a box; and the moments that are tried first there if none are known.
ORBITS_SHARE, USUAL_MOMENTS = 0.08, (0.6, 0.4)
# Up to so many runs in unequal blocks, under caps, are matched to candidates exactly, if so many seconds are
# left. Importing the solver takes a good part of one.
MOST_ASSIGNED_RUNS, ASSIGNING_SECONDS = 1000, 3.0
# Every possible block is scored if they have no more runs than this in all, in so many classes and sizes,
# and none is larger than the last number.
MOST_LISTED_RUNS, MOST_LISTED_CLASSES, LARGEST_LISTED_BLOCK = 500_000, 200, 30

# A region is cut into at most so many polytopes.
MOST_POLYTOPES = 1_000_000
# The model's rows at all their nodes have at most so many entries. Above the smaller number, a factor with
# more than so many levels is taken as continuous.
MOST_ENTRIES, FEW_ENTRIES, FEW_LEVELS = 60_000_000, 3_000_000, 3
# The most coefficients of one polynomial, and its highest degree in one factor.
LARGEST_PATCH, HIGHEST_DEGREE = 180_000, 24
# Simplices cover a face up to this degree of the model, and so many coefficients of the score on each.
HIGHEST_SIMPLEX_DEGREE, LARGEST_SIMPLEX = 4, 2000
# A region's covers try at most so many sets of boundaries for vertices, and have at most so many
# coefficients; or so many for each second of a time limit.
MOST_CORNERS, MOST_COEFFICIENTS, COEFFICIENTS_A_SECOND = 200_000, 4_000_000, 1_000_000
# Rows are made in blocks of so many entries.
BLOCK_ENTRIES = 1_000_000

# Symmetric weights stand for a box's relaxation if their rows have at most so many entries.
MOST_SYMMETRIC_ENTRIES = 40_000_000
# Otherwise, above so many terms, a sample of them has so many points for each term.
SAMPLED_WIDTH, SAMPLED_POINTS = 100, 60


def most_faces(seconds: float) -> float:
    """Polytopes that are not parallel. Each takes milliseconds, and there is no bound until all are done."""
    return min(2000, 30 + 200 * seconds)


def weights_work(width: int) -> float:
    """Nominal seconds. Poor weights give a poor bound, however well it is proven."""
    return min(0.4 + width / 60, 2.0)


def least_strata_seconds(width: int, *, region: bool) -> float:
    """With less time than this, one round of weights in blocks would leave too little for the search."""
    return 0.1 + 1.5e-4 * width**2 if region else 6e-5 * width**2


# Aims

# Their first gap. A round is solved to the gap that is left over the second number.
TANGENT_GAP, TANGENT_FALL = 5e-3, 20
# The most rounds, and the most of them in a row that prove next to nothing more.
MOST_TANGENTS, TANGENT_STALLS = 150, 4
# The work that a design from elsewhere gets, and about that of a bound on a box.
GRADED_TANGENT_WORK, BOX_WORK = 1.0, 0.01
# A first tangent is for no larger a p than this, and each has this share of D's, which keeps it regular.
FIRST_TANGENT_POWER, STEADYING_TANGENT = 4, 1e-8
# Beside the largest, a smaller root of a certificate is rounding; and so is an eigenvalue below e to minus
# this.
LOST_ROOT, LOST_LOG = 1e-9, 14
# The most steps to the variances at which ESP has a given gradient.
SYMMETRIC_STEPS = 40
# For G: the steps of the predictions' weights in a round; the weight that the worst predictions are given;
# and the share of an even weight below which one is dropped.
WEIGHING_STEPS, NEW_PREDICTIONS, IDLE_PREDICTION = 40, 0.02, 1e-6
# That weight is at most this times the share by which the weighted variance falls short of the largest.
NEW_PER_SHORTFALL = 0.5
# Its value in a region is proven to this gap, or for so much work. So many such values are remembered.
LARGEST_VARIANCE_GAP, LARGEST_VARIANCE_WORK, KEPT_CEILINGS = 1e-8, 3.0, 50


def weighed_predictions(width: int) -> int:
    return 100 + min(width**2, 2000)


def first_tangent_work(problem: Problem) -> float:
    return 0.02 + problem.usual_work / 3


def tangent_cost(problem: Problem) -> float:
    """Of a round, apart from its relaxation."""
    return problem.pool.scenarios * (2e-3 + 3e-6 * problem.width**2)


# Branch and bound. The settings within a tree are in `cpp/bounds/branch_and_bound/tree_tuning.hpp`.

# Nominal seconds at an effort of 1. On the progress bar, the search before it is one of so many parts.
PROOF_WORK, PROOF_PARTS = 60.0, 50
# A design counts as better only if its log value is lower by this much. Ties could not be pruned otherwise.
TIE = 1e-7
# The tree is whitened for the weights, and for the incumbent's rows times this.
INCUMBENT_SHARE = 0.3
# A pool of up to so many candidates is taken whole, and searched for symmetries. Of a larger one, so many are
# taken at least.
MOST_SYMMETRIC, FEWEST_MEMBERS = 2500, 200
# The goal is tried first for this long. The first cutoff is then one of so many steps to it.
FIRST_PASS, FIRST_STEPS = 0.01, 8
# A step is at most so many times the last, and at least this share of the whole gap.
LONGEST_STEP, LEAST_STEP = 3, 0.002
# A pass is given up after so many times the work that was expected. None is tried with less than so many
# times the last one's work.
OVERRUN, LEAST_RISE = 12, 1.5


def root_work(effort: float, time_limit: float) -> float:
    """What the relaxation gets before the tree. On a large problem, most of the bound is the root's."""
    return 0.15 * min(PROOF_WORK * effort, time_limit)


def goal_is_near(expected: float, last: float, left: float, share: float) -> bool:
    """With this share of the gap to go. A leap proves nothing unless it lands, and a long one is a guess."""
    if share > 0.5:
        return expected < min(60 * last, left / OVERRUN / 10)
    return expected < min(60 * last, 0.7 * left) or expected < min(12 * last, 1.2 * left)


def next_work(last: float, left: float) -> float:
    """The last pass takes most of what is left."""
    return 4 * last if left > 14 * last else max(0.75 * left, 1.2 * last)


def most_members(width: int) -> int:
    """A node holds a few copies of their rows."""
    return max(2_000_000 // max(width, 20), MOST_SYMMETRIC)


def symmetry_tries(size: int) -> int:
    """So many points may be fixed in the search for symmetries: half a second's worth at most."""
    return 2_000_000 // (size + 200)


def node_power(gap: float) -> float:
    """A larger p is solved as this one, whose certificate loses a small part of the gap."""
    return min(max(3 / gap, 32), 1000)


def node_steadying(gap: float) -> float:
    """With a nuisance the best weights may be singular. This much of I costs a small part of the gap."""
    return min(max(0.01 * gap, 1e-8), 1e-3)
