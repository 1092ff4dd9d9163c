"""The runs as they will be fitted, which is what power and aliases are worked out from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base.blas import SERIAL_BLAS
from .._base.bundles import flat, padded_runs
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
from .._models.linear.potential import Linear, WithPotential, own_part
from .._models.linear.terms import Term
from .._models.scenarios import Scenarios
from .._models.tuning import reference_points
from .._problem.blocks import Blocks
from .._problem.runs import Runs
from .._problem.specification import Specification
from .._problem.units import Units


@dataclass(frozen=True)
class PotentialTerms:
    """The columns that follow a model's own: their `names`, their `rows` at the readings, and the `terms`
    that they make up, each of which is also there `centred`.

    The `effects` and the `centre` are those of the model that has them all, after its own.
    """

    names: tuple[str, ...]
    rows: Floats
    terms: tuple[Term, ...]
    centred: tuple[Floats, ...]
    effects: tuple[Effect, ...]
    centre: Floats

    @classmethod
    def of(cls, linear: WithPotential, extent: Extent, settings: Floats) -> "PotentialTerms":
        further, rows_at = linear.further, partial(_rows_at, linear)
        effects, centre = effects_of_terms(linear.structure(), extent, rows_at)
        rows = rows_at(settings)[:, len(linear.own.terms) :]
        return cls(
            tuple(further.names), rows, tuple(further.structure), further.centred(settings), effects, centre
        )


@dataclass(frozen=True)
class Experiment:
    """Every reading that the fit will have, the existing runs' first. A prior is no reading.

    `rows` are those of a linear model or a GLM's predictor, at the `settings`. The `units` are those
    settings, and not bundles. `centre` is the mean row over the `extent`. If a model made the rows, the
    `reference` is some settings from all over that, and its rows at them.

    A `nonlinear` model has no `effects`, and its gradients are independent already: it has a row for each
    response at each setting, less what its smallest block shares, and then the rows of the blocks' means.
    On units that were given, those rows do not come apart, and the first kind stand alone as `within`.

    The fit is of the model's own terms. Any `potential` ones are apart.
    """

    terms: tuple[str, ...]
    extent: Extent
    settings: Floats
    rows: Floats
    units: Units | None
    effects: tuple[Effect, ...]
    centre: Floats
    reference: tuple[Floats, Floats] | None = None
    family: tuple[str, str] | None = None
    scenarios: Scenarios | None = None
    nonlinear: bool = False
    within: Floats | None = None
    potential: PotentialTerms | None = None

    @classmethod
    @SERIAL_BLAS.held()
    def of(cls, spec: Specification, shown: Candidates, runs: Runs) -> "Experiment":
        candidates, width = spec.candidates, spec.pool.width - spec.candidates.potential
        terms = (spec.pool.names or default_names(width))[:width]
        settings = np.vstack([spec.earlier, runs.settings])
        extent, model = extent_of(candidates, shown, settings), candidates.model
        blocks = _all_units(spec, runs)
        if candidates.local and not isinstance(model, GLM):
            if blocks and spec.places:
                rows, within = _on_units(spec, settings, blocks)
                return cls(
                    terms, extent, settings, rows, blocks, (), np.zeros(width), nonlinear=True, within=within
                )
            rows = _gradients(spec, runs, len(settings) * candidates.pool.depth)
            return cls(terms, extent, settings, rows, blocks, (), np.zeros(width), nonlinear=True)
        family = (model.family, model.link or "") if isinstance(model, GLM) else None
        scenarios = _for_terms(candidates.local.scenarios, terms) if candidates.local else None
        if (linear := candidates.linear) is None:
            effects, centre = effects_of_columns(terms, extent)
            return cls(terms, extent, settings, settings, blocks, effects, centre, None, family, scenarios)
        potential = PotentialTerms.of(linear, extent, settings) if isinstance(linear, WithPotential) else None
        rows_at = partial(_rows_at, own := own_part(linear))
        effects, centre = effects_of_terms(own.structure(), extent, rows_at)
        points = extent.scattered(reference_points(width))
        finite = np.isfinite(rows := rows_at(points)).all(axis=1)
        reference, rows = (points[finite], rows[finite]), rows_at(settings)
        fit = terms, extent, settings, rows, blocks, effects, centre, reference
        return cls(*fit, family, scenarios, potential=potential)

    def adding(self, added: Sequence[int] | None = None) -> "Experiment":
        """The fit that has these of the potential columns too, or else all of them, with no prior."""
        assert self.potential is not None
        potential, own = self.potential, len(self.terms)
        added = list(range(len(potential.names)) if added is None else added)
        kept = [*range(own), *(own + column for column in added)]
        places = {column: place for place, column in enumerate(kept)}
        effects = tuple(
            replace(
                effect,
                columns=tuple(map(places.__getitem__, effect.columns)),
                functions=effect.functions[:, kept],
            )
            for effect in potential.effects
            if all(column in places for column in effect.columns)
        )
        terms = (*self.terms, *(potential.names[column] for column in added))
        return replace(
            self,
            terms=terms,
            rows=np.hstack([self.rows, potential.rows[:, added]]),
            effects=effects,
            centre=potential.centre[kept],
            reference=None,
            scenarios=self.scenarios and _for_terms(self.scenarios, terms),
            potential=None,
        )

    @property
    def every_effect(self) -> tuple[Effect, ...]:
        """The model's own, and any potential ones."""
        return self.potential.effects if self.potential else self.effects

    def all_over(self) -> tuple[Floats, Floats]:
        """The reference, which with no model can be drawn at any time."""
        if self.reference:
            return self.reference
        points = self.extent.scattered(reference_points(len(self.terms)))
        return points, points

    def widened(self, factors: Sequence[Factor], settings: Floats) -> "Experiment":
        """This experiment with further factors, which the model does not read, at these settings."""
        more, (points, rows) = Extent(tuple(factors), tuple(map(np.unique, settings.T))), self.all_over()
        extent = replace(
            self.extent, factors=self.extent.factors + more.factors, levels=self.extent.levels + more.levels
        )
        drawn = np.random.default_rng(1).permuted(more.scattered(len(points)), axis=0)[: len(points)]
        reference = np.hstack([points, drawn]), rows
        return replace(
            self, extent=extent, settings=np.hstack([self.settings, settings]), reference=reference
        )

    @property
    def blocks(self) -> tuple[Blocks, ...]:
        return self.units.levels if self.units else ()

    @property
    def fitted_blocks(self) -> list[Blocks]:
        """The levels that a fit has."""
        return [self.blocks[level] for level in self.units.fitted] if self.units else []

    def loadings(self) -> Floats:
        """A column with each reading's √w: a GLM's at its typical coefficients, or 1."""
        if not (self.family and self.scenarios):
            return np.ones((len(self.rows), 1))
        predictors = self.rows @ self.scenarios.parameters[self.scenarios.typical]
        return np.exp(log_weights(*self.family, predictors) / 2)[:, None]

    def independent(self, columns: Floats) -> Floats:
        """Columns of the readings, as those of independent ones with a variance of 1.

        Their products are those under V⁻¹, for V = W⁻¹ + Σ ratio · Z Zᵀ.
        """
        loadings = self.loadings()
        if self.nonlinear or not self.units:
            return columns * loadings
        return self.units.independent(np.hstack([columns * loadings, loadings])[:, None])

    def within_blocks(self) -> Floats:
        """A row for each reading, less what it shares with any others."""
        if self.nonlinear:
            return _within_and_between(self.rows, self.units)[0] if self.within is None else self.within
        if self.units and self.fitted_blocks:
            return self.units.as_fixed(self.units.fitted).independent(self.rows)
        return self.rows * self.loadings()

    def span_of(self, rows: Floats) -> Span:
        """The span of rows that were made from this experiment's, where a column may have cancelled."""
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


