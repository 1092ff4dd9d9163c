"""Models that are written as formulas, built by formulaic."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError, abridged
from ..._base.filters import filtered
from ..._base.machine import figure, require_memory
from ..._base.span import Span
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats, Integers
from ..._factors.tables.factors import Factor
from .. import tuning
from .expressions import Expression
from .monomials import monomials
from .nesting import absent_columns, nested_terms
from .parsing import MOST_EXPANDED, ParsedFormula, explained, require_few_terms
from .product_basis import ProductBasis, Support, Univariates, either, times
from .terms import Part, Term

# So many candidates are coded alone, besides those at the ends of each range.
TRIED_ALONE = 12


class Formula:
    """A model that is written as a formula. It codes any settings as the candidates' are coded: knots and
    centres are all theirs.

    The levels of a category are theirs and those of the `earlier` runs. A nested term has only the columns
    that exist among those runs and the settings that are `possible`, if any are given.
    """

    coding = "the columns as the formula writes them"
    components: Sequence[int] = ()

    def __init__(
        self,
        parsed: ParsedFormula,
        factors: Sequence[Factor],
        settings: Floats,
        earlier: Floats,
        possible: Callable[[], Floats] | None = None,
    ) -> None:
        import formulaic

        self._parsed, self._factors = parsed, factors
        with self._explained("candidates"):
            self._shapes, examples = self._fit(settings)
        if len(earlier):
            with self._explained("existing"):
                examples.append(earlier)
                self._values(earlier)
        width = _count_terms(parsed.terms, self._shapes)
        what = f"The formula has {figure(width)} terms. For {len(settings):,} candidates it"
        require_memory(8 * width * len(settings), what, "Use a smaller model, or fewer candidates")
        with self._explained("candidates"):
            unbuilt = formulaic.ModelSpec(formulaic.Formula(parsed.terms), na_action="ignore", output="numpy")
            self._spec: Any = self._matrix(unbuilt, np.vstack(examples)).model_spec
        names = list(map(self._shown, self._spec.column_names))
        self._absent = self._absent_columns(possible, earlier) if possible else {}
        places = {c: place for place, c in enumerate(c for c in range(len(names)) if c not in self._absent)}
        self._kept = list(places) if self._absent else slice(None)
        self._term_columns = {
            term: [places[column] for column in columns if column in places]
            for term, columns in self._spec.term_indices.items()
        }
        self.terms = tuple(names[column] for column in places)
        self.aliases = {self._shown(str(term)): columns for term, columns in self._term_columns.items()}

    def _absent_columns(self, possible: Callable[[], Floats], earlier: Floats) -> dict[int, Floats]:
        terms = {
            frozenset(factor.expr for factor in term.factors if factor.expr in self._shapes): columns
            for term, columns in self._spec.term_indices.items()
        }
        if not (nested := nested_terms(terms, {key for key, shape in self._shapes.items() if shape[1]})):
            return {}
        factor = np.zeros((0, len(self._spec.column_names)))
        for _, block in self._blocks(np.vstack([earlier, possible()]), "candidates"):
            if not np.isfinite(block).all():
                return {}
            factor = triangular_factor(np.vstack([factor, block]))
            if Span.of(factor).rank == len(factor):
                return {}
        return absent_columns(factor, terms, nested)

    def structure(self) -> list[Term]:
        parts = {key: self._part(key) for key in self._parsed.expressions}
        return [
            Term(tuple(parts[factor.expr] for factor in term.factors if factor.expr in parts), tuple(columns))
            for term, columns in self._term_columns.items()
        ]

    def _read_by(self, expression: Expression) -> list[int]:
        names = expression.columns.values()
        return [place for place, factor in enumerate(self._factors) if factor.name in names]

    def _part(self, key: str) -> Part:
        expression = self._parsed.expressions[key]
        read = self._read_by(expression)
        numeric = [place for place in read if self._factors[place].levels is None]
        try:
            support = monomials(expression, {self._factors[j].name: frozenset([(j,)]) for j in numeric})
        except OverflowError:
            support = None
        powers = {j: max(product.count(j) for product in support) if support else math.inf for j in numeric}
        highest = tuple(place for place in numeric for _ in range(int(powers[place]))) if support else None
        monomial = expression.is_column or (highest in (support or ()) and self._shapes[key] == (1, False))
        return Part(expression.shown, dict.fromkeys(read, 1.0) | powers, expression.is_column, monomial)

    def _key(self, part: Part) -> str:
        return next(key for key, one in self._parsed.expressions.items() if one.shown == part.name)

    def entries_of(self, part: Part, settings: Floats, name: str) -> NDArray[Any]:
        """A part's values as a table, of labels for a category and otherwise of numbers."""
        expression = self._parsed.expressions[self._key(part)]
        with self._explained(name):
            return _entries(expression.values(self._columns(settings, list(part.powers))))

    def columns_of(self, part: Part, settings: Floats) -> Floats:
        """A part's values, with a column for each level if it is a category."""
        entries = self.entries_of(part, settings, "the runs")
        if entries.dtype != object:
            return entries
        labels, groups = checks.distinct(entries[:, 0], "A category's levels")
        return np.eye(len(labels))[groups]

    def rows(self, settings: Floats, name: str, report: Callable[[], None]) -> Floats:
        rows = np.empty((len(settings), len(self.terms)))
        for first, block in self._blocks(settings, name):
            rows[first : first + len(block)] = block[:, self._kept]
            if name in ("runs", "over"):
                self._require_present(block, first, name)
            report()
        return rows

    def _blocks(self, settings: Floats, name: str) -> Iterator[tuple[int, Floats]]:
        """Each block's first row, and all of formulaic's columns for it."""
        step = 1 + tuning.FORMULA_BLOCK_ENTRIES // (len(self._spec.column_names) + 20)
        for first in range(0, len(settings), step):
            with self._explained(name):
                block = np.asarray(self._matrix(self._spec, settings[first : first + step])[:], np.float64)
            yield first, block

    def _require_present(self, block: Floats, first: int, name: str) -> None:
        for column, combination in self._absent.items():
            sizes = np.abs(block * combination).sum(axis=1)
            for row in np.flatnonzero(np.abs(block @ combination) > 1e-6 * sizes + 1e-9)[:1].tolist():
                raise InputError(
                    f"Row {first + row} of {name} needs the term "
                    f"{self._shown(self._spec.column_names[column])!r}, which the model lacks because no "
                    "candidate has such settings. Correct that row, or add it to the candidates."
                )

    def product_basis(
        self, univariates: Univariates, settings_at: Callable[[Floats], Floats]
    ) -> ProductBasis | None:
        """None unless each expression is a polynomial, or reads only one factor."""
        settings, supports = self._settings(univariates), dict[str, Support]()
        for key in self._parsed.expressions:
            if (support := self._support(key, univariates, settings, settings_at)) is None:
                return None
            supports[key] = support
        terms = (
            times(*(supports[factor.expr] for factor in term.factors if factor.expr in supports))
            for term in self._parsed.terms
        )
        return univariates.fitted(
            terms, lambda points: self.rows(settings_at(points), "the Space", lambda: None)
        )

    def support_of(
        self, part: Part, univariates: Univariates, settings_at: Callable[[Floats], Floats]
    ) -> Support | None:
        """None unless the part is a polynomial, or reads only one factor."""
        return self._support(self._key(part), univariates, self._settings(univariates), settings_at)

    def _settings(self, univariates: Univariates) -> dict[str, Support]:
        """The support of each numeric column that it reads."""
        axes, read = univariates.axes, set(self._parsed.columns)
        return {
            axis.name: univariates.setting(place)
            for place, axis in enumerate(axes)
            if axis.ordered and axis.name in read
        }

    def _support(
        self,
        key: str,
        univariates: Univariates,
        settings: dict[str, Support],
        settings_at: Callable[[Floats], Floats],
    ) -> Support | None:
        expression = self._parsed.expressions[key]
        support, read = monomials(expression, settings), self._read_by(expression)
        if support is None and len(read) == 1:
            points = univariates.region.placed(read[0], univariates.nodes(read[0]))
            return self._tabulated(univariates, key, read[0], settings_at(points))
        return support

    def _tabulated(self, univariates: Univariates, key: str, place: int, settings: Floats) -> Support | None:
        with self._explained("the Space"):
            entries = _entries(self._parsed.expressions[key].values(self._columns(settings, [place])))
        if entries.dtype == object:
            labels, groups = checks.distinct(entries[:, 0], "A category's levels")
            if len(labels) == univariates.axes[place].count:
                return either(univariates.contrasts(place))
            if len(labels) > tuning.TABLE_NODES // 4:
                return None
            entries = (groups[:, None] == np.arange(1, len(labels))).astype(np.float64)
        shown = self._parsed.expressions[key].shown
        return either(univariates.tabulated(place, shown, entries)) if np.isfinite(entries).all() else None

    def _fit(self, settings: Floats) -> tuple[dict[str, tuple[int, bool]], list[Floats]]:
        """Each expression's columns or levels, and whether it is a category; and rows with every level."""
        columns, shapes, examples = self._columns(settings), {}, [settings[:1]]
        for key, expression in self._parsed.expressions.items():
            values = expression.fit(columns)
            entries = _entries(values)
            if len(entries) != len(settings):
                raise ValueError(f"{expression.shown} does not have one value for each row")
            shapes[key] = entries.shape[1], False
            if _is_category(values):
                firsts = _first_of_each(entries[:, 0], expression.shown)
                shapes[key] = len(firsts), True
                examples.append(settings[firsts])
            if not expression.is_column:
                self._require_rowwise(expression, settings, entries)
        return shapes, examples

    def _require_rowwise(self, expression: Expression, settings: Floats, entries: NDArray[Any]) -> None:
        """A row's values must not depend on the others, or the bound would be false for other runs."""
        read = self._read_by(expression)
        ranges = [settings[:, read], *([] if entries.dtype == object else [entries[:, :1], entries[:, -1:]])]
        ends = [find(values, axis=0) for values in ranges for find in (np.argmin, np.argmax)]
        spread = np.linspace(0, len(settings) - 1, TRIED_ALONE).astype(np.int64)
        for row in np.unique(np.concatenate([spread, *ends])).tolist():
            try:
                alone = _entries(expression.values(self._columns(settings[row : row + 1], read)))
            except Exception:
                alone = entries[:0]
            if alone.shape != (1, entries.shape[1]) or not _agree(alone[0], entries, row):
                raise InputError(
                    f"In the formula, {abridged(expression.shown, 100)} depends on the other rows: candidate "
                    f"{row} alone is not coded as it is among the rest. Use center(x), scale(x) or numbers "
                    "of your own, or make it a column of the table."
                )

    def _columns(self, settings: Floats, places: Sequence[int] | None = None) -> dict[str, Any]:
        import pandas as pd

        columns = {}
        for place in range(len(self._factors)) if places is None else places:
            factor = self._factors[place]
            column: Any = settings[:, place]
            if factor.levels is not None:
                column = pd.Categorical.from_codes(
                    column.astype(np.int64), pd.Index(factor.levels), ordered=True
                )
            columns[factor.name] = pd.Series(column, copy=False)
        return columns

    def _values(self, settings: Floats) -> dict[str, Any]:
        columns = self._columns(settings)
        return {key: expression.values(columns) for key, expression in self._parsed.expressions.items()}

    def _matrix(self, spec: Any, settings: Floats) -> Any:
        import pandas as pd

        return spec.get_model_matrix(pd.DataFrame(index=range(len(settings))), context=self._values(settings))

    def _shown(self, name: str) -> str:
        expressions = self._parsed.expressions
        return re.sub(
            r"_factor\d+_", lambda key: expressions[key[0]].shown if key[0] in expressions else key[0], name
        )

    @contextmanager
    def _explained(self, name: str) -> Iterator[None]:
        """What is not finite is reported later."""
        from formulaic.errors import DataMismatchWarning

        with (
            explained(self._parsed.text, name, self._parsed.available),
            filtered("error", category=DataMismatchWarning),
            np.errstate(all="ignore"),
        ):
            yield


