"""A nonlinear model's rows. A run has one for each response: its derivatives in the parameters, over its
`sd`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, warn
from .._base.types import Floats
from .._factors.factors import Factor
from . import tuning
from .arrangement import Arrangement, Arranger
from .derivatives import Differences, Rule
from .local import THE_SPACE, LocalModel
from .nonlinear import Nonlinear, checked_sd
from .responses import FUNCTION, JACOBIAN, Responses, RowsError


class Gradients(LocalModel):
    """`table` makes the function's table from settings.

    The steps of the differences are found once, at the candidates, so that a setting has the same row ever
    after.
    """

    slow = True

    def __init__(
        self,
        model: Nonlinear,
        factors: Sequence[Factor],
        table: Callable[[Floats], Any],
        *,
        bundled: bool = False,
    ) -> None:
        how = "given" if model.jacobian else "numerical"
        super().__init__(factors, model._guesses, f"the function's {how} derivatives, over sd")
        self._model, self._table = model, table
        self._arranger = Arranger(trusting=bundled)
        self._rules: dict[int, list[Rule]] = {}
        self._centre = np.zeros(0)
        self._labels: tuple[str, ...] = ()
        self._shape: tuple[int, ...] | None = None
        values = self.scenarios.parameters
        # A parameter that takes both signs is as large as its spread, even where it happens to be near 0.
        crossing = values.min(axis=0) * values.max(axis=0) <= 0
        sizes = np.maximum(np.abs(values), crossing * values.std(axis=0))
        self._sizes = np.where(sizes > 0, sizes, 1)

    def _tables(self, settings: Floats, name: str, report: Callable[[], None]) -> Floats:
        first = self._wanted[0] if self._reviewed else self.scenarios.typical
        *others, last = self._arranger.options(settings, as_given=not self._reviewed and name != THE_SPACE)
        for arrangement in (*others, last):
            responses = self._responses(arrangement, name, report)
            try:
                rows = self._rows(responses, first)
                break
            except RowsError:
                if arrangement is last:
                    raise
        places = arrangement.places
        tables = self._room(len(places), rows.shape[1])
        for place, scenario in enumerate(self._wanted):
            tables[place] = (rows if scenario == first else self._rows(responses, scenario))[places]
        if not self._reviewed and not self._model.jacobian:
            self._review_errors()
        if not self._reviewed:
            self._review_arrangement(arrangement, responses, name, report)
        return tables

    def _responses(self, arrangement: Arrangement, name: str, report: Callable[[], None]) -> Responses:
        settings, places = arrangement

        def place(row: int) -> str:
            return self._place(settings[places], int(np.argmax(places == row)), name)

        return Responses(self._table(settings), place, report)

    def _review_arrangement(
        self, arrangement: Arrangement, responses: Responses, name: str, report: Callable[[], None]
    ) -> None:
        parameters = self._parameters(self.scenarios.typical)

        def ask(settings: Floats) -> Floats:
            return self._means(
                self._responses(Arrangement.as_given(settings), name, report), parameters, trace=False
            )

        self._arranger.review(arrangement.settings, self._centre, ask, responses.place)

    def _parameters(self, scenario: int) -> dict[str, float]:
        return dict(zip(self.terms, self.scenarios.parameters[scenario].tolist(), strict=True))

    def _rows(self, responses: Responses, scenario: int) -> Floats:
        model, sd = self._model, self._model.sd
        parameters = self._parameters(scenario)
        checking = not self._reviewed and not (model.jacobian and self._rules)
        means = self._means(responses, parameters) if checking or callable(sd) else np.zeros(0)
        self._centre = means if checking and not self._rules else self._centre
        sd = self._deviations(means)
        if model.jacobian is None:
            return self._numerical(responses, scenario, parameters, means, sd)
        given = responses.of(model.jacobian, parameters, JACOBIAN)
        if given[0].size != (count := int(np.prod(self._shape or 1))) * len(self.terms) or (
            len(self.terms) > 1 and given.shape[-1] != len(self.terms)
        ):
            wanted = (len(given), *(self._shape or ()), len(self.terms))
            raise InputError(f"{JACOBIAN} returned shape {given.shape}. It must have the shape {wanted}.")
        rows = given.reshape(len(given), count, -1) / sd[..., None]
        if checking:
            # At the edge of a parameter's range, the function has no slopes to compare with.
            with suppress(InputError):
                self._compare(rows, self._numerical(responses, scenario, parameters, means, sd), scenario)
            self._rules.setdefault(scenario, [])
        return np.asarray(rows)

    def _means(self, responses: Responses, parameters: dict[str, float], *, trace: bool = True) -> Floats:
        """With a column for each response."""
        means = responses.of(self._model.function, parameters, FUNCTION, trace=trace)
        self._labels = responses.labels
        self._shape = means.shape[1:] if self._shape is None else self._shape
        if means.ndim > 2 or means.shape[1:] != self._shape:
            before = f", where earlier it gave {(len(means), *self._shape)}" * (means.ndim <= 2)
            raise InputError(
                f"{FUNCTION} returned shape {means.shape} for a table of {len(means):,} rows{before}. It "
                "must give a number for each row, or the same few responses for each."
            )
        return means.reshape(len(means), -1)

    def _deviations(self, means: Floats) -> Floats:
        sd, each = self._model.sd, self._shape or ()
        if not callable(sd):
            sd = checked_sd(_by_response(sd, self._labels) if hasattr(sd, "keys") else sd)
            if sd.size > 1 and sd.shape != each:
                raise InputError(
                    f"sd has shape {sd.shape}, but the function gives {int(np.prod(each))} for each row. "
                    "Give one number, one for each response, or a function of the responses."
                )
            return np.ravel(sd)
        try:
            found = np.broadcast_to(sd(means.reshape(-1, *each).copy()), (len(means), *each))
        except Exception as error:
            raise InputError(
                f"sd must take the mean responses, an array of shape {(len(means), *each)}, and give a "
                f"number for each. It led to {type(error).__name__}: {error}"
            ) from error
        return checked_sd(found).reshape(means.shape)

    def _numerical(
        self, responses: Responses, scenario: int, parameters: dict[str, float], means: Floats, sd: Floats
    ) -> Floats:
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
                part = responses.imaginary(self._model.function, {**parameters, name: value})
                return None if part is None else part.reshape(len(part), -1) / sd

            return Differences(scaled, imaginary, parameters[name], InputError)

        each = [along(name) for name in self.terms]
        if scenario not in self._rules:
            self._rules[scenario] = [
                own.sharpened(self._rule(own, scenario, place, means / sd)) for place, own in enumerate(each)
            ]
        return np.stack(
            [own.by(rule) for own, rule in zip(each, self._rules[scenario], strict=True)], axis=-1
        )

    def _rule(self, differences: Differences, scenario: int, place: int, centre: Floats) -> Rule:
        """The first scenario's, in proportion, wherever that serves."""
        size = self._sizes[scenario, place]
        if (first := next(iter(self._rules), None)) is not None:
            rule = self._rules[first][place]
            rule = rule._replace(step=float(rule.step * size / self._sizes[first, place]))
            if differences.serves(rule, centre):
                return rule
        return differences.best_rule(float(size), centre)

    def _review_errors(self) -> None:
        self.error, scenario, name = max(
            (rule.final_error, scenario, name)
            for scenario, rules in self._rules.items()
            for rule, name in zip(rules, self.terms, strict=True)
        )
        where, cure = (
            f"in {name!r}, with {self.scenarios.in_words(scenario)},",
            (
                "Make the function smooth and repeatable, as by a tighter tolerance for an ODE's solver; or "
                "pass jacobian."
            ),
        )
        if self.error > tuning.USELESS_ERROR:
            raise InputError(f"The function has no derivative {where} that two steps agree on. {cure}")
        if self.error > tuning.DOUBTFUL_ERROR:
            warn(f"The derivative {where} is accurate only to about {self.error:.0e} of its size. {cure}")

    def _compare(self, given: Floats, numerical: Floats, scenario: int) -> None:
        for place, rule in enumerate(self._rules[scenario]):
            ours, theirs = numerical[..., place], given[..., place]
            apart, size = np.abs(ours - theirs).max(), max(np.abs(ours).max(), np.abs(theirs).max())
            if apart > (0.01 + 10 * rule.error) * size:
                warn(
                    f"{JACOBIAN} is used as given, but in {self.terms[place]!r} it differs from the "
                    f"function's own slope by {apart / size:.0%}. Its order must be "
                    f"{checks.some_of(self.terms)}."
                )
                return


def _by_response(sd: Any, labels: tuple[str, ...]) -> list[Any]:
    named = {str(label): own for label, own in sd.items()}
    if named.keys() != set(labels):
        raise InputError(
            f"sd names {checks.some_of(list(named), 6)}, but the function's responses are "
            f"{checks.some_of(labels, 6) or 'not named'}. Return a dict with those names, or give sd as a "
            "list."
        )
    return [named[label] for label in labels]
