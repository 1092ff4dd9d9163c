"""The runs as they will be fitted, which is what power and aliases are worked out from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.blas import SERIAL_BLAS
from .._base.cached import cached_property
from .._base.span import Span, column_lengths
from .._base.spectrum import triangular_factor
from .._base.types import Floats
from .._candidates.candidates import Candidates
from .._candidates.extent import extent_of
from .._factors.extent import Extent
from .._factors.tables.factors import Factor
from .._factors.tables.table import default_names
from .._models.glm import GLM, log_weights
from .._models.linear.effects import Effect, effects_of_columns, effects_of_terms
from .._models.nonlinear.model import Nonlinear
from .._models.scenarios import Scenarios
from .._problem.blocks import Blocks
from .._problem.runs import Runs
from .._problem.specification import Specification
from .._problem.units import Units
from . import tuning


@dataclass(frozen=True)
class Experiment:
    """Every reading that the fit will have, the existing runs' first. A prior is no reading.

    `rows` are those of a linear model or a GLM's predictor, at the `settings` and in these `blocks`. A
    `nonlinear` model has its gradients there, and no `effects`. `centre` is the mean row over the `extent`.
    If a model made the rows, the `reference` is some settings from all over that, and its rows at them.
    """

    terms: tuple[str, ...]
    extent: Extent
    settings: Floats
    rows: Floats
    blocks: tuple[Blocks, ...]
    effects: tuple[Effect, ...]
    centre: Floats
    reference: tuple[Floats, Floats] | None = None
    family: tuple[str, str] | None = None
    scenarios: Scenarios | None = None
    nonlinear: bool = False

    @classmethod
    @SERIAL_BLAS.held()
    def of(cls, spec: Specification, shown: Candidates, runs: Runs) -> "Experiment":
        candidates, width = spec.candidates, spec.pool.width
        terms = spec.pool.names or default_names(width)
        settings = np.vstack([spec.earlier, runs.settings])
        extent, model = extent_of(candidates, shown, settings), candidates.model
        if isinstance(model, Nonlinear):
            rows = np.vstack([spec.known, spec.independent(runs.rows)])
            return cls(terms, extent, settings, rows, (), (), np.zeros(width), nonlinear=True)
        family = (model.family, model.link or "") if isinstance(model, GLM) else None
        scenarios, blocks = candidates.local.scenarios if candidates.local else None, _all_blocks(spec)
        if (linear := candidates.linear) is None:
            effects, centre = effects_of_columns(terms, extent)
            return cls(terms, extent, settings, settings, blocks, effects, centre, None, family, scenarios)

        def rows_at(points: Floats) -> Floats:
            return linear.rows(points, "every combination of its factors' settings", lambda: None)

        effects, centre = effects_of_terms(linear.structure(), extent, rows_at)
        points = extent.scattered(tuning.reference_points(width))
        finite = np.isfinite(rows := rows_at(points)).all(axis=1)
        reference = points[finite], rows[finite]
        return cls(
            terms, extent, settings, rows_at(settings), blocks, effects, centre, reference, family, scenarios
        )

    def all_over(self) -> tuple[Floats, Floats]:
        """The reference, which with no model can be drawn at any time."""
        if self.reference:
            return self.reference
        points = self.extent.scattered(tuning.reference_points(len(self.terms)))
        return points, points

    def widened(self, factors: Sequence[Factor], settings: Floats) -> "Experiment":
        """With further factors, which the model does not read, at these settings."""
        more, (points, rows) = Extent(tuple(factors), tuple(map(np.unique, settings.T))), self.all_over()
        extent = replace(
            self.extent, factors=self.extent.factors + more.factors, levels=self.extent.levels + more.levels
        )
        drawn = np.random.default_rng(1).permuted(more.scattered(len(points)), axis=0)[: len(points)]
        reference = np.hstack([points, drawn]), rows
        return replace(
            self, extent=extent, settings=np.hstack([self.settings, settings]), reference=reference
        )

    def independent(self, columns: Floats) -> Floats:
        """Columns of the readings, as those of independent ones with a variance of 1.

        A GLM has the weights of its typical scenario.
        """
        if self.family and self.scenarios:
            predictors = self.rows @ self.scenarios.parameters[self.scenarios.typical]
            return np.asarray(columns * np.exp(log_weights(*self.family, predictors) / 2)[:, None])
        return Units(self.blocks).independent(columns) if self.blocks else columns

    def span_of(self, rows: Floats) -> Span:
        """Of rows that were made from this experiment's, where a column may have cancelled to nothing."""
        return Span.of(triangular_factor(rows), column_lengths(self.rows if self.blocks else rows))

    @cached_property
    def span(self) -> Span:
        return self.span_of(self.independent(self.rows))

    @cached_property
    def directions(self) -> list[Floats]:
        """For each effect, the changes of β that move its functions, and no other effect or the mean."""
        functions = [effect.functions for effect in self.effects]
        counts = np.cumsum([len(rows) for rows in functions], dtype=np.int64)
        if not functions:
            return []
        held = np.vstack(functions + [self.centre] * bool(counts[-1] < len(self.terms)))
        sizes = column_lengths(held)
        return np.split(np.linalg.pinv(held / sizes) / sizes[:, None], counts, axis=1)[:-1]


def _all_blocks(spec: Specification) -> tuple[Blocks, ...]:
    if spec.strata is None:
        return ()
    layouts = [own for own in (spec.earlier_units, spec.strata.units) if own]
    levels = zip(*(own.levels for own in layouts), strict=True)
    return spec.strata.units.resized(
        [[size for own in level for size in own.sizes] for level in levels]
    ).levels
