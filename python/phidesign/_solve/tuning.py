"""The settings of the search. They change how good a design is found and how soon, and never a bound's truth.

Work is in nominal seconds. The walks' own settings are in `cpp/search/tuning/`.
"""

import math

from .._candidates.space import SpaceCandidates
from .._factors.regions.region import Region
from .._problem.aliasing import AliasObjective
from .._problem.problem import Problem
from .._problem.structured.problem import StructuredProblem
from .._problem.structured.sparse import SparseStructure

# The last design is factorised when it is offered, and again when it is graded. The time of so many
# factorisations is kept back for that.
CLOSING_SPECTRA = 3


def most_work_without_a_design(problem: Problem | StructuredProblem) -> float:
    """A search that has met no design of finite value goes on for this long, whatever the effort."""
    return 1 + 2 * problem.usual_work


# Epochs and the short list

# The work of the first epoch, and the fewest tasks of any.
FIRST_EPOCH, LEAST_TASKS = 0.02, 4
# The accuracy to which the paper's loop rounds each start. A tighter one overshoots k by more.
START_EPS = 0.5
# The most runs that one swap table moves, as in the core.
MOST_SLOTS = 512
# A prior that is fainter than this, in whitened units, would be lost in single precision. Below the
# second number, beside the base's strongest direction, it is rounding. Raising it stops at the third.
FAINT, FAINTEST, STRONGEST = 3e-2, 1e-13, 1e3
# A pass for new candidates may take this share of the work so far, and this share of the time that is left.
WIDENING_WORK, WIDENING_TIME = 0.2, 0.5
# It brings this share of the short list, and this share is kept from all such passes.
WIDENING_FOUND, WIDENING_KEPT = 0.25, 0.5
# It scores by the gradient for no larger a p than this, which sees more than the one weakest direction.
WIDENING_POWER = 8


def epoch_work(problem: Problem | StructuredProblem, work: float) -> float:
    """After so much. Threads wait for each other at the end of an epoch, so the usual work takes few, and
    ends with one. A slow model is refined seldom, so the swaps first do what they can."""
    if isinstance(problem, Problem) and ((space := problem.spec.unlisted) or problem.spec.strata):
        return max(problem.usual_work if space and space.slow else FIRST_EPOCH, work)
    usual = problem.usual_work
    if not 0 < work < usual / 2:
        return max(FIRST_EPOCH, work)
    return math.ldexp(usual, -math.floor(math.log2(usual / 2 / work))) - work


def least_swap_seconds(problem: Problem) -> float:
    """What it takes to whiten the short list and to set up a table, where that is not a moment."""
    return 2.5e-10 * shortlist_length(problem) * problem.width**2 * problem.wide_and_few


def checked_elites(problem: Problem) -> int:
    """The core may misjudge a design that is all but singular."""
    return 1 if problem.plain and not (problem.spec.extra or problem.objective.aimed) else 4


