"""Which of a table's columns a model reads."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from .._factors.tables.factors import Factor
from .._models.linear.parsing import ParsedFormula, responses_in
from .._models.linear.polynomial import NAMES


class Reading(NamedTuple):
    """The `columns` that a model reads, and its formula if it is one."""

    columns: list[str]
    parsed: ParsedFormula | None

    @property
    def implied(self) -> set[str]:
        """Those that it does not name."""
        return self.parsed.implied if self.parsed else {*self.columns}

    @property
    def plain(self) -> set[str]:
        """Those that are terms with no function of them."""
        return self.parsed.plain if self.parsed else {*self.columns}

    def unread(self, factors: Sequence[Factor]) -> list[int]:
        """The places of the factors that are none of them."""
        read = set(self.columns)
        return [place for place, factor in enumerate(factors) if factor.name not in read]


def modelled_columns(names: Sequence[str], model: str | None, aside: Collection[str]) -> Reading:
    """A formula has the columns that it names. Its dot, and every other model, have all but those `aside`."""
    if model is None or model in NAMES:
        return Reading([name for name in names if name not in aside], None)
    parsed = ParsedFormula.of(model, names, aside)
    return Reading(parsed.columns, parsed)


def potential_columns(
    names: Sequence[str], model: str | None, potential: str | None, aside: Collection[str]
) -> Reading:
    """Those that the `potential` reads, if there is one. The model's response is no factor of it either."""
    if potential is None:
        return Reading([], None)
    return modelled_columns(names, potential, {*aside, *responses_in(model or "")})
