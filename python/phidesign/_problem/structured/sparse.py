"""Information that is a sum over sparse rows. Its linear algebra is in `cpp/problem/sparse/`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._base import native
from ..._base.cached import cached_property
from ..._base.call import Call
from ..._base.machine import SURE_BYTES, allowed_bytes, require_memory
from ..._base.powers import Fractions
from ..._base.stops import STOPS
from ..._base.types import EPSILON, Floats, Integers
from . import tuning
from .stepping import Stepping

# Each entry of a factor has its row, and at times a real and a complex value.
ENTRY_BYTES = 36
# The relative error of a factor's entries, in all.
ROUNDING = 8 * EPSILON
# Beyond this p, Φ_p differs from its least eigenvalue's term by less than 1e-6, whatever the others are.
LARGEST_POWER = 2e7


class Gradient(NamedTuple):
    """At some weights: log Φ_p, and minus its slope along each row's weight, as `scores`.

    Rounding has moved the first by `margin` at most, and each of the others by its `errors`.
    """

    log_value: float
    scores: Floats
    leverages: Floats
    margin: float
    errors: Floats


@dataclass(frozen=True)
class SparseRows:
    """Row i has the `values` from starts[i] to starts[i + 1], in those `columns` of so many.

    The first `size` are the candidates, and the rest up to `measured` are runs that have been made. The
    others stand for a prior. Every design gives them the weights that are `known`. The rows are `centred` if
    they are a graph's edges, and then only vectors that sum to 0 count.
    """

    starts: Integers
    columns: Integers
    values: Floats
    width: int
    size: int
    measured: int
    known: Floats
    centred: bool

    @property
    def rank(self) -> int:
        return self.width - self.centred

    @property
    def prior(self) -> Floats:
        """The weights of all the rows that give the prior alone."""
        return self.known * (np.arange(len(self.known)) >= self.measured)

    @cached_property
    def pattern(self) -> native.Pattern:
        """It is not to be used unless it `fits`."""
        small = ENTRY_BYTES * self.width**2 < SURE_BYTES
        most = math.inf if small else allowed_bytes() / ENTRY_BYTES
        given = self.starts, self.columns, self.values, self.width, self.centred
        return native.core.Pattern(*given, most, tuning.MOST_FACTOR_WORK)

    @property
    def matrix(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self.values, self.columns, self.starts), (len(self.known), self.width), copy=True)

    @cached_property
    def owners(self) -> Integers:
        """Each entry's row."""
        return np.repeat(np.arange(len(self.known)), np.diff(self.starts))

    @cached_property
    def regular(self) -> bool:
        """Whether what is known estimates everything by itself."""
        return self.pattern.log_determinant(self.known, STOPS.check) is not None

    def by_row(self, entries: Floats) -> Floats:
        """Each row's sum of these numbers, of which there is one for each of its entries."""
        return np.asarray(np.bincount(self.owners, entries, len(self.known)), dtype=np.float64)

    def knowing(self, known: Floats) -> "SparseRows":
        other = replace(self, known=known)
        vars(other)["pattern"] = self.pattern
        return other

    def weights(self, candidates: Floats) -> Floats:
        """Of all the rows, if the candidates have these besides."""
        weights = self.known.copy()
        weights[: self.size] += candidates
        return weights

    def counting(self, runs: Integers) -> Floats:
        return self.weights(np.bincount(runs, minlength=self.size).astype(float))

    def dense(self, weights: Floats, what: str) -> Floats:
        """Σ weight u uᵀ."""
        cure = "A design's value, prediction variance and standard errors need no such matrix"
        require_memory(40 * self.width**2, f"{what}, of {self.width:,} x {self.width:,},", cure)
        return np.asarray((self.matrix.T @ (self.matrix * weights[:, None])).toarray())

    def errors(self, diagonal: Floats) -> Floats:
        """How far rounding may have moved each row's uᵀ Z u, for a Z no larger than one with this diagonal. A
        graph's is worked out from its ground, which has entries up to four times the largest."""
        sizes = np.full(self.width, 4 * diagonal.max()) if self.centred else diagonal
        return ROUNDING * self.by_row(self.values**2 * sizes[self.columns])

    def gradient(self, weights: Floats, p: float, call: Call) -> Gradient | None:
        """For a finite p. None if the information is singular."""
        if (found := self.pattern.invert(weights, 0.0, call.report)) is None:
            return None
        leverages, diagonal, log_determinant, condition = found
        errors, margin, rank = self.errors(diagonal), ROUNDING * condition, self.rank
        if p == 0:
            return Gradient(
                -log_determinant / rank, leverages / rank, leverages, margin / rank, errors / rank
            )
        if p == 1:
            # |Y⁻¹u|² is minus the slope of a leverage along a shift, which a complex step gives exactly.
            trace = float(diagonal.sum())
            scores = self._shifted(weights, 1e-20j / trace, call)[0].imag / -1e-20
            return Gradient(math.log(trace / rank), scores, leverages, margin, errors)
        least = self.pattern.least_eigenvalue(weights, call.report) * (1 - min(1e-6, 1e-2 / p))
        fit = Fractions.of(p, max(self._largest(weights) / least, 4))
        # With t = λ / least, these are Σ f(t), and each row's uᵀ (f(t) / λ) u.
        total, scores = fit.constant * rank, fit.constant * leverages
        squares = self._shifted(weights, 1e-20j * least, call)[0].imag / -1e-20
        total, scores = total + fit.reciprocal * least * diagonal.sum(), scores + fit.reciprocal * squares
        for pole, residue in zip(fit.poles, fit.residues, strict=True):
            forms, entries = self._shifted(weights, -pole * least, call)
            total += (residue * least * entries.sum()).real
            scores += (residue / pole * (forms - leverages)).real
        mean = fit.scale * total / rank
        log_mean, powers = math.log1p(mean) if fit.offset else math.log(mean), (fit.offset + mean) * rank
        scores = (fit.offset * leverages + fit.scale * scores) / powers
        loss = 1 + fit.magnitude * max(p, 1)
        errors = (fit.scale * fit.error * leverages + loss * errors) / powers
        margin = loss * margin / max(p, 1) + fit.scale * fit.error * rank / powers / p
        return Gradient(log_mean / p - math.log(least), np.maximum(scores, 0), leverages, margin, errors)

    def _shifted(self, weights: Floats, shift: complex, call: Call) -> tuple[Any, Any]:
        """The rows' forms and the diagonal, for the inverse of Y + shift I."""
        found = self.pattern.invert(weights.astype(complex), complex(shift), call.report)
        assert found is not None
        return found[0], found[1]

    def _largest(self, weights: Floats) -> float:
        """No eigenvalue is above the largest sum of a row's magnitudes."""
        sums = self.by_row(np.abs(self.values)) * np.abs(weights)
        return float(np.bincount(self.columns, np.abs(self.values) * sums[self.owners]).max())

    def value(self, weights: Floats, p: float, call: Call) -> float:
        if p == 0:
            found = self.pattern.log_determinant(weights, call.report)
            return math.inf if found is None else math.exp(-found / self.rank)
        if p == 1:
            inverse = self.pattern.invert(weights, 0.0, call.report)
            return math.inf if inverse is None else float(inverse[1].sum()) / self.rank
        if p > LARGEST_POWER:
            least = self.pattern.least_eigenvalue(weights, call.report)
            return self.rank ** (-1 / p) / least if least else math.inf
        gradient = self.gradient(weights, p, call)
        return math.exp(gradient.log_value) if gradient else math.inf

    def parts(self, weights: Floats) -> Integers:
        """For a graph: each node's connected part, by the edges that have weight."""
        from scipy.sparse import coo_array, csgraph

        ends = self.columns.reshape(-1, 2)[weights > 0]
        links = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (self.width, self.width))
        return np.asarray(csgraph.connected_components(links, directed=False)[1], dtype=np.int64)

    def links(self, parts: Integers, edges: Integers) -> Integers:
        """For a graph in these parts: the earliest of these edges that connect all that they can."""
        from scipy.sparse import coo_array, csgraph

        ends, size = np.sort(parts[self.columns.reshape(-1, 2)[edges]], axis=1), int(parts.max()) + 1
        first = np.unique(ends @ [size, 1], return_index=True)[1]
        ranks = coo_array((first + 1.0, (ends[first, 0], ends[first, 1])), (size, size))
        return np.asarray(edges[csgraph.minimum_spanning_tree(ranks.tocsr()).data.astype(np.int64) - 1])