def _is_category(values: Any) -> bool:
    """Of formulaic's functions, only those for categories mark a single column."""
    from formulaic import FactorValues

    if isinstance(values, FactorValues):
        return not isinstance(values, dict) and np.ndim(values[:]) == 1
    return hasattr(values, "isin") and values.ndim == 1 and values.dtype.kind == "O"


def _entries(values: Any) -> NDArray[Any]:
    """An expression's values as a table, of labels for a category and otherwise of numbers."""
    if isinstance(values, dict):
        return np.column_stack([column for key, column in values.items() if not str(key).startswith("__")])
    entries = np.asarray(values[:], object) if _is_category(values) else np.asarray(values, np.float64)
    entries = np.atleast_1d(entries)
    return entries.reshape(len(entries), -1)


def _first_of_each(labels: NDArray[Any], shown: str) -> Integers:
    import pandas as pd

    firsts = np.flatnonzero(~pd.Series(labels).duplicated())
    require_few_terms(len(firsts) - 1, exact=False)
    for label in labels[firsts]:
        # formulaic would drop the column of the one, and give the other's rows no level.
        if str(label).startswith("__") or pd.isna(label):
            raise InputError(
                f"In the formula, {shown} has the level {label!r:.60}, which cannot be coded. Rename it."
            )
    return firsts