def shortlist_length(problem: Problem) -> int:
    """A task may score the whole short list against its design, at d (d + k) products a row. Annealing tries
    a few candidates at a time, so more would thin it out."""
    if problem.spec.strata:
        return problem.rules.fewest + 200 + 4 * problem.rules.typical + min(problem.width**2 // 2, 2000)
    d, slots = problem.width, min(problem.rules.typical, MOST_SLOTS)
    affordable = min(10**7 // (d * (d + slots) * problem.pool.height * problem.pool.scenarios), 10_000)
    # The relaxation's support grows as d², and a design needs several candidates for each run.
    needed = min(d * d, 4000) + 6 * slots + 200
    return problem.rules.fewest + max(affordable, needed)


# A greedy start

# It is made above so many terms, and up to so many runs for each.
GREEDY_WIDTH, GREEDY_RUNS = 100, 4
# The base gets this share of its own and of an average run's diagonal, so that its inverse keeps some digits.
GREEDY_FILLER = 1e-9
# A run of a higher leverage is in a direction that is all but unknown.
GREEDY_LEVERAGE = 1e5
# The pool is brought up to date after so many steps at most, and so many rows at a time.
GREEDY_STEPS, GREEDY_ROWS = 128, 1024


def greedy_list(problem: Problem) -> int:
    """Its rows stay in the cache."""
    return max(1_000_000 // problem.width, 200)


def greedy_cost(problem: Problem) -> float:
    return 2e-11 * problem.pool.size * problem.width * problem.rules.typical


# The descent under a prior

# The work that descents get beyond the search's own, the share of a time limit by which they may run over,
# and the dearest table of the whole pool.
DESCENT_WORK, DESCENT_OVERRUN, WHOLE_TABLE_WORK = 0.7, 0.05, 0.05
# The most that it spends on working out the swaps of one table singly.
TRIAL_WORK = 0.12
# A smaller relative gain is rounding. So are the rest of a table's gains, once so many have proved false.
LEAST_GAIN, FALSE_GAINS = 1e-11, 5
# Its integral for a p below 1 runs so far beyond the variances, in their logarithm.
QUADRATURE_MARGIN = 10


def value_cost(problem: Problem) -> float:
    return 2e-4 + 2e-10 * problem.width**2 * (problem.rules.typical + 10 * problem.width)


def eigenvalues_cost(width: int) -> float:
    return 3e-5 + 2e-8 * width**2 + 1e-10 * width**3


def swap_table_cost(problem: Problem, runs: int, candidates: int) -> float:
    """For so many different runs."""
    d, passes = problem.width, 20 if 0 < problem.p < 1 else 1
    entries = runs * (candidates * passes + problem.rules.typical)
    return 2 * value_cost(problem) + 2e-10 * (entries * (d + 150) + candidates * d * (d + 50))


# Coordinates

# The fewest tasks of an epoch. The walks of one take at most the usual work over the second number.
LEAST_COORDINATE_TASKS, USUAL_TASKS = 2, 4
# In a list, so many moves of each factor show which terms it changes, and so many of its levels are tried at
# least.
PROBES, LISTED_LEVELS = 200, 3
# A tight budget may afford only small steps, so each epoch with no design makes the grid finer.
FINER, FINEST = 4, 64
# Random runs are then also tried at these shares of their distance from the cheapest.
SHRUNKEN_SHARES = [4.0**-power for power in range(1, 8)] * 8
# A list with fewer rows than this is left to swaps, which see all of it at once.
LEAST_CELLS = 600
# So is one that has less than this share of its rows' neighbours, where coordinates can hardly move.
LEAST_OPEN_MOVES = 0.5
# Up to so many terms, a list is read as a factorial only after a first epoch of swaps.
SWAPS_FIRST_WIDTH = 30
# The share of the work that coordinates get where swaps are as good, in a sparse region, and under limits.
EVEN_SHARE, SPARSE_SHARE, LIMITED_SHARE = 0.5, 0.25, 0.8


def batch_of_tasks(usual_work: float) -> int:
    """Long tasks go in pairs, or the last of a few would leave a second thread with nothing to do."""
    return 2 if usual_work > 4 else 1


def start_sample(problem: Problem) -> int:
    """The candidates from which starts are drawn."""
    return 500 + 4 * (problem.width + problem.rules.typical)


def has_many_runs(problem: Problem) -> bool:
    """Each coordinate move looks at every run, and with so many the weights say all that matters."""
    return problem.rules.typical > max(12 * problem.width, 1500)


def pilot_runs(problem: Problem) -> int:
    """A design of so many runs then shows which points of a region deserve weight."""
    return 4 * problem.width


def coordinate_share(factors: int) -> float:
    """Of the work. A short list holds few of a run's neighbours once there are many factors."""
    return EVEN_SHARE if factors <= 6 else 0.75 if factors == 7 else 1.0


def share_in_region(problem: Problem, space: SpaceCandidates, work: float) -> float:
    """For coordinates, after so much work. In a sparse region, nearly every move of one factor is refused or
    leads downhill. Swaps only give a polish its start, so they wait until their relaxation is cheap beside
    the work; but they are the quickest to keep to a limit."""
    region = space.region
    if problem.rules.limits:
        return LIMITED_SHARE if work else EVEN_SHARE
    share = SPARSE_SHARE if space.sparse else coordinate_share(len(region.axes))
    polished = region.continuous.any() and not region.functions
    return max(share, 0.8 if work > 0.1 else 1.0) if polished else share


def coordinate_work(problem: Problem, region: Region) -> float:
    """At an effort of 1. A design too large to search in a few seconds still gets a few full descents."""
    k, width, factors = problem.rules.typical, problem.width, len(region.axes)
    # A mixture has a direction for each pair, up to the core's limit, and each changes twice the terms.
    pairs = min(sum(math.comb(len(blend.members), 2) for blend in region.blends), 20 + 4 * factors)
    move = 3e-6 + 4.5e-10 * width * (k * (1 + 2 * pairs / factors) + width)
    descents = 6 * k * factors * move + bool(region.functions) * min(k * factors * 2e-3, 4)
    return max(min(0.1 + 200 * k * factors * move, 1.6), min(descents, 40))


def usual_region_work(problem: Problem, space: SpaceCandidates) -> float:
    """Refinement and functions are slow, and a polish makes every start dearer."""
    if space.local:
        factors = len(space.region.axes)
        least = min(factors / 4, 2) if factors > COVERED_FACTORS else 0
        return max(problem.usual_work * min(2 * factors, 4), least)
    work = coordinate_work(problem, space.region)
    slow = space.region.functions or needs_refining(space)
    return max(work, 1.0 if slow else min(1.6, 2 * work))


def work_with_cells(share: float, wanted: float, usual: float) -> float:
    """Coordinates want so much, and swaps keep a list's usual work if they have any share."""
    return 1.2 * usual if share <= EVEN_SHARE else max(wanted, usual * (1 if share == 1 else 2))


def cells_cost(size: int, width: int) -> float:
    """Of reading a pool as a factorial."""
    return 1e-8 * size * min(width, 30)


# In a region a list's relaxation only guides the swaps. It gets this much work, and this share of the time.
GUIDE_WORK, GUIDE_SHARE = 0.15, 0.25

# Settings are cut to the first of these numbers of digits of their range that loses no more than this share.
SHORT_DIGITS, SHORTENING_LOSS = (4, 6), 1e-7

# Refinement

# A run's neighbours, their least radius, and the share of the time that is not kept back for them.
NEIGHBOURS, FINEST_RADIUS, UNREFINED_SHARE = 32, 3e-5, 0.5
# The least radius where the model is steep or unknown; and the most passes, if each gains this share.
STEEP_RADIUS, REFINEMENT_PASSES, WORTH_A_PASS = 1e-9, 4, 2e-3
# The ratio of one radius to the last. A local model stops once its rows differ by less than this, squared.
SHRINKING, LEAST_SPREAD = 0.6, 3e-5
# Runs whose rows differ by less than this may then be made replicates, at this loss.
ONE_RUN, GATHERING_LOSS = 2e-3, 2e-6


# In more factors than this, the points that stand in for a space under a local model are few of the points
# that matter. Refinement then gets this share of the work, and starts from the best design with up to this
# share of its runs replaced.
COVERED_FACTORS, REFINED_SHARE, KICKED_SHARE = 2, 0.8, 0.2


# Where a round of refinement anneals, it gets about this share of the usual work.
REFINING_TASK = 0.02


def neighbours_in_plots(hard_levels: int) -> tuple[int, int]:
    """For so many levels of blocks with hard factors: the neighbours of each plot, and of each run."""
    return ((1, NEIGHBOURS), (6, 10), (4, 6), (2, 4))[min(hard_levels, 3)]


def is_hopeless(before: float, now: float, best: float) -> bool:
    """Whether a design is further from the best than so many rounds like the last would take it."""
    return now - 10 * (before - now) > best * 1.002


def needs_refining(space: SpaceCandidates) -> bool:
    """Whether the core's own polish would fall short."""
    region = space.region
    return is_steep(space) or region.lines is not None or bool(region.functions and region.continuous.any())


def is_steep(space: SpaceCandidates) -> bool:
    return space.basis is None or space.basis.steep


def radii(finest: float, factors: int, ratio: float) -> list[float]:
    """Each round moves a run in a few factors, so more factors need more rounds at the whole range."""
    steps = max(0, math.ceil(math.log(finest / 0.3) / math.log(ratio))) if finest < 0.2 else 0
    return [1.0] * (1 + factors // 2) + [0.3 * ratio**step for step in range(steps)]


def refinement_cost(points: int, width: int) -> float:
    """Of a round, apart from the core's."""
    return 6e-3 + 2e-8 * points * width


# Blocks

# The random designs that starts are drawn from, where the core could not reach all of them from one.
FILLINGS = 24
# The most tries at filling the blocks from a list, and the most classes that one block tries in each.
FILLING_ATTEMPTS, CLASSES_TRIED = 200, 4
# A list is searched as a factorial if at least this share of its cells are filled.
FULLEST_CELLS = 0.3
# A design without blocks is the first start. It gets this effort, or this share of a time limit; and none if
# that is shorter than so many seconds.
PILOT_EFFORT, PILOT_SHARE, LEAST_PILOT_SECONDS = 0.3, 0.25, 0.1


# A sweep costs about so many times as much under aims, and under a pattern.
AIMED_SWEEP, PATTERNED_SWEEP = 8, 4
# Mirror pairs start from so many random designs. A conference matrix is turned in so many ways to fit any
# conditions, and a pair that does not is drawn again up to so often.
MIRRORED_FILLINGS, MIRRORED_TURNS, MIRRORED_DRAWS = 6, 16, 2000
# Such a matrix is sought for up to so many pairs. Where there is none, so many circulants are tried.
MOST_CONFERENCE, CIRCULANTS = 400, 1500

# The alias criterion gives up these multiples of the D that it may, each with this share of the work. The
# others show the trade-off, and give starts to the one that was asked for.
ALIAS_STEPS = ((0.25, 0.1), (0.5, 0.1), (0.75, 0.1), (2, 0.1), (1, 0.6))
# The shares of a time limit for D itself; and of what is left, or of the work, for mirror pairs.
UNALIASED_SHARE, FOLDING_SHARE = 0.2, 0.2
# With fewer seconds than this for one of the others, it is passed over.
LEAST_STEP_SECONDS = 0.015
# A design keeps a share of D if it misses that by no more than this. No step has more than this usual work.
KEPT_ROUNDING, MOST_ALIAS_WORK = 1e-9, 4.0


def suits_annealing(problem: Problem) -> bool:
    """Without blocks it is for judging edits by the aims themselves, which a large design cannot afford."""
    steps = problem.rules.typical * problem.pool.scenarios * problem.pool.height
    return steps * problem.width**3 <= 3e6


def annealed_list(problem: Problem) -> int:
    """Without blocks, so many of the entering candidates."""
    return problem.rules.fewest + 200 + 4 * problem.rules.typical


def watched_predictions(width: int) -> int:
    """The core finds a largest variance among so many of the worst, and half as many others."""
    return max(300, min(2 * width**2, 3000))


def crossed_sample(problem: Problem) -> int:
    """The candidates among which hard factors that are not nested may move."""
    return 10_000_000 // (problem.width * problem.pool.height * problem.pool.scenarios)


def annealing_work(problem: Problem, factors: int) -> float:
    """At an effort of 1: some thousands of sweeps, and for a very large design a few dozen."""
    k, width, space = problem.in_blocks.rules.typical, problem.width, problem.spec.space
    sweep = k * (1e-6 + 2e-7 * factors + 2e-9 * width**2) * (1 if problem.p == 0 else 1.5)
    if problem.spec.strata and problem.spec.strata.loaded:
        # Each step of a run is then worked out by itself.
        sweep *= 10 * problem.pool.scenarios * problem.pool.height
    sweeps = min(k * width, 400) * 30 * (1 + len(problem.rules.limits))
    if problem.objective.aimed or problem.pattern:
        # Most steps are then worked out by themselves, and some by the whole criterion.
        sweep *= AIMED_SWEEP if problem.objective.aimed else PATTERNED_SWEEP
        sweep = min(sweep, max(sweep / AIMED_SWEEP, 1 / 60))
    most = 1.0 if not problem.spec.strata else 2.0
    usual = max(
        min(sweeps * sweep, most),
        min(60 * sweep, 40),
        0.15 if problem.objective.aimed or problem.pattern else 0.04,
    )
    usual = min(usual, MOST_ALIAS_WORK) if isinstance(problem.objective, AliasObjective) else usual
    return max(usual, 1.5) if space and problem.by_points and space.region.functions else usual


# Constructions

# So many stacks of arrays are made, and each array is relabelled up to so often to avoid a repeated run.
STACKS, RELABELLINGS = 4, 20
MOST_LEVELS, MOST_ARRAY_RUNS = 32, 4096
# Up to this size one array is sought for all the runs. Otherwise so many of the smallest sizes are tried.
LARGEST_EXACT_ARRAY, MOST_SIZES = 256, 40
# The greedy choices of generators that are tried for each size of a fraction.
FRACTION_ATTEMPTS = 4
# A fraction is a useful start with at least this share of the runs that its effects need, and at most this of
# k.
SMALLEST_FRACTION, LARGEST_FRACTION = 0.8, 1.45


def most_runs_off(k: int) -> int:
    """An array with so many runs too many or too few is still a useful start."""
    return 3 + k // 10


# The rescue

# The most cuts, the largest pool that the integer program is given whole, and the real seconds allowed.
RESCUE_CUTS, RESCUE_CANDIDATES, RESCUE_SECONDS = 60, 20_000, 20.0


# Steps, for sparse rows and kernels

# A further start may take this share of the work or the time. A rounding is judged as so many values.
START_SHARE, ROUNDING_VALUES = 0.5, 8


def cooling_work(problem: StructuredProblem, work: float) -> float:
    """After so much. Epochs end at a sixteenth of the usual work, a quarter, all of it, and each doubling.
    One that would be mostly setting up and valuing is passed over."""
    usual, structure = problem.usual_work, problem.structure
    least = 1.2 * work + min(3 * (structure.setup_cost + structure.value_cost), usual / 6)
    end = 2.0 ** math.ceil(math.log2(least / usual))
    return usual * (1 / 16 if end <= 1 / 16 else 1 / 4 if end <= 1 / 4 else max(end, 1)) - work


def heat(sweeps: float) -> float:
    """For an epoch of so many steps for each run. A short one has no time to cool."""
    return 2 * min(1, sweeps / 2)


def longest_rest(problem: StructuredProblem) -> int:
    """Where nearly every run is needed, as in a tree, none can go before another comes. Then the best moves
    begin with a poor addition, and so every candidate must have its turn."""
    if not isinstance(structure := problem.structure, SparseStructure) or structure.rows.regular:
        return 0
    rows = structure.rows
    return 6 * rows.size * bool(problem.rules.typical < 1.1 * (rows.rank - (rows.known > 0).sum()))


def suits_greedy(problem: StructuredProblem) -> bool:
    """Under a large p, many greedy runs lead into a trap such as a star, which no single move improves."""
    return problem.spec.p < 3 or problem.rules.typical <= 8