@dataclass(frozen=True)
class SparseStructure:
    """Φ_p of sparse rows. `ridge` is the prior, if that is a multiple of I."""

    rows: SparseRows
    p: float
    ridge: float = 0

    def including(self, runs: Integers) -> "SparseStructure":
        return replace(self, rows=self.rows.knowing(self.rows.counting(runs)))

    def orders(self, factor: Floats | None) -> Iterator[Integers]:
        """Of the candidates, with those that are alike near each other: along the strongest direction of a
        certificate's `factor`; as they were given; and as they are eliminated, part by part."""
        rows = self.rows
        places = np.argsort(rows.pattern.order())[rows.columns]
        if factor is not None:
            yield np.argsort(rows.by_row(factor[places, -1])[: rows.size])
        yield np.arange(rows.size)
        firsts = np.full(len(rows.known), rows.width)
        np.minimum.at(firsts, rows.owners, places)
        yield np.argsort(firsts[: rows.size], kind="stable")

    @property
    def step_cost(self) -> float:
        """Nominal seconds to add or remove a run, with every candidate's price."""
        return tuning.sparse_step_cost(self.rows.pattern, len(self.rows.values), self.p)

    @property
    def value_cost(self) -> float:
        return tuning.factor_cost(self.rows.pattern) * tuning.factors_for_a_value(self.p)

    @property
    def setup_cost(self) -> float:
        """Before the first step."""
        return tuning.factor_cost(self.rows.pattern) * tuning.factors_for_a_gradient(
            0 < self.p < tuning.HIGHEST_TRACED_POWER
        )

    def value(self, runs: Integers, call: Call) -> float:
        return self.rows.value(self.rows.counting(runs), self.p, call)

    def spanning(self, runs: Integers, preference: Floats, call: Call) -> Integers:
        """These runs, with any more that they need for a finite value: of those with a `preference` above 0,
        from the highest down. A graph gets a tree between its parts, and other rows twice as many each
        time."""
        if self.rows.regular:
            return runs
        rows, usable = self.rows, np.flatnonzero(preference > 0)
        usable = usable[np.argsort(-preference[usable], kind="stable")]
        if rows.pattern.log_determinant(weights := rows.counting(runs), call.report) is not None:
            return runs
        if rows.centred:
            return np.append(runs, rows.links(rows.parts(weights), usable))
        usable, count = usable[~np.isin(usable, runs)], 8
        while (
            count < len(usable)
            and replace(self, p=0).value(np.append(runs, usable[:count]), call) == math.inf
        ):
            count *= 2
        return np.append(runs, usable[:count])

    def step(self, task: Stepping, call: Call) -> tuple[Integers | None, float]:
        rows = self.rows
        count = tuning.lowest_count(rows.pattern, rows.width)
        return rows.pattern.step(rows.known, rows.size, self.p, count, task, call.report)