def _agree(alone: NDArray[Any], entries: NDArray[Any], row: int) -> bool:
    if object in (alone.dtype, entries.dtype):
        return bool((alone == entries[row]).all())
    scale = np.abs(np.nan_to_num(entries[:: 1 + len(entries) // 1000], posinf=0, neginf=0)).max(axis=0)
    return bool(np.isclose(alone, entries[row], rtol=1e-9, atol=1e-12 * scale, equal_nan=True).all())


def _count_terms(terms: list[Any], shapes: dict[str, tuple[int, bool]]) -> int:
    """A product of categories spans the products of each subset of them, and no span is coded twice."""
    spans: dict[frozenset[str], int] = {}
    count = 0
    for term in terms:
        keys = [factor.expr for factor in term.factors if factor.expr in shapes]
        numeric = [key for key in keys if not shapes[key][1]]
        categories = [key for key in keys if shapes[key][1] and shapes[key][0] > 1]
        for size in range(len(categories) + 1):
            for subset in combinations(categories, size):
                if (span := frozenset([*numeric, *subset])) not in spans:
                    spans[span] = math.prod(shapes[key][0] - shapes[key][1] for key in span)
                    count += spans[span]
                if len(spans) > MOST_EXPANDED:
                    require_few_terms(max(count, len(spans)), exact=False)
    require_few_terms(count)
    return count
