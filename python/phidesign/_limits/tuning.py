"""The settings of the linear and integer programs. They change the time taken, and never what is feasible."""

# A pool of up to so many candidates is given to HiGHS whole, and a larger one starts from so many.
SMALL_POOL = 400
# The fewest columns that a round of pricing brings in.
LEAST_BATCH = 100
# Nominal seconds for one linear program, and for sorting one candidate under one limit.
PROGRAM_COST, SORTING_COST = 8e-3, 4e-8
# Whether whole runs fit several budgets can be hard to decide. The question gets the first number of seconds,
# or else what is left of `time_limit`; but the second, however short that is.
FEASIBILITY_SECONDS, LEAST_SECONDS = 10.0, 0.25
# How often the caller wakes to hear Ctrl-C while HiGHS works.
WAKE_SECONDS = 0.05
# A slack moves as readily as a candidate that could take up its limit so many times.
SLACK_REACH = 10.0
# More rows than this come from quotas with many groups, and are nearly all zeros.
MOST_DENSE_ROWS = 60
# Beyond so many, no dense factorisation picks out independent rows.
MOST_SIFTED_ROWS = 250

# HiGHS's options in the search for one point of a space. Any point that is fairly deep will do.
INNER_POINT_OPTIONS = {
    "time_limit": 10.0,
    "mip_abs_gap": 1.0,
    "mip_feasibility_tolerance": 1e-10,
    "primal_feasibility_tolerance": 1e-10,
}
# A central point seeks this share of each boundary's range as room. Less than the second is none.
ROOM, NO_ROOM = 0.05, 1e-10

# In a region a limit has at most so many cells, and so many of them are sure to have a support point.
MOST_CELLS, MOST_GRAFTED_CELLS = 20_000, 500