def _rows_at(linear: Linear, points: Floats) -> Floats:
    return linear.rows(points, "every combination of its factors' settings", lambda: None)


def _for_terms(scenarios: Scenarios, terms: tuple[str, ...]) -> Scenarios:
    """The same guesses, with more or fewer potential terms, whose coefficients are 0."""
    parameters = np.pad(scenarios.parameters, ((0, 0), (0, len(terms))))[:, : len(terms)]
    return replace(scenarios, names=terms, parameters=parameters.copy())


def _all_units(spec: Specification, runs: Runs) -> Units | None:
    """The existing runs' and then the new ones, with one for each row of a bundle."""
    if spec.strata is None:
        return None
    units, earlier = spec.strata.units, spec.earlier_units
    heights = [1] * (earlier.k if earlier else 0) + (
        list(map(len, runs.members)) if runs.members else [1] * units.k
    )
    units = spec.all_units or units
    levels = [at for at, level in enumerate(units.levels) if level.ratio or at not in units.implied]
    if not levels and units.noise is None:
        return None
    return replace(units.only(levels or [0]), pinned=None).take(np.arange(units.k).repeat(heights))


def _on_units(spec: Specification, settings: Floats, units: Units) -> tuple[Floats, Floats]:
    """A nonlinear experiment's independent rows, and those within all its blocks."""
    rows = spec.code(settings, "the runs")
    within = units.as_fixed(units.fitted).independent(rows)
    return units.independent(rows), padded_runs(_without_noise(spec, within, flat(rows)), len(flat(rows)))


def _without_noise(spec: Specification, within: Floats, whole: Floats) -> Floats:
    """What a block's runs share cancels only to within the error of the derivatives."""
    lengths, noise = column_lengths(whole[:, : spec.pool.width]), spec.objective.dependence
    within = Span.of(triangular_factor(within), lengths, noise).rows
    within[:, np.linalg.norm(within / lengths, axis=0) < noise] = 0
    return within


def _within_and_between(rows: Floats, units: Units | None) -> list[Floats]:
    """Splits rows that these units made independent, which end with those of the blocks' means."""
    means = len(units.independent(np.zeros((units.k, 1)))) - units.k if units else 0
    return np.split(rows, [len(rows) - means])


def _gradients(spec: Specification, runs: Runs, readings: int) -> Floats:
    """The rows of a nonlinear experiment with so many readings, however its bundles were padded or packed."""
    units = spec.strata.units if spec.strata else None
    earlier = _within_and_between(spec.known, spec.earlier_units)
    new = _within_and_between(spec.independent(runs.rows), units)
    within = np.vstack([earlier[0], new[0]])
    if units:
        within = _without_noise(spec, within, np.vstack([spec.known, flat(runs.rows)[:, : spec.pool.width]]))
    return np.vstack([padded_runs(within[within.any(axis=1)], readings), earlier[1], new[1]])
