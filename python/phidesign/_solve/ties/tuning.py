"""The settings of the tie-break. Work is in nominal seconds."""

from ..._problem.problem import Problem
from .. import tuning

# Values are equal, and so are alias sizes, if they differ by less than these shares.
SAME_VALUE, SAME_SIZE = 1e-12, 1e-9

# The search gets this share of the main search's work, and at most this share of a time limit.
WORK_SHARE, TIME_SHARE = 0.08, 0.05
# A design that reaches its bound has many equals, and gets this much however soon it was found.
AT_THE_BOUND = 0.012
# The work is spent in so many epochs. Terms of the third degree and up get only one.
EPOCHS = 3

# An omitted term has the prior variance τ² = STRENGTH / k. That falls by the second number after an epoch
# that gave up some of the value, and by the third from each order of terms to the next.
STRENGTH, WEAKENING, NEXT_ORDER = 0.6, 0.2, 0.15

# Orders are compared until they have had so many columns. The first is compared up to this many entries.
MOST_COLUMNS, MOST_ENTRIES = 1100, 2e7
# A term of the model that is no polynomial stands for the powers up to this.
HIGHEST_POWER = 6

# Ties are sought in the whole of a list of up to so many rows, and otherwise on the design's own levels if
# those make so many points at most.
WHOLE_LIST, MOST_POINTS = 256, 4096
# A table's other columns are first told from ids and measurements by so many rows.
SAMPLED_ROWS = 1000
# An array is sought for up to so many runs. It is a useful start with so many too many or too few.
MOST_ARRAY_RUNS, MOST_RUNS_OFF = 4096, 3
# A fraction's words are counted up to this length.
LONGEST_WORD = 6
# Columns are chosen from a Hadamard matrix of up to this order, each so many times.
LARGEST_PROJECTED, COLUMN_ROUNDS = 100, 3
# A matrix that is set beside others is tried with its rows in so many orders.
ROW_ORDERS = 100


def tie_work(problem: Problem, effort: float, *, at_the_bound: bool) -> float:
    """A bare matrix has no omitted terms."""
    spec = problem.spec
    if spec.candidates.linear is None:
        return 0
    if at_the_bound:
        return AT_THE_BOUND * min(effort, 1e300)
    usual = tuning.usual_region_work(problem, spec.unlisted) if spec.unlisted else problem.usual_work
    return WORK_SHARE * min(effort, 1e300) * usual


def least_work(points: int, runs: int, width: int) -> float:
    """Of setting up a search with so many columns, and of its first walk."""
    return 1e-6 * width**2 + 5e-9 * width**3 + 1e-9 * points * width * (runs + width)
