"""What a column is: a factor, a row number, a constant, a quantity with units, a block number or a share.

The values decide, and a name only confirms them. Whatever is not taken as a plain factor is said aloud, with
the way to overrule it. A column that a formula names is the caller's own choice, and is doubted least.
"""

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._errors import InputError, warn
from .._types import Floats, Integers
from .factors import Factor, folded, is_blank, nearest_spelling
from .mixture import mixtures
from .quantities import quantity_among
from .table import Table

SERIAL_NAME = re.compile(
    r"(.*[\W_])?id|#|index|(row|run)([\W_]?(no|number|order)\.?)?|no\.?|unnamed: \d+", re.IGNORECASE
)
# These two are matched against a name in lower case, with only its letters.
COUNTER_NAME = re.compile(
    r"(sample|specimen|subject|patient|participant|case|obs|observation|record|serial|trial|test|exp|expt"
    r"|experiment|point|candidate|row|run|item|std|standard|seq|sequence|random|design)?"
    r"(id|no|nr|num|number|order|index|idx|code|names?)?|pattern|indexlevel"
)
BLOCK_NAME = re.compile(
    r"(blocks?|batch|day|lot|plate|site|operator|machine|rep|replicate|group|plot|wholeplots?|shift|lab"
    r"|session)(id|no|nr|num|number)?"
)
# A constant of such a name, or of a block's, is bookkeeping. Any other may be a factor that lost its levels.
BOOKKEEPING_NAME = re.compile(rf"{BLOCK_NAME.pattern}|pttype|pointtype|centerpt|costs?|price|count|n")
MOST_LEVELS, MOST_COMPARED = 2000, 100
# In a shorter table, a factor's settings are often a run of whole numbers by chance.
LEAST_ROWS = 6
SAMPLE = 300
MOST_LISTED_LEVELS = 25
LEVELS_CURE = (
    "But if each column lists one factor's levels, the candidates are their combinations: use "
    "phidesign.grid(name=levels, ...)."
)


@dataclass(frozen=True)
class Usage:
    """`implied` columns are modelled without being named, and `plain` ones with no function of them.

    `empty` ones are implied too, but have no values to make a factor of.
    """

    implied: Collection[str]
    plain: Collection[str]
    keep: Sequence[str]
    empty: Sequence[str]


class Finding(NamedTuple):
    """Why a column seems to be no factor, and whether that is beyond doubt."""

    name: str
    reason: str
    sure: bool = True


def keep_cure(names: Sequence[str], kept: Sequence[str] = ()) -> str:
    listed = [name for name in kept if name] + list(names)
    those = "it" if len(names) == 1 else "them"
    return f"pass keep={listed[0] if len(listed) == 1 else listed!r} to carry {those} along unmodelled"


