"""The most that a feasible design can score, with the candidates that come closest to being in it."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Integers
from . import tuning
from .programs import maximise, ties_broken
from .rules import Rules


class Ranking(NamedTuple):
    """The best candidates under some scores, and the most that a design can score.

    No feasible weights score above `total`, and those on `support` reach it. `entering` are the support and
    then the best of the rest, by their `gains`: scores less the charges at `prices`.
    """

    total: float
    support: Integers
    entering: Integers
    gains: Floats
    prices: Floats


def rank_candidates(
    rules: Rules, scores: Floats, count: int, feasible: Integers, prices: Floats | None
) -> Ranking:
    """Some weights on `feasible` obey the rules. `prices` are a guess, which only saves time.

    The total is what the prices prove by weak duality, so it does not rest on the solver being right.
    """
    scores = ties_broken(scores)
    prices = np.zeros(rules.offsets[-1]) if prices is None else prices
    if rules.limits:
        likely = rules.fill(scores - rules.charges(prices), tuning.LEAST_BATCH + 2 * rules.fewest)[0]
        support, _, prices, _ = maximise(rules, scores, np.union1d(feasible, likely))
    gains = scores - rules.charges(prices)
    best, weights = rules.fill(gains, max(count, rules.fewest))
    if not rules.limits:
        support = best[weights > 0]
    entering = np.concatenate([support, best[~np.isin(best, support)]])
    total = rules.worth(prices) + float(gains[best] @ weights)
    return Ranking(total, support, entering, gains[entering], prices)
