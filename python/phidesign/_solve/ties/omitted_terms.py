"""What a model leaves out, order by order."""

from collections.abc import Iterator
from itertools import product, tee

import numpy as np

from ..._base.types import Floats, Integers
from ..._candidates.candidates import Candidates
from ..._models.linear.product_basis import helmert
from . import tuning
from .declared import Declared


class OmittedTerms:
    """Products of the factors' coded columns, as many as the factors' `levels` can tell apart.

    A `shift` between the earlier runs and the new ones is one more term of the first order. Each order is an
    array with a row for each product, which names the coded columns in it. Interactions come before the terms
    of their degree that have a power.
    """

    def __init__(
        self, declared: Declared, candidates: Candidates, levels: list[Floats], runs: int, *, shift: bool
    ) -> None:
        self._declared, self._shift, self._runs = declared, shift, runs
        self._mixtures = [members for members in candidates.mixtures if len(members) > 1]
        factors, shares = declared.factors, {place for members in self._mixtures for place in members}
        counts = [1 if factor.levels is None else len(factor.levels) - 1 for factor in factors]
        highest = [
            len(values) - 1 if factor.levels is None and place not in shares else min(len(values) - 1, 1)
            for place, (factor, values) in enumerate(zip(factors, levels, strict=True))
        ]
        self._owners, self._highest = np.repeat(np.arange(len(factors)), counts), np.repeat(highest, counts)
        assert candidates.linear is not None
        self._modelled: set[tuple[int, ...]] = set()
        for term in candidates.linear.structure():
            places = sorted(term.powers)
            ranges = [range(1, 1 + int(min(term.powers[place], tuning.HIGHEST_POWER))) for place in places]
            if term.parts:
                self._modelled |= {tuple(np.repeat(places, powers).tolist()) for powers in product(*ranges)}
        self._orders, self.width = self._products(), len(self._owners) + 1

    def orders(self) -> Iterator[Integers]:
        """Each is made only when it is first reached."""
        self._orders, orders = tee(self._orders)
        return orders

    def coded(self, settings: Floats, *, earlier: bool = False) -> Floats:
        """As a named model codes them, with the shift last. What is not known is 0."""
        (lows, highs), known = self._declared.ends, np.nan_to_num(settings)
        scaled = (known - (lows / 2 + highs / 2)) / np.where(highs > lows, highs / 2 - lows / 2, 1)
        for members in self._mixtures:
            scaled[:, members] = known[:, members] / known[:, members].sum(axis=1, keepdims=True)
        columns = [
            helmert(len(factor.levels)).T[known[:, place].astype(int)]
            if factor.levels
            else scaled[:, [place]]
            for place, factor in enumerate(self._declared.factors)
        ]
        coded = np.hstack([scaled[:, :0], *columns]) * ~np.isnan(settings)[:, self._owners]
        return np.column_stack([coded, np.full(len(settings), -1.0 if earlier else 1.0)])

    def _products(self) -> Iterator[Integers]:
        owners, places = self._owners, np.arange(len(self._owners))
        terms, total = np.flatnonzero(self._highest > 0)[:, None], 0
        degrees = {len(term) for term in self._modelled}
        while len(terms):
            omitted = terms
            if terms.shape[1] in degrees:
                omitted = terms[[tuple(term) not in self._modelled for term in owners[terms].tolist()]]
            if terms.shape[1] == 1 and self._shift:
                omitted = np.vstack([omitted, [len(owners)]])
            powered = (omitted[:, 1:] == omitted[:, :-1]).any(axis=1)
            yield from (order for order in (omitted[~powered], omitted[powered]) if len(order))
            total += len(omitted) * (terms.shape[1] > 1)
            # Each product is extended by a later factor, or by another power of its last.
            last = terms[:, -1:]
            again = (places == last) & ((terms == last).sum(axis=1, keepdims=True) < self._highest)
            parents, added = np.nonzero(again | ((owners > owners[last]) & (self._highest > 0)))
            most = tuning.MOST_COLUMNS - total if total else tuning.MOST_ENTRIES / self._runs
            if len(parents) > most:
                return
            terms = np.column_stack([terms[parents], added])


def columns_of(order: Integers, coded: Floats) -> Floats:
    columns = coded[..., order[:, 0]]
    for places in order.T[1:]:
        columns *= coded[..., places]
    return columns
