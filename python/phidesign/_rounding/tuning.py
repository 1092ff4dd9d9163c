"""The settings of the rounding that the paper leaves open. The core's are in `cpp/rounding/tuning.hpp`."""

# Shrunken weights lose about ε, so they are worth rounding only where the theorem allows one this small.
MOST_SHRUNKEN_EPS = 0.1

# At most k runs

# The loop is left at least this share of eps. The theorem's shrinking takes about twice as much.
LOOP_SHARE = 0.25
# If no rounding reaches 1 + eps, the first so many that were too large are cut down.
MOST_TRIMMED = 5
# Runs are dropped by the gradient for no larger a p than this, which sees more than one direction.
DROPPING_POWER = 8


def most_roundings(width: int) -> int:
    """All are made if none reaches 1 + eps. With few terms each takes next to no time."""
    return min(max(200_000 // width**2, 130), 1000)


def next_shrink(shrink: float, load: float, roundings: int) -> float:
    """Robbins and Monro's step toward a `load` of 1, which is the fullest limit's share in use."""
    gain = max(roundings**-0.5, 0.1)
    return float(min(max(shrink / max(load, 0.5) ** gain, 0.01), 1))


# Volume sampling

# The weights are multiplied by up to e to this power, found in so many halvings, until the mean number of
# runs is this near k.
TILT_RANGE, TILT_STEPS, TILT_MISS = 46.0, 40, 0.3
# It gives up after so many nominal seconds.
MOST_SAMPLING_WORK = 30


def attempt_cost(candidates: int, steps: int) -> float:
    return 2e-5 + steps * (1e-5 + candidates * (3e-8 + 2e-10 * steps))
