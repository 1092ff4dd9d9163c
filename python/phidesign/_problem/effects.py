"""The information that runs give, once the effects that their units share are allowed for.

The units' covariance is V = diag(noise) + Σ ratio · Z Zᵀ + Σ variance · z zᵀ, and a fixed effect has an
infinite variance. The first sum is over nested blocks, which are absorbed one level at a time, at a cost in
proportion to the runs. The second is over any other columns z, which least squares takes out together. By
Henderson's equations, each has a row of its own there, 1 / √variance.

Units in different panels, such as plates, share no effect. So each panel is worked out alone, and one column
of the table stands for an effect of each.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from .._base.bundles import flat, stacked
from .._base.cached import cached_property
from .._base.span import column_lengths
from .._base.types import EPSILON, Floats, Integers

# What is left of a column below this share of its length is rounding.
ABSORBED = 1e-10


@dataclass(frozen=True, eq=False)
class Effects:
    """`nests` has each unit's block at each level, outermost first, and `columns` a row for each unit."""

    nests: Integers
    ratios: tuple[float, ...]
    columns: Floats
    variances: Floats
    noise: Floats
    panels: Integers
    _bases: dict[bytes, tuple[Floats, Floats]] = field(default_factory=dict, init=False)

    @cached_property
    def order(self) -> Integers:
        """Of the units, so that each panel's and each block's are together."""
        return np.lexsort([np.arange(len(self.noise)), *self.nests[::-1], self.panels])

    @cached_property
    def starts(self) -> list[Integers]:
        """For each level, where each block begins in that order, and then k."""
        return [np.flatnonzero(np.diff(blocks[self.order], prepend=-1, append=-1)) for blocks in self.nests]

    @cached_property
    def panel_starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.panels[self.order], prepend=-1, append=-1))

    def take(self, units: Integers) -> "Effects":
        parts = {name: getattr(self, name)[units] for name in ("columns", "noise", "panels")}
        return replace(self, nests=self.nests[:, units], **parts)

    @cached_property
    def merged_ratios(self) -> list[float]:
        """Levels with the same blocks are one: the innermost, which has the sum of their ratios."""
        ratios = list(self.ratios)
        for place, (outer, inner) in enumerate(pairwise(self.starts)):
            if len(outer) == len(inner):
                ratios[place : place + 2] = 0, ratios[place] + ratios[place + 1]
        return ratios

    @cached_property
    def absorbed(self) -> tuple[Floats, Floats]:
        """Each unit's share of each stratum of the nests; and for each level, the w for which they leave the
        precision diag(1 / noise) − Σ w wᵀ, when each block has its own units' part of it.

        From the inside out, each block takes its part ρ of the weight that its units have left.
        """
        left = 1 / self.noise
        shares, loadings = np.zeros((len(left), len(self.nests) + 1)), np.zeros(self.nests.shape)
        for level in reversed(range(len(self.nests))):
            ratio, blocks = self.merged_ratios[level], self.nests[level]
            total = np.bincount(blocks, left)[blocks]
            if ratio and left.any():
                part = 1 / (1 + 1 / (ratio * total)) if ratio > 1e-100 else ratio * total
                shares[:, level + 1], loadings[level] = left * part, left * np.sqrt(part / total)
                left = left / (1 + ratio * total)
        shares[:, 0] = left
        return shares, loadings

    @property
    def prior(self) -> Floats:
        """The row of each column that is random."""
        return np.asarray(np.diag(self.variances**-0.5)[self.variances < math.inf])

    @cached_property
    def whiteners(self) -> list[Floats]:
        """For plain runs, in each panel: the combinations of the columns whose effects have information I."""
        found = (panel._basis(np.ones((len(units), 1)))[1] for units, panel in self._apart)
        return [whitener[:, whitener.any(axis=0)] for whitener in found]

    @cached_property
    def crossing(self) -> Floats:
        """For plain runs: the L for which the columns take L Lᵀ from the precision that the nests leave."""
        whitened = np.zeros((len(self.noise), max((own.shape[1] for own in self.whiteners), default=0)))
        for (units, panel), whitener in zip(self._apart, self.whiteners, strict=True):
            whitened[units, : whitener.shape[1]] = panel.columns @ whitener
        return self._in_nests(whitened)

    def weighed(self, columns: Floats) -> Floats:
        """V⁻¹ times these columns."""
        weighed = self._in_nests(columns)
        for units, _ in self._apart:
            weighed[units] -= self.crossing[units] @ (self.crossing[units].T @ columns[units])
        return weighed

    def independent(self, rows: Floats) -> Floats:
        """Rows that would give the same information as these runs, if their units were independent.

        Runs are k x d. Or they are laid out as bundles, and then each row ends with its loading t: how much
        it changes with an effect of its unit.
        """
        table = _as_table(rows)
        if not self._apart:
            return self._nested(table)
        return stacked(*(panel._left(self._rows_of(table, units)) for units, panel in self._apart))

    @cached_property
    def _apart(self) -> list[tuple[Integers, "Effects"]]:
        """Each panel's units, and their effects; but none if there are no columns."""
        panels = np.split(self.order, self.panel_starts[1:-1]) if self.variances.size else []
        return [(units, self.take(units)) for units in panels]

    def _rows_of(self, table: Floats, units: Integers) -> Floats:
        height = table.shape[-2] // len(self.noise)
        return table[..., (units[:, None] * height + np.arange(height)).ravel(), :]

    def _left(self, table: Floats) -> Floats:
        """By all the effects of a single panel."""
        terms, basis = self._nested(table), self._basis(table[..., -1:])[0]
        left = stacked(terms, np.zeros((*terms.shape[:-2], len(self.prior), terms.shape[-1])))
        for _ in range(2):
            left = left - basis @ (basis.mT @ left)
        kept = np.abs(left).max(axis=-2, initial=0) > ABSORBED * np.abs(terms).max(axis=-2, initial=0)
        return np.asarray(left * kept[..., None, :])

    def beside_columns(self, rows: Floats) -> Floats:
        """The same for the nests alone, with each row's entries for the columns after its own."""
        table = _as_table(rows)
        return self._nested(np.concatenate([table[..., :-1], self._loaded(table[..., -1:])], axis=-1))

    def _loaded(self, loadings: Floats) -> Floats:
        columns = self.columns.repeat(loadings.shape[-2] // len(self.noise), axis=0)
        return np.concatenate([loadings * columns, loadings], axis=-1)

    def _basis(self, loadings: Floats) -> tuple[Floats, Floats]:
        """An orthonormal one for the columns beside the nests, and the combinations that give it. The last
        is kept, since only a GLM's or a curve's loadings change with the design."""
        if found := self._bases.get(key := loadings.tobytes()):
            return found
        loaded, prior = self._loaded(loadings), self.prior
        columns = stacked(self._nested(loaded), np.broadcast_to(prior, (*loadings.shape[:-2], *prior.shape)))
        lengths = np.hypot(
            column_lengths(loaded[..., :-1]) / math.sqrt(self.noise.min()), self.variances**-0.5
        )
        left, values, right = np.linalg.svd(columns / lengths[..., None, :], full_matrices=False)
        kept = (values > ABSORBED)[..., None, :]
        whitener = right.mT * kept / np.maximum(values, ABSORBED)[..., None, :] / lengths[..., None]
        self._bases.clear()
        return self._bases.setdefault(key, (left * kept, whitener))

    def _nested(self, table: Floats) -> Floats:
        """From the inside out, a block with T = Σ t² and the mean m = Σ t u / T leaves the rows u − t m, and
        hands the row (m, 1) / √(1/T + ratio) to the block around it."""
        height = table.shape[-2] // len(self.noise)
        runs, parts = np.arange(table.shape[-2]) // height, []
        if not self._as_given:
            table = self._rows_of(table, self.order) / np.sqrt(self.noise[self.order].repeat(height)[:, None])
        for ratio, starts in reversed(list(zip(self.ratios, self.starts, strict=True))):
            if not ratio:
                continue
            residuals, means, totals = centred(table, np.searchsorted(runs, starts[:-1]))
            parts.append(residuals)
            if ratio == math.inf:
                return stacked(*parts)[..., :-1]
            table, runs = means / np.sqrt(1 / totals + ratio), starts[:-1]
        return stacked(*parts, table)[..., :-1]

    @cached_property
    def _as_given(self) -> bool:
        return bool((self.noise == 1).all() and (np.diff(self.order) > 0).all())

    def _in_nests(self, columns: Floats) -> Floats:
        weighed = columns / self.noise[:, None]
        for starts, loadings in zip(self.starts, self.absorbed[1][:, self.order, None], strict=True):
            sums = np.add.reduceat(loadings * columns[self.order], starts[:-1])
            weighed[self.order] -= loadings * sums.repeat(np.diff(starts), axis=0)
        return weighed


def _as_table(rows: Floats) -> Floats:
    return np.column_stack([rows, np.ones(len(rows))]) if rows.ndim == 2 else flat(rows)


def centred(table: Floats, firsts: Integers) -> tuple[Floats, Floats, Floats]:
    """For rows (u, t) in groups that begin at these: the rows u − t m, and each group's (m, 1) and T."""
    loadings, owners = table[..., -1:], np.searchsorted(firsts, np.arange(table.shape[-2]), "right") - 1
    totals = np.maximum(np.add.reduceat(loadings**2, firsts, axis=-2), 1e-300)
    means, residuals = np.zeros(1), table
    # After the second step, what is constant in a group has cancelled to its last digit or so.
    for _ in range(2):
        means = means + np.add.reduceat(loadings * residuals, firsts, axis=-2) / totals
        residuals = table - loadings * means[..., owners, :]
    return np.where(np.abs(residuals) > 8 * EPSILON * np.abs(table), residuals, 0), means, totals