class Roles:
    """Of the factors, by their places. `earlier` has the settings of existing runs.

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
        self._doubt_row_names(
            [finding for finding in self._row_names() if finding.sure or not self.constants]
        )

    def review_factors(self, *, named_model: bool) -> None:
        """For a named model, or else for a formula."""
        if len(self._numeric) > 1:
            numbers = (
                self._settings
                if len(self._numeric) == len(self._factors)
                else self._settings[:, self._numeric]
            )
            self.mixtures = [self._numeric[members].tolist() for members in mixtures(numbers)]
        self._review_row_names()
        for factor in self._factors:
            if factor.levels is not None and factor.name in self._usage.plain:
                self._review_labels(factor.name)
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
            named = name in self._usage.implied and bool(BLOCK_NAME.fullmatch(self._word(place)))
            if name not in self._usage.plain or place in shares or not (named or quotas):
                continue
            if self._low[place] < 0 or (column % 1).any():
                continue
            levels, places = np.unique(column, return_inverse=True)
            limited = any(_same_groups(places, groups) for groups in quotas)
            if len(levels) > 2 and named + limited + int(np.ptp(levels) < len(levels)) >= 2:
                warn(
                    f"Column {name!r} looks like the numbers of {len(levels)} blocks, but is modelled as a "
                    f"trend. For an effect of each block, give column {name!r} a categorical type. If a "
                    f"trend is meant, write I({_quoted(name)}) in a formula."
                )

    def review_intercept(self, terms: Collection[str]) -> None:
        """For a formula. Shares that sum to a constant exactly leave it singular, which is refused later."""
        for members in self.mixtures:
            sums = self._settings[:, members].sum(axis=1)
            if {"Intercept", *self._names(members)} <= set(terms) and np.ptp(sums) > 1e-9 * sums.max():
                warn(
                    f"Columns {_checks.some_of(self._names(members))} look like the shares of a mixture, so "
                    "the formula's intercept is fitted to their rounding. Add - 1 to the formula; or, if "
                    f"their sum does vary, write I({_quoted(self._factors[members[0]].name)}) there."
                )

    def are_implied(self, names: Iterable[str]) -> bool:
        return all(name in self._usage.implied for name in names)

    def constant_columns(self, places: Sequence[int]) -> str:
        names = _checks.some_of(self._names(places), 8, 120)
        return f"Column {names} is constant" if len(places) == 1 else f"Columns {names} are constant"

    def _review_row_names(self) -> None:
        found, usage = self._row_names(), self._usage
        if not usage.empty and not any(finding.sure for finding in found):
            self._doubt_row_names(found)
            return
        if len(found) == 1 and (advice := self._as_quantity(found[0].name, or_labels=False)):
            raise InputError(f"{_in_words(found)}, which would swamp the model. {advice}.")
        if named := [finding for finding in found if finding.name not in usage.implied]:
            raise InputError(f"{_in_words(named)}, which would swamp the model. Take it out of the formula.")
        # These would be refused next, so the one cure takes them too.
        found += [
            Finding(name, "is constant") for name in self._names(self.constants) if name in usage.implied
        ]
        found += [Finding(name, "is empty") for name in usage.empty]
        cure = keep_cure([finding.name for finding in found], usage.keep)
        raise InputError(
            f"{_in_words(found)}. Only factors should be modelled, so {cure}. To model such a column all the "
            "same, name it in a formula."
        )

    def _doubt_row_names(self, found: list[Finding]) -> None:
        if found:
            cure = keep_cure([finding.name for finding in found], self._usage.keep)
            warn(
                f"{_in_words(found)}, but is modelled as a factor. If it only names the rows, {cure}; if it "
                "is a factor, name it in a formula."
            )

    def _row_names(self) -> list[Finding]:
        """The columns that seem only to name the rows."""
        varying = np.flatnonzero(self._low < self._high).tolist()
        found = [finding for place in varying if (finding := self._as_row_names(place, varying))]
        # In a Latin hypercube every column counts the rows.
        return found if len(found) < len(varying) or any(finding.sure for finding in found) else []

    def _as_row_names(self, place: int, varying: list[int]) -> Finding | None:
        name, size = self._factors[place].name, len(self._settings)
        doubted = name in self._usage.implied and len(self._factors) > 1
        if self._factors[place].levels is not None and size > 2:
            count = len(self._table.distinct(name)[0])
            if count > (min(size - 1, max(20, size / 2), MOST_LEVELS) if doubted else MOST_LEVELS):
                return Finding(name, f"has {count:,} different labels in {size:,} rows")
        if not doubted:
            return None
        named = bool(
            SERIAL_NAME.fullmatch(name) or ((word := self._word(place)) and COUNTER_NAME.fullmatch(word))
        )
        share = any(place in members for members in self.mixtures)
        if (
            self._factors[place].levels is None
            and (named or not share)
            and self._counts_rows(place, named=named)
        ):
            return Finding(name, "looks like a serial number", named)
        return (
            Finding(name, "is a code of the other columns", named) if self._is_code(place, varying) else None
        )

    def _counts_rows(self, place: int, *, named: bool) -> bool:
        """All different, and a run of whole numbers. A filter leaves gaps in it, and a name excuses any."""
        column, size = self._settings[:, place], len(self._settings)
        if SERIAL_NAME.fullmatch(self._factors[place].name):
            return len(np.unique(column.round())) == size
        span = self._high[place] - self._low[place] + 1
        dense = size >= LEAST_ROWS and span <= (2 * size if size >= 2 * LEAST_ROWS else size)
        if span < size or not (dense or (named and size > 2)) or (column % 1).any():
            return False
        return len(np.unique(column)) == size

    def _is_code(self, place: int, varying: list[int]) -> bool:
        """Each character stands for the level of another column, as in the patterns 121 and +-0."""
        rows = self._settings[:: 1 + len(self._settings) // SAMPLE]
        levels, column = self._factors[place].levels, rows[:, place]
        if len(rows) < 4 or (
            levels is None and (self._low[place] < 0 or self._high[place] < 10 or (column % 1).any())
        ):
            return False
        texts = [f"{value:.0f}" if levels is None else str(levels[int(value)]) for value in column]
        width = max(map(len, texts))
        if levels is not None and min(map(len, texts)) < width:
            return False
        marks = [own for own in zip(*(text.zfill(width) for text in texts), strict=True) if len(set(own)) > 1]
        others = {other for other in varying if other != place}
        for own in marks:
            groups = np.unique(own, return_inverse=True)[1]
            twin = next(
                (o for o in others if _same_groups(groups, np.unique(rows[:, o], return_inverse=True)[1])),
                None,
            )
            if twin is None:
                return False
            others.remove(twin)
        return len(marks) > 1

    def _review_labels(self, name: str) -> None:
        if advice := self._as_quantity(name):
            warn(f"Column {name!r} is modelled as a category, with a term for each level. {advice}.")
        if pair := self._near_labels(name):
            warn(
                f"Column {name!r} has both {pair[0]!r:.60} and {pair[1]!r:.60}, which are modelled as two "
                f"levels. Spell them alike; or, if they do differ, give column {name!r} a categorical type."
            )

    def _near_labels(self, name: str) -> tuple[Hashable, Hashable] | None:
        """Two that differ only in case or spaces; or a common one, and one like it that occurs once."""
        labels = self._untyped_labels(name)
        spellings: dict[str, Hashable] = {}
        for label in labels:
            if (other := spellings.setdefault(folded(str(label)), label)) != label:
                return other, label
        if not 1 < len(labels) <= MOST_COMPARED:
            return None
        counts = np.bincount(self._table.distinct(name)[1])
        common = [label for label, count in zip(labels, counts, strict=True) if count > 2]
        single = [label for label, count in zip(labels, counts, strict=True) if count == 1]
        pairs = ((nearest_spelling(label, common), label) for label in single)
        return next((pair for pair in pairs if pair[0] is not None), None)

    def _untyped_labels(self, name: str) -> Sequence[Hashable]:
        """A categorical type says that the labels are meant as they are."""
        table = self._table
        return (
            ()
            if table.typed_as_numbers(name) or table.declared_levels(name) is not None
            else table.distinct(name)[0]
        )

    def _as_quantity(self, name: str, *, or_labels: bool = True) -> str | None:
        """How to make a category numeric, if its labels are quantities."""
        if (example := quantity_among(self._untyped_labels(name))) is None:
            return None
        how = "make it numeric: plain numbers of one unit, with the unit in the column's name"
        if not isinstance(example, str):
            example, how = str(example), "make it numeric, as a duration's .dt.total_seconds() does"
        overrule = f". If they are labels, give column {name!r} a categorical type" * or_labels
        return f"Values such as {example!r} look like quantities; if so, {how}{overrule}"

    def _names(self, places: Iterable[int]) -> list[str]:
        return [self._factors[place].name for place in places]

    def _word(self, place: int) -> str:
        return re.sub(r"[\W\d_]", "", self._factors[place].name.replace("#", "no")).lower()


def _in_words(found: Sequence[Finding]) -> str:
    """Columns with the same reason are listed together."""
    names: dict[str, list[str]] = {}
    for finding in found:
        names.setdefault(finding.reason, []).append(finding.name)
    text = "; ".join(
        f"{'each of the columns' if len(own) > 1 else 'column'} {_checks.some_of(own, 6, 90)} {reason}"
        for reason, own in list(names.items())[:4]
    )
    return text[0].upper() + text[1:]


def lists_levels(columns: Sequence[Sequence[Any]]) -> bool:
    """Whether each column seems to list one factor's levels, and the rows to mean nothing."""
    if len(columns) < 2 or len(columns[0]) > MOST_LISTED_LEVELS:
        return False
    filled = [[value for value in column if not is_blank(value)] for column in columns]
    for column, own in zip(columns, filled, strict=True):
        if len(own) < 2 or len(set(map(str, own))) < len(own) or any(map(is_blank, column[: len(own)])):
            return False
    numbers = [own for own in filled if all(isinstance(value, int | float) for value in own)]
    ordered = all(own in (sorted(own), sorted(own, reverse=True)) for own in numbers)
    return ordered and (len(columns[0]) <= 7 or min(map(len, filled)) < len(columns[0]) - 1)


def _same_groups(first: Integers, second: Integers) -> bool:
    """Whether two numberings, each from 0 with no gaps, part the rows alike."""
    count = int(first.max()) + 1
    return count == int(second.max()) + 1 == len(np.unique(first * count + second))


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
