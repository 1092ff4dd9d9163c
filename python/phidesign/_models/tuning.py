"""The sizes in which a model's rows are built. They change only the time and the memory that it takes."""

# A named model is built in blocks of about so many entries, which stay in the cache, and of so many rows at
# least.
POLYNOMIAL_BLOCK_ENTRIES, LEAST_BLOCK_ROWS = 100_000, 1000
# A formula has larger blocks, since each call into formulaic has a price of its own.
FORMULA_BLOCK_ENTRIES = 4_000_000
