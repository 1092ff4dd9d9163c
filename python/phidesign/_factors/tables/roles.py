"""What a column is: a factor, a row number, a constant, a quantity with units, a block number or a share.

The values decide, and a name only confirms them. Whatever is not taken as a plain factor is said aloud, with
the way to overrule it. A column that a formula names is the caller's own choice, and is doubted least.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NoReturn

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, arg, either, warn
from ..._base.types import Floats, Integers
from .bookkeeping import BLOCK_NAME, GROUP_NAME, block_level
from .categories import as_quantity, review_labels
from .factors import Factor, is_blank
from .mixture import mixtures
from .row_names import Finding, in_words, row_names, same_groups
from .spelling import word
from .table import Table, categorical_cure

# These are matched against a name in lower case, with only its letters and digits.
COST_NAME = re.compile(r".*(costs?|prices?|fees?|expenses?)(usd|eur|gbp)?")
# A constant of such a name, or of a block's, is bookkeeping. Any other may be a factor that lost its levels.
BOOKKEEPING_NAME = re.compile(rf"{BLOCK_NAME.pattern}|{COST_NAME.pattern}|count|n")
POINT_KIND = "says what kind of point a run is"
MOST_LISTED_LEVELS = 25
LEVELS_CURE = (
    "But if each column lists one factor's levels, the candidates are their combinations: "
    + either(
        "use phidesign.grid(name=levels, ...).",
        f"use {arg('factor', 'NAME=A,B,C')} for each, in place of the file.",
    )
)


@dataclass(frozen=True)
class Usage:
    """How a model uses a table's columns.

    `implied` columns are modelled without being named, and `plain` ones with no function of them. `empty`
    ones are implied too, but have no values to make a factor of. `kinds` would be, but only say what kind of
    point a run is. `declared` ones were given as factors, as to `grid`.
    """

    implied: Collection[str]
    plain: Collection[str]
    keep: Sequence[str]
    empty: Sequence[str]
    kinds: Sequence[str]
    declared: Collection[str]


def keep_cure(names: Sequence[str], kept: Sequence[str] = ()) -> str:
    listed = [name for name in kept if name] + list(names)
    those = "it" if len(names) == 1 else "them"
    return f"pass {arg('keep', listed[0] if len(listed) == 1 else listed)} to carry {those} along unmodelled"


class Roles:
    """What part each column plays. Factors are known by their places, and `earlier` has the settings of
    existing runs.

    `mixtures` are sets of shares. `constants` never vary, and the `idle` ones among them get no terms.
    """

    def __init__(
        self, table: Table, factors: Sequence[Factor], settings: Floats, earlier: Floats, usage: Usage
    ) -> None:
        self._table, self._factors, self._settings, self._usage = table, factors, settings, usage
        self._numeric = np.flatnonzero([factor.levels is None for factor in factors])
        self._low, self._high = settings.min(axis=0), settings.max(axis=0)
        steady = (self._low == self._high) & (earlier == self._low).all(axis=0)
        self.constants: list[int] = [place for place in self._numeric.tolist() if steady[place]]
        self.mixtures: list[list[int]] = []
        self.idle: list[int] = []

    def review_rows(self) -> None:
        """For columns that are taken as they are, where one of ones shows that the caller built a model."""
        found = self._row_names()
        if sure := [finding for finding in found if finding.sure]:
            self._refuse(sure, constants=False)
        self._doubt_row_names([] if self.constants else found)

    def review_factors(self, *, named_model: bool) -> None:
        """For a named model, or else for a formula."""
        if len(self._numeric) > 1:
            all_numeric = len(self._numeric) == len(self._factors)
            numbers = self._settings if all_numeric else self._settings[:, self._numeric]
            self.mixtures = [self._numeric[members].tolist() for members in mixtures(numbers)]
        self._review_row_names()
        for factor in self._factors:
            if factor.levels is not None and factor.name in self._usage.plain:
                review_labels(self._table, factor.name)
        if named_model:
            self.idle = [
                p for p in self.constants if self.mixtures or BOOKKEEPING_NAME.fullmatch(self._word(p))
            ]
        if self.idle:
            warn(
                f"{self.constant_columns(self.idle)}, so left out of the model. To say that this is meant, "
                f"{keep_cure(self._names(self.idle), self._usage.keep)}."
            )

    def review_blocks(self, quotas: Iterable[Integers]) -> None:
        """A block number shows two of three signs: a quota on it, its name, and a run of whole numbers."""
        quotas, shares = list(quotas), {place for members in self.mixtures for place in members}
        for place in self._numeric.tolist():
            name, column = self._factors[place].name, self._settings[:, place]
            named = name in self._usage.implied and bool(
                BLOCK_NAME.fullmatch(self._word(place)) or self._numbers_blocks(place)
            )
            if name not in self._usage.plain or place in shares or not (named or quotas):
                continue
            if self._low[place] < 0 or (column % 1).any():
                continue
            levels, places = np.unique(column, return_inverse=True)
            limited = any(same_groups(places, groups) for groups in quotas)
            if len(levels) > 2 and named + limited + int(np.ptp(levels) < len(levels)) >= 2:
                cures = (
                    f"For an effect of each block, {categorical_cure(name)}. If a trend is "
                    f"meant, write I({_quoted(name)}) in a formula."
                )
                cause = f"Column {name!r} looks like the numbers of {len(levels)} blocks"
                if named and (GROUP_NAME.fullmatch(self._word(place)) or block_level(name)):
                    keep = keep_cure([name], self._usage.keep)
                    raise InputError(f"{cause}, which have no order. {cures} Otherwise {keep}.")
                warn(f"{cause}, but is modelled as a trend. {cures}")

    def review_costs(self, budgets: Iterable[Floats]) -> None:
        """A factor such as time may be a cost too, so the name must say that this one is not."""
        for costs, place in product(budgets, self._numeric.tolist()):
            name = self._factors[place].name
            doubted = name in self._usage.implied and name not in self._usage.declared
            named = doubted and place not in self.idle and COST_NAME.fullmatch(self._word(place))
            if named and np.array_equal(costs, self._settings[:, place]):
                raise InputError(
                    f"Column {name!r} holds a Budget's costs, and would be a factor too. If it is only a "
                    f"cost, {keep_cure([name], self._usage.keep)}; if it is a factor, name it in a formula."
                )

    def review_intercept(self, terms: Collection[str]) -> None:
        """For a formula. Shares that sum to a constant exactly leave it singular, which is refused later."""
        for members in self.mixtures:
            sums = self._settings[:, members].sum(axis=1)
            if {"Intercept", *self._names(members)} <= set(terms) and np.ptp(sums) > 1e-9 * sums.max():
                raise InputError(
                    f"Columns {checks.some_of(self._names(members))} look like the shares of a mixture, so "
                    "the formula's intercept would be fitted to their rounding. Add - 1 to the formula; or, "
                    f"if their sum does vary, write I({_quoted(self._factors[members[0]].name)}) there."
                )

    def are_implied(self, names: Iterable[str]) -> bool:
        return all(name in self._usage.implied for name in names)

    def constant_columns(self, places: Sequence[int]) -> str:
        names = checks.some_of(self._names(places), 8, 120)
        return f"Column {names} is constant" if len(places) == 1 else f"Columns {names} are constant"

    def _review_row_names(self) -> None:
        found, usage = self._row_names(), self._usage
        if not usage.empty and not any(finding.sure for finding in found):
            self._doubt_row_names(found)
            return
        if len(found) == 1 and (advice := as_quantity(self._table, found[0].name, or_labels=False)):
            raise InputError(f"{in_words(found)}, which would swamp the model. {advice}.")
        if named := [finding for finding in found if finding.name not in usage.implied]:
            raise InputError(f"{in_words(named)}, which would swamp the model. Take it out of the formula.")
        self._refuse(found)

    def _refuse(self, found: list[Finding], *, constants: bool = True) -> NoReturn:
        """One cure takes every column that is no factor, so that none is modelled once it is followed."""
        usage, listed = self._usage, {finding.name for finding in found}
        reasons = dict.fromkeys(self._names(self.constants) if constants else (), "is constant")
        for place in np.flatnonzero(self._low < self._high).tolist():
            if self._numbers_blocks(place):
                reasons[self._factors[place].name] = "names blocks"
        found = found + [Finding(*pair) for pair in reasons.items() if pair[0] in {*usage.implied} - listed]
        found += [Finding(name, "is empty") for name in usage.empty]
        found += [Finding(name, POINT_KIND) for name in usage.kinds]
        found.sort(key=lambda finding: self._table.names.index(finding.name))
        cure = keep_cure([finding.name for finding in found], usage.keep)
        raise InputError(
            f"{in_words(found)}. Only factors should be modelled, so {cure}. To model such a column all the "
            "same, name it in a formula."
        )

    def _numbers_blocks(self, place: int) -> bool:
        """By its name, if it has labels or counts from 0 or 1. A WP may be a pressure."""
        factor, column = self._factors[place], self._settings[:, place]
        if not block_level(factor.name) or factor.name in self._usage.declared:
            return False
        return factor.levels is not None or (self._low[place] in (0, 1) and not (column % 1).any())

    def _doubt_row_names(self, found: list[Finding]) -> None:
        if kinds := self._usage.kinds:
            warn(
                f"{in_words([Finding(name, POINT_KIND) for name in kinds])}, so it is left out of the model. "
                f"To say that this is meant, {keep_cure(kinds, self._usage.keep)}."
            )
        if found:
            cure = keep_cure([finding.name for finding in found], self._usage.keep)
            warn(
                f"{in_words(found)}, but is modelled as a factor. If it only names the rows, {cure}; if it "
                "is a factor, name it in a formula."
            )

    def _row_names(self) -> list[Finding]:
        varying = np.flatnonzero(self._low < self._high).tolist()
        shares = {place for members in self.mixtures for place in members}
        return row_names(self._factors, self._settings, varying, self._usage.implied, shares)

    def _names(self, places: Iterable[int]) -> list[str]:
        return [self._factors[place].name for place in places]

    def _word(self, place: int) -> str:
        return word(self._factors[place].name)


def crossed_costs(
    table: Table, costs: Collection[str], aside: Collection[str], kept: Sequence[str]
) -> list[str]:
    """The `costs` that are factors too: each level goes with every setting of the columns not `aside`."""
    found, others = [], [name for name in table.names if name not in aside]
    for name in (name for name in table.names if name in costs and name not in kept):
        levels = table.distinct(name)[1]
        counts = np.bincount(levels)
        balanced = len(counts) > 1 and not np.ptp(counts) and counts[0] > 1
        if COST_NAME.fullmatch(word(name)) or not others or not balanced:
            continue
        rest = np.column_stack([table.distinct(other)[1] for other in others])
        settings = len(np.unique(rest, axis=0))
        if settings > 1 and len(np.unique(np.c_[rest, levels], axis=0)) == settings * len(counts):
            warn(
                f"Column {name!r} holds costs, but is crossed with the other columns, so it is a factor too. "
                f"If it is only a cost, {keep_cure([name], kept)}."
            )
            found.append(name)
    return found


def lists_levels(columns: Sequence[Sequence[Any]]) -> bool:
    """Whether each column seems to list one factor's levels, and the rows to mean nothing."""
    if len(columns) < 2 or len(columns[0]) > MOST_LISTED_LEVELS:
        return False
    filled = [[value for value in column if not is_blank(value)] for column in columns]
    for column, values in zip(columns, filled, strict=True):
        repeats = len(set(map(str, values))) < len(values)
        if len(values) < 2 or repeats or any(map(is_blank, column[: len(values)])):
            return False
    numbers = [values for values in filled if all(isinstance(value, int | float) for value in values)]
    ordered = all(values in (sorted(values), sorted(values, reverse=True)) for values in numbers)
    return ordered and (len(columns[0]) <= 7 or min(map(len, filled)) < len(columns[0]) - 1)


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
