"""The settings of passes over the pool. The core's own are in `cpp/candidates/tuning.hpp`."""

# The most candidates in a sample. A Dask array fetches these along with its first pass.
LARGEST_SAMPLE = 2500
# A cache of entering candidates holds this many entries at most, and this share of the rows. It is made only
# so often, and only if it would hold so many times as many as are wanted.
CACHE_ENTRIES, CACHE_SHARE, MOST_CACHES, CACHE_SPARE = 2_500_000, 0.04, 3, 3
# A Dask array's rows that have reached this process are kept, up to this size, as the solvers ask again.
FETCHED_BYTES = 100_000_000
# One task merges the results of so many blocks.
FAN_IN = 8
# A QR factorisation merges so many blocks at a time, and so uses no more threads.
QR_BLOCKS = 16


def qr_block_rows(width: int) -> int:
    """Tall enough that merging the blocks' factors costs little."""
    return max(4096, 8 * width)


def pass_cost(size: int, width: int) -> float:
    """Nominal seconds for a pass over so many rows."""
    return 3e-4 + size * width * (1.2e-9 + 3e-11 * width)


def scenario_pass_cost(size: int, width: int) -> float:
    """Nominal seconds for a pass over so many rows of all the scenarios together."""
    return 3e-4 + size * (5e-9 + width * (2e-9 + 6e-11 * width))


# What summing and ranking add for each bundle. Scores this close count as tied, as they do in the core.
BUNDLE_COST, SCORE_TIE = 3e-8, 1e-13
# The scenarios are taken a few at a time, with about so many entries in all.
SCENARIO_ENTRIES = 250_000

# A pool is read as a factorial only if no factor has more levels than this, and its cells that have rows have
# no more than this on average.
MOST_LEVELS, MOST_ROWS_A_CELL = 256, 4


def most_cells(size: int) -> int:
    """With more, few of a row's neighbours would be in the pool."""
    return min(64 * size, max(2 * size, 2**24), 2**31 - 1)
