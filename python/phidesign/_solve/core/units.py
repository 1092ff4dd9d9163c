"""The units, in the form that the C++ search reads."""

from typing import NamedTuple

import numpy as np

from ..._base.bundles import stacked
from ..._base.types import Floats, Integers
from ..._problem.problem import Problem
from ..._problem.specification import compressed, in_each
from .encoding import Encoding


class CoreUnits(NamedTuple):
    """As `Units` in the core describes them. They are in an `order` that keeps each nested block together."""

    order: Integers
    blocks: Integers
    pinned: int
    nested: bool
    cells: Integers
    factor_strata: Integers | None
    starts: list[Integers]
    loadings: Floats
    ratios: list[float]
    weights: Floats
    panels: Integers
    crossing: Floats
    anchors: Floats

    @classmethod
    def of(cls, problem: Problem, encoding: Encoding) -> "CoreUnits":
        """For a problem in blocks. Existing runs that share effects come first among the joint units."""
        spec, width = problem.spec, problem.width
        assert spec.strata is not None
        assert encoding.map is not None
        units, effects = spec.strata.units, (spec.shared or spec.strata).units.effects
        before = len(effects.noise) - units.k
        order, crossing = effects.order[before:], effects.columns
        anchors = in_each(np.pad(effects.prior, ((0, 0), (width, 0))), problem.pool)
        if spec.shared:
            earlier = effects.take(np.arange(before))
            rows = spec.shared.rows[..., np.r_[problem.columns, [-1] * encoding.loaded].astype(np.int64)]
            anchors = compressed(stacked(earlier.beside_columns(rows), anchors))
        terms, entries = anchors[..., :width], anchors[..., width:]
        if not encoding.loaded:
            crossing = effects.crossing
            shares = before and effects.whiteners
            entries = entries @ effects.whiteners[0] if shares else np.zeros((len(terms), crossing.shape[1]))
        elements = (
            terms @ np.linalg.pinv(encoding.map).mT
            if before
            else np.zeros((*terms.shape[:-1], encoding.map.shape[-1]))
        )
        anchors = np.concatenate([elements, entries], axis=-1)
        return cls(
            order - before,
            units.blocks[:, order - before],
            -1 if units.pinned is None else units.pinned,
            units.nested,
            units.cells[order - before],
            encoding.factor_strata,
            [starts[starts >= before] - before for starts in effects.starts],
            effects.absorbed[1][:, order],
            effects.merged_ratios,
            1 / effects.noise[order],
            np.maximum(effects.panel_starts - before, 0),
            crossing[order],
            anchors if anchors.ndim == 3 else anchors[None, : len(anchors) * bool(before or encoding.loaded)],
        )
