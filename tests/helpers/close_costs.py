"""Small problems whose costs agree to five digits or more, with their answers by exact enumeration."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from phidesign import Budget, Quota

from tests.helpers import oracles


@dataclass
class Case:
    """`costs` and `limits` are whole numbers, and are stated in multiples of `unit`."""

    rows: np.ndarray
    p: float
    k: int | None
    cap: int
    costs: np.ndarray
    limits: np.ndarray
    unit: float
    groups: np.ndarray
    least: np.ndarray
    include: list

    @property
    def keywords(self):
        constraints = [
            Budget(costs * self.unit, float(limit * self.unit))
            for costs, limit in zip(self.costs, self.limits, strict=True)
        ]
        if self.least.any():
            constraints.append(Quota(self.groups, at_least=dict(enumerate(self.least.tolist()))))
        return {"constraints": constraints, "replicates": self.cap, "include": self.include}

    def allows(self, counts):
        return (
            (counts @ self.costs.T <= self.limits).all(axis=-1)
            & (counts @ np.eye(2)[self.groups] >= self.least).all(axis=-1)
            & (counts[..., self.include] > 0).all(axis=-1)
            & (counts <= self.cap).all(axis=-1)
            & (self.k is None or counts.sum(axis=-1) == self.k)
        )

    def optimum(self):
        """inf if no feasible design estimates the model."""
        counts = np.array(list(itertools.product(range(self.cap + 1), repeat=len(self.rows))))
        counts = counts[self.allows(counts) & ((counts > 0).sum(axis=1) >= self.rows.shape[1])]
        designs = (np.repeat(self.rows, count, axis=0) for count in counts)
        return min((oracles.value(runs, self.p) for runs in designs), default=math.inf)


def case(seed):
    """The limits lie within a few units of what some design costs, which is often the cheapest."""
    rng = np.random.default_rng(seed)
    cap = int(rng.choice([1, 1, 2]))
    n, d = int(rng.integers(4, 11 if cap == 1 else 7)), int(rng.integers(1, 4))
    size = int(rng.integers(d, n))
    groups = np.arange(n) % 2
    unit = float(rng.choice([1, 1, 0.01, 1e-6, 1e6]))
    base = 10 ** int(rng.integers(6, 14 if unit == 1 else 12)) + int(rng.integers(1000))
    tiers = 1 + groups * (rng.random() < 0.3)
    costs = base * tiers + rng.integers(0, rng.choice([2, 5, 10]), (rng.choice([1, 1, 2, 3]), n))
    slots = np.repeat(np.arange(n), cap)
    order = np.argsort(costs.sum(axis=0)[slots]) if rng.random() < 0.5 else rng.permutation(len(slots))
    runs = slots[order[:size]]
    limits = costs[:, runs].sum(axis=1) + rng.integers(-2, 3, len(costs))
    least = np.bincount(groups[runs], minlength=2) * (rng.random() < 0.35) * (rng.random(2) < 0.8)
    include = [int(rng.choice(runs))] if rng.random() < 0.2 else []
    k = size if rng.random() < 0.6 else None
    p = float(rng.choice([0, 1, 2.5, math.inf]))
    return Case(rng.standard_normal((n, d)), p, k, cap, costs, limits, unit, groups, least, include)
