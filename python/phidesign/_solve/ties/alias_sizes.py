"""The size of a design's aliasing with each order of omitted terms."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base.bundles import flat
from ..._base.span import column_lengths
from ..._base.spectrum import least_squares, triangular_factor
from ..._base.types import Floats, Integers
from ..._models.linear.potential import is_named
from ..._problem.specification import Specification
from . import tuning
from .declared import Declared, with_unknown
from .omitted_terms import OmittedTerms, columns_of
from .rivals import Rivals


class Readings(NamedTuple):
    """The model's `rows`, the factors' `coded` columns, and the roots of a GLM's `weights`. A reading that
    only fills up a bundle has a weight of 0."""

    rows: Floats
    coded: Floats
    weights: Floats

    def omitted(self, order: Integers) -> Floats:
        return columns_of(order, self.coded) * self.weights


class AliasSizes:
    """With the model's columns X₁ and the omitted ones X₂, the estimates are off by A = (X₁ᵀV⁻¹X₁)⁻ X₁ᵀV⁻¹X₂.

    The size is |FᵀA|², where F is the target or else every effect. A factor that the model omits also counts
    the square of its mean, so that it is balanced. `spec` has one scenario.
    """

    def __init__(self, spec: Specification, declared: Declared, rivals: Rivals) -> None:
        self._spec, (size, depth, _) = spec, rivals.settings.shape
        included = spec.included
        places = [spec.bundles.members(one) for one in included] if spec.bundles else [included]
        fixed = declared.listed[np.concatenate([included[:0], *places])]
        if spec.extra:
            fixed = np.vstack([fixed, with_unknown(spec.extra.settings, fixed.shape[1])])
        shift = bool(len(spec.earlier)) and not spec.strata
        count = len(rivals.design) * depth + len(fixed) + len(spec.earlier)
        self.terms = OmittedTerms(declared, spec.candidates, rivals.levels, count, shift=shift)
        plain = rivals.rows.ndim == 2 and not spec.bundles
        listed = self._readings(flat(rivals.settings), rivals.rows if plain else None)
        self.listed = Readings(*(part.reshape(size, depth, -1) for part in listed))
        self.included, self.earlier = self._readings(fixed), self._readings(declared.earlier, earlier=True)
        self._effects = self._functions(self._of(rivals.design).rows)
        self._main_effects = _among_potential(spec)

    def correlation(self, design: Integers) -> float:
        """The largest between two main-effect columns, if any is a potential one, and otherwise 0. Designs of
        one value may have any, and at 1 two factors cannot be told apart."""
        if not self._main_effects:
            return 0
        columns = self._of(design).rows[:, self._main_effects]
        centred = columns - columns.mean(axis=0)
        centred /= column_lengths(centred)
        return float(np.abs(np.triu(centred.T @ centred, 1)).max())

    def of(self, design: Integers) -> Iterator[float]:
        """Order by order."""
        readings, prior = self._of(design), self._spec.prior
        model = np.vstack([self._independent(readings.rows), prior])
        lengths = column_lengths(model)
        # Fᵀ(XᵀX)⁻Xᵀ is the shortest solution W of W X = Fᵀ.
        estimator = least_squares((model / lengths).T, self._effects / lengths[:, None]).T
        estimator = estimator[:, : len(model) - len(prior)]
        for order in self.terms.orders():
            columns = readings.omitted(order)
            size = np.sum((estimator @ self._independent(columns)) ** 2)
            if order.shape[1] == 1:
                factors = order[order[:, 0] < readings.coded.shape[1] - 1]
                present = readings.coded[readings.weights[:, 0] > 0]
                size += np.sum(columns_of(factors, present).mean(axis=0) ** 2)
            yield float(size)

    def _of(self, design: Integers) -> Readings:
        parts = zip(self.earlier, self.included, self.listed, strict=True)
        return Readings(*(np.vstack([earlier, fixed, flat(new[design])]) for earlier, fixed, new in parts))

    def _independent(self, columns: Floats) -> Floats:
        spec, count = self._spec, len(self.earlier.rows)
        if not spec.strata:
            return columns
        earlier = spec.earlier_units.independent(columns[:count]) if spec.earlier_units else columns[:count]
        return np.vstack([earlier, spec.independent(columns[count:])])

    def _readings(self, settings: Floats, rows: Floats | None = None, *, earlier: bool = False) -> Readings:
        candidates, present = self._spec.candidates, ~np.isnan(settings).all(axis=1)
        modelled = settings[present, : len(candidates.factors or ())]
        if rows is None:
            rows = np.zeros((len(settings), candidates.pool.width))
            rows[present] = candidates.code(modelled, "the runs")
        weights = present.astype(float)
        if candidates.local and candidates.linear and present.any():
            plain = candidates.linear.rows(modelled, "the runs", lambda: None)
            weights[present] = column_lengths(rows[present].T) / column_lengths(plain.T)
        coded = np.zeros((len(settings), self.terms.width))
        coded[present] = self.terms.coded(settings[present], earlier=earlier)
        return Readings(rows, coded, weights[:, None])

    def _functions(self, rows: Floats) -> Floats:
        """A formula's columns may be in any units, so its effects are those on the fit, less its mean."""
        spec, candidates = self._spec, self._spec.candidates
        if spec.target is not None:
            return spec.target
        named = is_named(candidates.linear) and not candidates.components
        if named and spec.lift is None and rows.shape[1] > 1:
            return np.eye(rows.shape[1])[:, 1:]
        return np.asarray(triangular_factor(rows - rows.mean(axis=0)).T / np.sqrt(len(rows)))


def _among_potential(spec: Specification) -> list[int]:
    """The columns of all the main effects, if some are potential terms."""
    linear = spec.candidates.with_potential
    if linear is None:
        return []
    terms = [term for term in linear.structure() if sum(term.powers.values()) == 1]
    columns = [column for term in terms for column in term.columns]
    return columns if max(columns, default=-1) >= len(linear.own.terms) else []


def is_less(sizes: Iterator[float], others: Iterator[float]) -> bool:
    """At the first order in which they differ."""
    for size, other in zip(sizes, others, strict=False):
        if abs(size - other) > tuning.SAME_SIZE * (1 + other):
            return size < other
    return False
