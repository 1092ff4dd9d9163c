"""A nonlinear model's rows. A run has one for each response: its derivatives in the parameters, over its
`sd`."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, warn
from ..._base.types import Floats, Mask
from ..._factors.regions.region import Region
from .. import tuning
from ..local import THE_SPACE, Inputs, LocalModel
from ..scenarios import Scenarios
from .arrangement import Arrangement, Arranger
from .derivatives import Differences, Rule
from .kinks import KinkError, close_in
from .responses import FUNCTION, JACOBIAN, Responses, RowsError, deviations, function_table

Function = Callable[..., Any]


class Gradients(LocalModel):
    """The steps of the differences are found once, at the candidates, so that a setting keeps its row."""

    slow = True

    def __init__(
        self,
        function: Function,
        jacobian: Function | None,
        sd: Any,
        guesses: Scenarios,
        spread: Mask,
        inputs: Inputs,
    ) -> None:
        how = "given" if jacobian else "numerical"
        super().__init__(inputs.factors, guesses, f"the function's {how} derivatives, over sd")
        self._function, self._jacobian, self._stated_sd, self._spread = function, jacobian, sd, spread
        self._table = function_table(inputs.factors, inputs.like) if inputs.like else np.array
        self._stacks = False if inputs.bundled or len(guesses) < tuning.LEAST_STACKED else None
        self._arranger = Arranger(trusting=inputs.bundled)
        self._rules: dict[int, list[Rule]] = {}
        self._worst = (0.0, "")
        self._sd: Floats | None = None
        self._labels: tuple[str, ...] = ()
        self._shape: tuple[int, ...] | None = None
        values = self.scenarios.parameters
        # A parameter that takes both signs is as large as its spread, even where it happens to be near 0.
        crossing = values.min(axis=0) * values.max(axis=0) <= 0
        sizes = np.maximum(np.abs(values), crossing * values.std(axis=0))
        self._sizes = np.where(sizes > 0, sizes, 1)
        different = np.unique(values, axis=0, return_index=True)[1]
        if len(different) > tuning.MOST_CHECKED:
            different = np.r_[values.argmin(axis=0), values.argmax(axis=0)]
        self._checked = {self.scenarios.typical, *different.tolist()}

    def review(self, region: Region, points: Floats, settings_at: Callable[[Floats], Floats]) -> None:
        """Seeks kinks along lines between some of the points, on which only the continuous factors change."""
        if not (free := region.continuous).any() or self._spread.all():
            return
        drawn = np.random.default_rng(0).integers(len(points), size=(2, tuning.LINES))
        lows, highs = np.hstack([drawn, [points[:, free].argmin(axis=0), points[:, free].argmax(axis=0)]])
        starts, ends = points[lows], np.where(free, points[highs], points[lows])
        typical = self.under(self.scenarios.typical)
        typical._jacobian = None
        close_in(
            starts, ends, lambda at: typical.rows(settings_at(at), THE_SPACE, lambda: None), region.contains
        )

    def _tables(self, settings: Floats, name: str, report: Callable[[], None]) -> Floats:
        first = self._wanted[0] if self._reviewed else self.scenarios.typical
        options = self._arranger.options(settings, as_given=not self._reviewed and name != THE_SPACE)
        for arrangement in options:
            responses = self._responses(arrangement, name, report)
            try:
                rows = self._loaded_rows(responses, first)
                break
            except RowsError:
                if arrangement is options[-1]:
                    raise
        places = arrangement.places
        tables = self._room(len(places), rows.shape[1])
        share = 1 + tuning.STACKED_ROWS // (len(rows) * (1 + 2 * len(self.terms)))
        for place, scenario in enumerate(self._wanted):
            if self._stacks is not False and len(self._wanted) > 1 and share > 1 and not place % share:
                self._ask_ahead(responses, self._wanted[place : place + share])
            tables[place] = (rows if scenario == first else self._loaded_rows(responses, scenario))[places]
        if not self._reviewed:
            self._review_errors()
            self._review_arrangement(arrangement, responses, name, report)
        return tables

    def _responses(self, arrangement: Arrangement, name: str, report: Callable[[], None]) -> Responses:
        settings, places = arrangement

        def place(row: int) -> str:
            return self._place(settings[places], int(np.argmax(places == row)), name)

        return Responses(self._table(settings), place, report)

    def _ask_ahead(self, responses: Responses, scenarios: Sequence[int]) -> None:
        """A call of pandas code takes about as long for thousands of rows as for ten."""
        centres = [self._parameters(scenario) for scenario in scenarios]
        function, name = (self._jacobian, JACOBIAN) if self._jacobian else (self._function, FUNCTION)
        if self._stacks is None:
            # A solver that is given long columns of parameters may take very long to fail.
            self._stacks = responses.first_rows(2).ask_ahead(function, [centres[0], centres[-1]], name)
        wanted = list(compress(centres, (self._jacobian or self._needs_means(one) for one in scenarios)))
        for scenario, centre in zip(scenarios, () if self._jacobian else centres, strict=False):
            rules = self._rules.get(scenario) or self._borrowed(scenario)
            for (term, guess), rule in zip(centre.items(), rules, strict=True):
                wanted += [centre | {term: guess + sign * step} for step in rule.steps for sign in (1, -1)]
        self._stacks = self._stacks and responses.ask_ahead(function, wanted, name)
        if self._stacks and self._jacobian and callable(self._stated_sd):
            responses.ask_ahead(self._function, centres, FUNCTION)

    def _review_arrangement(
        self, arrangement: Arrangement, responses: Responses, name: str, report: Callable[[], None]
    ) -> None:
        parameters = self._parameters(self.scenarios.typical)

        def ask(settings: Floats) -> Floats:
            others = self._responses(Arrangement.as_given(settings), name, report)
            return self._means(others, parameters, trace=False)

        numeric = np.array([factor.levels is None for factor in self._factors])
        means = self._means(responses, parameters)
        self._arranger.review(arrangement.settings, numeric, means, ask, responses.place)

    def _parameters(self, scenario: int) -> dict[str, float]:
        return dict(zip(self.terms, self.scenarios.parameters[scenario].tolist(), strict=True))

    def _loaded_rows(self, responses: Responses, scenario: int) -> Floats:
        """A block's variance is in units of sd² if that is one number, and otherwise in the response's
        own."""
        rows = self._rows(responses, scenario)
        if not self._loaded or self._sd is None:
            return rows
        loadings = 1 / self._sd if callable(self._stated_sd) or self._sd.size > 1 else np.ones(1)
        return np.concatenate([rows, np.broadcast_to(loadings, rows.shape[:2])[..., None]], axis=2)

    def _rows(self, responses: Responses, scenario: int) -> Floats:
        parameters, checking = self._parameters(scenario), not self._reviewed and scenario in self._checked
        means = self._means(responses, parameters) if checking or self._needs_means(scenario) else np.zeros(0)
        if self._sd is None or callable(self._stated_sd):
            self._sd = deviations(self._stated_sd, means, self._shape or (), self._labels)
        sd = self._sd
        if self._jacobian is None:
            return self._numerical(responses, scenario, means / sd if means.size else means, sd)
        given = responses.of(self._jacobian, parameters, JACOBIAN)
        if given[0].size != (count := int(np.prod(self._shape or 1))) * len(self.terms) or (
            len(self.terms) > 1 and given.shape[-1] != len(self.terms)
        ):
            wanted = (len(given), *(self._shape or ()), len(self.terms))
            raise InputError(f"{JACOBIAN} returned shape {given.shape}. It must have the shape {wanted}.")
        rows = given.reshape(len(given), count, -1) / sd[..., None]
        if checking:
            self._compare(responses, scenario, rows, means / sd, sd)
        return np.asarray(rows)

    def _needs_means(self, scenario: int) -> bool:
        """Past the candidates, kinks are sought only in the scenarios that are `_checked`."""
        sought = not self._jacobian and (scenario not in self._rules or scenario in self._checked)
        return sought or callable(self._stated_sd)

    def _means(self, responses: Responses, parameters: dict[str, float], *, trace: bool = True) -> Floats:
        """With a column for each response."""
        means = responses.of(self._function, parameters, FUNCTION, trace=trace)
        self._labels = responses.labels
        self._shape = means.shape[1:] if self._shape is None else self._shape
        if means.ndim > 2 or means.shape[1:] != self._shape:
            before = f", where earlier it gave {(len(means), *self._shape)}" * (means.ndim <= 2)
            raise InputError(
                f"{FUNCTION} returned shape {means.shape} for a table of {len(means):,} rows{before}. It "
                "must give a number for each row, or the same few responses for each."
            )
        return means.reshape(len(means), -1)

    def _differences(self, responses: Responses, scenario: int, sd: Floats) -> list[Differences]:
        """Along each parameter, of the responses over `sd`."""
        parameters = self._parameters(scenario)

        def along(name: str) -> Differences:
            def scaled(value: float) -> Floats:
                try:
                    return self._means(responses, parameters | {name: value}) / sd
                except InputError as error:
                    raise type(error)(
                        f"{error} That was a step from {name} = {parameters[name]:g}, for its derivative. "
                        "Move that guess off the edge, or pass jacobian."
                    ) from error

            def imaginary(value: complex) -> Floats | None:
                part = responses.imaginary(self._function, {**parameters, name: value})
                return None if part is None else part.reshape(len(part), -1) / sd

            return Differences(scaled, imaginary, parameters[name])

        return [along(name) for name in self.terms]

    def _numerical(self, responses: Responses, scenario: int, centre: Floats, sd: Floats) -> Floats:
        each = self._differences(responses, scenario, sd)
        if scenario not in self._rules:
            rules, borrowed = [], self._borrowed(scenario)
            for place, differences in enumerate(each):
                rule = borrowed[place] if borrowed else None
                # No other step does better at a kink.
                if not rule or not (
                    differences.serves(rule, centre) or differences.kinks(rule, centre).any()
                ):
                    rule = differences.best_rule(float(self._sizes[scenario, place]), centre)
                rules.append(rule := differences.sharpened(rule))
                if rule.final_error > self._worst[0]:
                    row = differences.least_certain(rule) if rule.final_error > tuning.DOUBTFUL_ERROR else 0
                    where = f"in {self.terms[place]!r} {self._where(responses, row, scenario)}"
                    self._worst = rule.final_error, where
            self._rules[scenario] = rules
        found = dict(enumerate(zip(each, self._rules[scenario], strict=True)))
        rows = np.stack([differences.by(rule) for differences, rule in found.values()], axis=-1)
        if centre.size:
            self._refuse_kinks(responses, scenario, found, centre, sd)
        return rows

    def _borrowed(self, scenario: int) -> list[Rule]:
        """The first scenario's rules in proportion, once there are any."""
        if (first := next(iter(self._rules), None)) is None:
            return []
        ratios = (self._sizes[scenario] / self._sizes[first]).tolist()
        pairs = zip(self._rules[first], ratios, strict=True)
        return [rule._replace(step=rule.step * ratio) for rule, ratio in pairs]

    def _where(self, responses: Responses, row: int, scenario: int) -> str:
        return f"at {responses.place(row)}, with {self.scenarios.in_words(scenario)}"

    def _refuse_kinks(
        self,
        responses: Responses,
        scenario: int,
        found: Mapping[int, tuple[Differences, Rule]],
        centre: Floats,
        sd: Floats,
    ) -> None:
        """One that moves with a parameter of many values is harmless, as the design must serve them all."""
        for place, (differences, rule) in found.items():
            if self._spread[place] or not (kinks := differences.kinks(rule, centre)).any():
                continue
            for other, (along, narrow) in found.items():
                if self._spread[other]:
                    step = max(narrow.step, 10 * tuning.FIRST_STEP * float(self._sizes[scenario, other]))
                    kinks[along.kinks(narrow._replace(step=step), centre) != 0] = 0
            for row, response in np.argwhere(kinks)[:1]:
                slope, jump = ((part * sd)[row, response] for part in (differences.by(rule), kinks))
                guess = self.scenarios.parameters[scenario, place]
                raise KinkError.of(
                    self.terms[place], guess, self._where(responses, row, scenario), slope, jump
                )

    def _review_errors(self) -> None:
        self.error, where = self._worst
        cure = (
            "Make the function smooth and repeatable, as by a tighter tolerance for an ODE's solver; or pass "
            "jacobian."
        )
        if self.error > tuning.REFUSED_ERROR:
            raise InputError(
                f"The function has no derivative {where} that two steps agree on: it has a jump or a kink "
                f"there, or it is noisy. {cure}"
            )
        if self.error > tuning.DOUBTFUL_ERROR:
            warn(f"The derivative {where} is accurate only to about {self.error:.0e} of its size. {cure}")

    def _compare(
        self, responses: Responses, scenario: int, given: Floats, centre: Floats, sd: Floats
    ) -> None:
        """Refuses a jacobian that is further from the function's own slopes than they can be off."""
        found = {}
        for place, differences in enumerate(self._differences(responses, scenario, sd)):
            # At the edge of a parameter's range, the function has no slopes to compare with.
            with suppress(InputError):
                found[place] = differences, differences.best_rule(float(self._sizes[scenario, place]), centre)
        self._refuse_kinks(responses, scenario, found, centre, sd)
        for place, (differences, rule) in found.items():
            if rule.error > tuning.USELESS_ERROR:
                continue
            ours, theirs = differences.by(rule), given[..., place]
            size = max(np.abs(ours).max(), np.abs(theirs).max())
            rounding = differences.resolution(rule.step, centre)
            slack = (tuning.JACOBIAN_ERROR + 3 * rule.error) * size + rounding
            excess = np.abs(ours - theirs) - slack - np.abs(differences.jump(rule.step, centre))
            if excess.max() > 0:
                entry = np.unravel_index(excess.argmax(), excess.shape)
                raise InputError(
                    f"{JACOBIAN} gives {(theirs * sd)[entry]:.4g} for {self.terms[place]!r} "
                    f"{self._where(responses, int(entry[0]), scenario)}, but the function's own slope is "
                    f"{(ours * sd)[entry]:.4g}. Leave jacobian out, or mend it: its order must be "
                    f"{checks.some_of(self.terms)}. If the function has a solver, tighten its tolerance."
                )
