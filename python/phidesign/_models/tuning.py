"""The sizes in which a model's rows are built. They change only the time and the memory that it takes."""

# A named model is built in blocks of about so many entries, which stay in the cache, and of so many rows at
# least.
POLYNOMIAL_BLOCK_ENTRIES, LEAST_BLOCK_ROWS = 100_000, 1000
# A formula has larger blocks, since each call into formulaic has a price of its own.
FORMULA_BLOCK_ENTRIES = 4_000_000

# A function of a continuous factor is tabulated at so many settings, of which a search tries so many at
# least.
TABLE_NODES, TABLED_MARKS = 2049, 7
# A table, which spans 2, is too coarse if it has a second difference above this.
STEEP_BEND = 3e-3
# A model with more elements than this has no expansion.
MOST_ELEMENTS = 3000


def fitting_points(elements: int) -> int:
    """Enough that each combination of a few categories' levels is likely to be among them."""
    return 200 + min(12 * elements, 2000 + 3 * elements)
