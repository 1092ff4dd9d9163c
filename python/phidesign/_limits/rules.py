"""What a design must satisfy, on the whole pool."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._base.cached import cached_property
from .._base.errors import InputError, arg
from .._base.types import EPSILON, Floats, Integers, Mask
from . import tuning
from .capped_simplex import CappedSimplex, best_fill
from .linear_limit import LinearLimit
from .polytope import Domain, Polytope


class LinearSystem(NamedTuple):
    """lower ≤ A x ≤ upper for some candidates, by A's entries. `rows` are its rows' places among all."""

    values: Floats
    places: tuple[Integers, Integers]
    rows: Integers
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Rules:
    """0 ≤ x ≤ caps, every one of `limits` is kept, and Σ x = k unless k is None.

    No feasible design has more than `most` runs. Prices have one entry for each group of each limit, in turn.
    """

    k: int | None
    caps: Floats
    limits: tuple[LinearLimit, ...] = ()
    most: float = math.inf

    @property
    def alike(self) -> bool:
        """Whether the rules treat all candidates the same, so that only their scores tell them apart."""
        return not self.limits and self.caps.strides == (0,) and self.k != 0

    @property
    def most_whole(self) -> int:
        """`most` may come from a linear program, and fall short of a whole number by its rounding."""
        return math.floor(self.most + 1e-6)

    @property
    def capacity(self) -> float:
        return float(self.caps[0] * len(self.caps) if self.caps.strides == (0,) else self.caps.sum())

    @cached_property
    def reach(self) -> Floats:
        """How many runs each candidate could have if it had no cap."""
        reach: Floats = np.broadcast_to(float(self.most), self.caps.shape)
        for limit in self.limits:
            reach = np.minimum(reach, limit.reach())
        return reach

    @cached_property
    def ceiling(self) -> Floats:
        """The most weight that each candidate can have. The crumbs of a spent budget count as nothing."""
        if self.alike:
            return np.broadcast_to(min(float(self.caps[0]), self.most), self.caps.shape)
        return np.where(self.reach > 1e-9, np.minimum(self.caps, self.reach), 0)

    @cached_property
    def typical(self) -> int:
        """About how many runs a design has, and 1 at least."""
        sizes = [self.most]
        if self.k is None and (usable := self.ceiling > 0).any():
            means = [(limit, float(limit.amounts[usable].mean())) for limit in self.limits]
            sizes += [float(limit.upper.sum()) / mean for limit, mean in means if mean]
        return max(1, round(min(sizes)))

    @cached_property
    def fewest(self) -> int:
        """About how many candidates it takes to hold that many runs."""
        least_cap = self.caps[0] if self.alike else self.caps.min(where=self.caps > 0, initial=math.inf)
        return min(len(self.caps), max(1, math.ceil(self.typical / least_cap)))

    @cached_property
    def offsets(self) -> Integers:
        return np.cumsum([0, *(len(limit.lower) for limit in self.limits)])

    def replicates(self, size: int | None = None) -> bool | int | Floats:
        """The caps of the first so many candidates, in the plainest form that the keyword takes."""
        if (caps := self.caps).strides != (0,):
            return caps[:size]
        return bool(caps[0] > 1) if caps[0] in (1, math.inf) else int(caps[0])

    def sized(self, k: int | None) -> "Rules":
        return replace(self, k=k, most=math.inf if k is None else k)

    def after(self, runs: Integers) -> "Rules":
        """The rules for the rest of a design that has these runs."""
        if not len(runs):
            return self
        caps = self.caps - np.bincount(runs, minlength=len(self.caps))
        rest = Rules(None, caps, tuple(limit.after(runs) for limit in self.limits))
        return rest.sized(None if self.k is None else self.k - len(runs))

    def among(self, members: Integers, caps: Floats | None = None) -> "Rules":
        """For some of the candidates, perhaps with other caps."""
        limits = (
            replace(limit, groups=limit.groups[members], amounts=limit.amounts[members])
            for limit in self.limits
        )
        return replace(self, caps=self.caps[members] if caps is None else caps, limits=tuple(limits))

    def at(self, points: Floats, caps: Floats | None = None) -> "Rules":
        """For other points of a region, which have no caps unless these."""
        caps = np.broadcast_to(math.inf, len(points)) if caps is None else caps
        return replace(self, caps=caps, limits=tuple(limit.at(points) for limit in self.limits))

    def after_points(self, points: Floats) -> "Rules":
        """The limits that are left in a region by included runs at these points."""
        runs, spent = np.arange(len(points)), self.at(points).sized(None)
        if breach := spent.breach(runs, complete=False):
            raise InputError(f"The runs in {arg('include')} {breach}. Include fewer, or loosen that.")
        left = zip(self.limits, spent.after(runs).limits, strict=True)
        limits = tuple(replace(limit, lower=rest.lower, upper=rest.upper) for limit, rest in left)
        return replace(self, limits=limits)

    def breach(self, runs: Integers, *, complete: bool = True) -> str | None:
        """What these runs do that they may not. More runs may follow unless they are `complete`."""
        if self.k is not None and (len(runs) > self.k or (complete and len(runs) < self.k)):
            return f"number {len(runs)}, but k is {self.k}"
        indices, counts = np.unique(runs, return_counts=True)
        for place in np.flatnonzero(counts > self.caps[indices])[:1]:
            index, times = indices[place], "once" if counts[place] == 1 else f"{counts[place]} times"
            return f"use candidate {index} {times}, but replicates allows {self.caps[index]:.0f}"
        return next(filter(None, (limit.breach(runs, complete=complete) for limit in self.limits)), None)

    def budget_use(self, runs: Integers) -> tuple[float, ...]:
        return tuple(float(limit.totals(runs)[0]) for limit in self.limits if limit.is_budget)

    def charges(self, prices: Floats, indices: Integers | slice = slice(None)) -> Floats:
        """What a run of each candidate pays at these prices."""
        total = np.zeros(len(self.caps[indices]))
        for limit, price in self._priced(prices):
            total += price[0 if len(price) == 1 else limit.groups[indices]] * limit.amounts[indices]
        return total

    def worth(self, prices: Floats) -> float:
        """The most that a feasible design can pay at these prices, with a margin for rounding."""
        total = 0.0
        for limit, price in self._priced(prices):
            upper = limit.upper if limit.is_budget else np.minimum(limit.upper, self.most)
            total += float(np.maximum(price * limit.lower, price * upper).sum())
            total += 8 * len(self.offsets) * EPSILON * float(np.abs(price) @ upper)
        return total

    def linear_charges(self, prices: Floats, points: Floats) -> Floats:
        """What runs at these points would pay. Beyond their region a cost may be below 0, and is left so."""
        total = np.zeros(len(points))
        for limit, price in self._priced(prices):
            assert limit.form is not None
            groups, amounts = limit.form.at(points)
            total += price[groups] * amounts
        return total

    def open_at(self, points: Floats) -> Mask:
        """Whether the quotas have room for a run at each point of their region."""
        quotas = ((limit.form, limit.upper) for limit in self.limits if limit.form and not limit.is_budget)
        room = [most[form.at(points)[0]] for form, most in quotas]
        return np.asarray(np.min([np.ones(len(points)), *room], axis=0) > 0)

    def most_charged(self, prices: Floats) -> float:
        """No point of their region pays more at these prices."""
        priced = self._priced(prices)
        return sum(float(np.outer(price, limit.form.span).max()) for limit, price in priced if limit.form)

    def _priced(self, prices: Floats) -> Iterator[tuple[LinearLimit, Floats]]:
        """Each limit, and its groups' prices."""
        for first, limit in zip(self.offsets, self.limits, strict=False):
            yield limit, prices[first : first + len(limit.lower)]

    def highest_total(self, prices: Floats, gain: float) -> float:
        """The most that a design can score, if no run gains more than this over what it pays."""
        return self.worth(prices) + self.most * (gain if self.k is not None else max(gain, 0))

    def fill(self, gains: Floats, count: int) -> tuple[Integers, Floats]:
        """`count` or more candidates, best first, and the best weights under caps and size alone."""
        usable = np.flatnonzero(self.ceiling > 0)
        losses = -gains[usable]
        while True:
            top = np.argpartition(losses, count)[:count] if count < len(usable) else np.arange(len(usable))
            best = usable[top[np.argsort(losses[top], kind="stable")]]
            enough = self.ceiling[best].sum() >= self.most or (self.k is None and (gains[best] <= 0).any())
            if enough or count >= len(usable):
                return best, best_fill(gains[best], self.ceiling[best], self.most, self.k is not None)
            count = 4 * count + 4

    def system(self, indices: Integers) -> LinearSystem:
        """The limits that matter to these candidates, and then the size if it is fixed."""
        limits = self.limits
        if self.k is not None:
            limits += (LinearLimit.of_size("k", len(self.caps), self.k, self.k),)
        firsts = zip(self.offsets, limits, strict=False)
        rows = np.concatenate([first + limit.groups[indices] for first, limit in firsts])
        lower = np.concatenate([limit.lower for limit in limits])
        upper = np.concatenate([limit.upper for limit in limits])
        kept = np.union1d(rows, np.flatnonzero(lower > 0))
        places = (np.searchsorted(kept, rows), np.tile(np.arange(len(indices)), len(limits)))
        values = np.concatenate([limit.amounts[indices] for limit in limits])
        return LinearSystem(values, places, kept, lower[kept], upper[kept])

    def domain(self, indices: Integers) -> Domain:
        """The weights that these candidates may take when all others are 0."""
        if not self.limits or not len(indices):
            return CappedSimplex(self.caps[indices], self.k or 0)
        system = self.system(indices)
        matrix: Any
        if len(system.rows) <= tuning.MOST_DENSE_ROWS:
            matrix = np.zeros((len(system.rows), len(indices)))
            matrix[system.places] = system.values
        else:
            from scipy.sparse import csr_array

            matrix = csr_array((system.values, system.places), (len(system.rows), len(indices)))
        bounds = (self.ceiling[indices], self.reach[indices], self.most, self.k is not None)
        return Polytope.of(matrix, system.lower, system.upper, *bounds)
