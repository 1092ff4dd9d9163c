"""The sizes in which a model's rows are built, and the thresholds by which a model is checked."""

# A named model is built in blocks of about so many entries, which stay in the cache, and of so many rows at
# least.
POLYNOMIAL_BLOCK_ENTRIES, LEAST_BLOCK_ROWS = 100_000, 1000
# A formula has larger blocks, since each call into formulaic has a price of its own.
FORMULA_BLOCK_ENTRIES = 4_000_000

# A function of a continuous factor is tabulated at so many settings, of which a search tries so many at
# least.
TABLE_NODES, LEAST_TABLED_LEVELS = 2049, 7
# A table, which spans 2, is too coarse if it has a second difference above this.
STEEP_BEND = 3e-3
# A model with more basis functions than this has no product basis.
MOST_BASIS_FUNCTIONS = 3000
# An effect is worked out on every combination of its factors' levels up to so many, and else on a sample.
LARGEST_GRID = 4096


# Where no factor has levels, so many points beyond the size of the basis are enough for a fit.
SPARE_FITTING_POINTS = 700


def fitting_points(functions: int) -> int:
    """Enough points that each combination of a few categories' levels is likely to be among them."""
    return 200 + min(12 * functions, 2000 + 3 * functions)


def reference_points(terms: int) -> int:
    """Enough that a column which the model cannot fit is seen not to fit."""
    return 2 * terms + 100


# Scenarios

# The most that a model may have.
MOST_SCENARIOS = 10_000
# From so many up, the function is asked about several at once, in tables of about so many rows.
LEAST_STACKED, STACKED_ROWS = 200, 200_000
# From so many distributions up, a product of three points each would be too large, and so many Sobol points
# are taken instead.
MOST_IN_A_PRODUCT, SOBOL_POINTS = 5, 256
# A rule's mean and variance are checked against so many even quantiles.
FINE_SHARES = 5040
MOST_LEGENDRE = 1000
# An eigenvalue of a correlation matrix that is below this is taken as 0.
LEAST_AXIS = 1e-12


def gauss_points(distributions: int) -> int:
    """The points of the Gauss rule for each distribution; or 1 if there are too many for a product."""
    return (12, 8, 5, 4, 3)[distributions - 1] if distributions <= MOST_IN_A_PRODUCT else 1


def most_hermite(*, asked: bool) -> int:
    """Seven points reach 3.75 standard deviations. Beyond that a model may make no sense, as with a negative
    rate."""
    return 20 if asked else 7


# Numerical derivatives

# The first step, as a share of the parameter; the ratio between steps; and the most of them either way.
FIRST_STEP, STEP_RATIO, MOST_STEPS = 1e-5, 8, 20
# The error that is aimed for, and those above which there is a warning, a refusal, and no derivative at all.
WANTED_ERROR, DOUBTFUL_ERROR, REFUSED_ERROR, USELESS_ERROR = 3e-9, 1e-4, 0.02, 0.2
# A jacobian may be off by this share of its largest entry. It is checked in every scenario up to so many.
JACOBIAN_ERROR, MOST_CHECKED = 0.01, 16
# Above this error, a complex step is tried if rounding is to blame.
ROUNDED_ERROR = 3e-8
# A step serves another scenario if the slope changes by less than this share over it.
MOST_BEND = 1e-4
# The rows of a slow model at the points of a space are remembered, up to so many numbers.
REMEMBERED_ENTRIES = 20_000_000

# Kinks

# Slopes differ at a kink by this share of the larger, at least.
LEAST_JUMP = 0.1
# With so many different draws of a parameter, no design leans on the kink of one.
SPREAD_DRAWS = 10
# A continuous range is searched for kinks along so many lines of so many points, so many times over. Rows
# that change by less than this share of the largest are not followed.
LINES, LINE_POINTS, MOST_ZOOMS, LEAST_CHANGE = 8, 64, 8, 0.01

# A GLM's weights have vanished if none is above this.
VANISHED = 1e-10
