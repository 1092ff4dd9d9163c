"""The limits on what a result works out, and the thresholds of what it says."""

# Below this efficiency, a summary says that the bound may be to blame.
LOW_EFFICIENCY = 0.9
# The power that experiments are commonly planned for.
USUAL_POWER = 0.8
# Correlations below the first count as none, and those within the second of 1 as complete.
NO_CORRELATION, COMPLETE = 0.005, 1e-9
# A summary names so many effects or pairs of them, and lists a factor's levels up to so many.
MOST_NAMED, MOST_LEVELS = 6, 9
# A summary looks at the interactions of up to so many factors, if they have up to about so many entries.
MOST_FACTORS, MOST_ENTRIES = 40, 20_000_000
# A report has the whole alias matrix up to so many terms in the model, and so many left out of it.
MOST_ALIAS_ROWS, MOST_ALIAS_COLUMNS = 14, 60
# Power is drawn for up to so many times the runs, at so many sizes.
MOST_COPIES, CURVE_POINTS = 3, 41
# A noncentral distribution is summed over so many central ones.
MIXED_TERMS = 128
# Wald's test has its large-sample power if each fitted mean rests on the first many events; or on the second,
# where that power is within so much of 1.
MANY_EVENTS, ENOUGH_EVENTS, ALL_BUT_CERTAIN = 1000, 8, 1e-3
# Otherwise up to so many outcomes are all fitted, leaving out totals with less than this chance.
MOST_OUTCOMES, LEAST_CHANCE = 6000, 1e-9
# A simulation fits one draw in so many, and so many at once, as far as their arrays have so many entries.
DRAWN_PER_FIT, FITS_AT_ONCE, FITTED_ENTRIES = 8, 160, 4_000_000
# A random block's effect is drawn up to so many standard deviations. A noncentrality is averaged over as many
# draws of the blocks as are fitted at once, between these two numbers.
FARTHEST_BLOCK, BLOCK_DRAWS = 3, (64, 2000)
# A fit ends when a step would lower the deviance by less than this, or after so many steps or halvings.
FIT_TOLERANCE, MOST_FIT_STEPS, MOST_HALVINGS = 1e-6, 60, 30
# A report shows so much of a run sheet.
MOST_REPORTED_ROWS, MOST_REPORTED_COLUMNS = 5000, 100
# A comparison keeps so many quantiles of each design's prediction variance.
QUANTILES = 201


def power_error(entries: int) -> float:
    """The standard error at which a simulation stops, if each fit has a matrix of so many entries."""
    return 0.005 if entries <= 200 else 0.007


# A map has at most so many columns, of whose cells this share has runs, and shows so many of their settings.
WIDEST_MAP, FULLEST_MAP, MOST_MAPPED = 200, 0.25, 12
