"""The problem in the form that the core's branch and bound reads."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.spectrum import Spectrum
from ..._base.types import EPSILON, Floats, Integers
from ..._limits.capped_simplex import best_fill
from ..._limits.listed import ListedBudget, ListedQuota
from ..._problem.problem import Problem
from .. import tuning
from ..relaxation.approximate_design import ApproximateDesign
from ..relaxation.rank import Ridge
from . import symmetries


class Copies(NamedTuple):
    """Some `members` of the pool. Those of one kind that have the same row, up to sign, are one candidate.

    `places` gives each member's candidate, and `firsts` each candidate's first member. A kind is the same
    costs and the same groups.
    """

    members: Integers
    places: Integers
    firsts: Integers
    rows: Floats
    kinds: Integers
    caps: Floats

    @classmethod
    def of(cls, problem: Problem, members: Integers) -> "Copies":
        rows, limits = problem.rows(members), problem.rules.limits
        traits = [trait[members] for limit in limits for trait in (limit.groups, limit.amounts)]
        kinds = _numbered(np.column_stack([np.zeros(len(members)), *traits]))[1]
        signs = np.sign(rows[np.arange(len(rows)), np.argmax(rows != 0, axis=1)])
        firsts, places = _numbered(np.column_stack([rows * signs[:, None], kinds]))
        caps = np.floor(np.minimum(problem.rules.caps[members], problem.rules.reach[members] + 1e-9))
        return cls(members, places, members[firsts], rows[firsts], kinds[firsts], caps)

    def in_pool(self, runs: Integers) -> Integers:
        """These runs' places in the pool, earlier copies first. A run past the candidates is not made."""
        chosen = [self.members[:0]]
        for place, count in zip(*np.unique(runs[runs < len(self.firsts)], return_counts=True), strict=True):
            copies = self.places == place
            counts = best_fill(self.caps[copies], self.caps[copies], count)
            chosen.append(np.repeat(self.members[copies], counts.astype(np.int64)))
        return np.sort(np.concatenate(chosen))


def _numbered(table: Floats) -> tuple[Integers, Integers]:
    """The first of each distinct row, in the table's order, and each row's place among those."""
    as_bytes = np.ascontiguousarray(table + 0.0).view(f"V{table.shape[1] * 8}").ravel()
    _, firsts, places = np.unique(as_bytes, return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[places]


@dataclass(frozen=True)
class Branching:
    """The problem on some candidates, as `Branching` in the core describes it.

    The core's log values are less by `log_unit`, and its bounds hold once they are lowered by `margin`.
    """

    rows: Floats
    base: Floats
    caps: Integers
    k: int
    p: float
    scales: Floats
    budgets: list[ListedBudget]
    quotas: list[ListedQuota]
    weights: Floats
    error: float
    rank: int
    ridge: float
    tie: float
    power: float
    steadying: float
    symmetries: list[Integers]
    log_unit: float
    margin: float

    @classmethod
    def of(
        cls,
        problem: Problem,
        copies: Copies,
        spectrum: Spectrum,
        start: ApproximateDesign,
        gap: float,
        tie: float,
    ) -> "Branching":
        """The rows are whitened by `spectrum`. `gap` is the log of value / bound that there is to close."""
        rules, whitener, unit = problem.rules, spectrum.whitener, float(spectrum.deviations[0])
        k, firsts = rules.most_whole, copies.firsts
        rows, base = copies.rows @ whitener, problem.objective.base @ whitener
        caps = np.minimum(np.bincount(copies.places, copies.caps), k).astype(np.int64)
        weights = np.bincount(copies.places, start.weights_of(copies.members)).astype(float)
        scales, ridge = spectrum.deviations / unit, Ridge.of(problem)
        budgets = [ListedBudget(one.amounts[firsts], one.upper[0]) for one in rules.limits if one.is_budget]
        quotas = [ListedQuota.of(limit, firsts, k) for limit in rules.limits if not limit.is_budget]
        found = _symmetries(rows, base, copies.kinds * (k + 1) + caps, scales, problem.p)
        if rules.k is None:
            # One more candidate stands for the runs that are not made.
            rows, caps = np.vstack([rows, np.zeros(problem.width)]), np.append(caps, k)
            weights = np.append(weights, max(k - weights.sum(), 0))
            budgets = [ListedBudget(np.append(costs, 0), limit) for costs, limit, *_ in budgets]
            quotas = [
                ListedQuota(np.append(groups, len(least)), np.append(least, 0), np.append(most, k))
                for groups, least, most, _ in quotas
            ]
            found = [np.append(images, len(images)) for images in found]
        error = problem.rounding(whitener)
        longest = float(np.linalg.norm(rows, axis=1).max())
        return cls(
            rows=rows,
            base=base.T @ base,
            caps=caps,
            k=k,
            p=problem.p,
            scales=scales,
            budgets=budgets,
            quotas=quotas,
            weights=weights,
            error=error + 2 * problem.width * EPSILON * longest * math.sqrt(k),
            rank=ridge.rank if ridge else 0,
            ridge=ridge.level * unit**2 if ridge else 0,
            tie=tie,
            power=min(problem.p, tuning.node_power(gap)),
            steadying=tuning.node_steadying(gap) if problem.objective.nuisance else 0,
            symmetries=found,
            log_unit=2 * math.log(unit),
            margin=2 * error + 1e-10 + symmetries.SYMMETRY_MARGIN * bool(found),
        )


def _symmetries(rows: Floats, base: Floats, kinds: Integers, scales: Floats, p: float) -> list[Integers]:
    """Symmetries that keep the base, and the target's K Kᵀ or for D its span. All keep the whitening."""
    used = np.flatnonzero(rows.any(axis=1))
    if not 1 < len(used) <= len(rows) <= tuning.MOST_SYMMETRIC:
        return []
    values, vectors = np.linalg.eigh(rows.T @ rows + base.T @ base)
    if values[0] < 1e-8 * values[-1]:
        return []
    whitener = vectors / np.sqrt(values)
    target = whitener[: len(scales)].T * scales
    target, base = target if p else np.linalg.qr(whitener[: len(scales)].T)[0], base @ whitener
    found, kept = [], [base.T @ base, target @ target.T]
    for images in symmetries.generators(rows[used] @ whitener, kinds[used], kept):
        found.append(np.arange(len(rows)))
        found[-1][used] = used[images]
    return found
