"""The Python expressions in a formula, such as log(x): which columns they read, and their values."""

import ast
import keyword
import numbers
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._base.errors import InputError

# Text in quotes, a name in backticks, or a word. Only the second is not Python.
PIECE = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`|(\w+)""")
LOGICAL = ast.Invert | ast.BitAnd | ast.BitOr
MAPPINGS, REPLACINGS = ("map", "apply"), ("where", "mask", "replace")


def _functions() -> dict[str, Any]:
    from formulaic.transforms import TRANSFORMS

    # formulaic's own exp10 is x to the tenth.
    usual = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan}
    mended: dict[str, Any] = {
        "exp10": lambda x: np.power(10.0, x),
        "C": lambda data, *args, **options: TRANSFORMS["C"](_with_used_levels(data), *args, **options),
    }
    return {**usual, **TRANSFORMS, **mended}


def _with_used_levels(values: Any) -> Any:
    """Labels as a series, without a level that was merged into another. What formulaic has marked stays."""
    import pandas as pd

    if type(values) is np.ndarray and values.ndim == 1 and isinstance(next(iter(values), 0), str):
        return pd.Series(values, dtype=object)
    plain = type(values) is pd.Series and values.dtype == "category"
    return values.cat.remove_unused_categories() if plain else values


@dataclass
class Expression:
    """A column, or Python code that reads columns, as a factor of a formula.

    `shown` is its name among the terms. In `tree`, each use of a column is a variable of its own. So no
    column's name can clash with a function's, or with another's. `columns` says what each variable reads. The
    `logical` ones are used with ~, & or |, and the `mapped` ones are turned into other values. Some are
    given `labels` that they may not have had. `state` is what was learnt from the candidates.
    """

    shown: str
    tree: ast.expr
    columns: dict[str, str]
    logical: set[str] = field(default_factory=set)
    mapped: set[str] = field(default_factory=set)
    labels: dict[str, list[str]] = field(default_factory=dict)
    state: dict[str, Any] = field(default_factory=dict)
    statistics: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of_column(cls, name: str) -> "Expression":
        return cls(name, ast.Name("column", ast.Load()), {"column": name})

    @classmethod
    def of_code(cls, code: str, is_column: Callable[[str], bool]) -> "Expression":
        source, quoted, tree = _parsed(code.strip(), is_column)
        if any(isinstance(node, ast.BitXor) for node in ast.walk(tree)):
            raise InputError(
                f"The formula has {code}, where ^ is not a power. Write {code.replace('^', '**')}."
            )
        shown = re.sub(r"_quoted\d+_", lambda found: f"`{quoted.get(found[0], found[0])}`", ast.unparse(tree))
        reader = _ColumnReader(source, quoted, is_column)
        tree = reader.visit(deepcopy(tree))
        logical = {
            child.id
            for node in ast.walk(tree)
            if isinstance(getattr(node, "op", None), LOGICAL)
            for child in ast.iter_child_nodes(node)
            if isinstance(child, ast.Name)
        }
        mapped = {
            node.value.id
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute) and node.attr in MAPPINGS and isinstance(node.value, ast.Name)
        }
        return cls(shown, tree, reader.columns, logical, mapped, _labels_given(tree))

    @property
    def is_column(self) -> bool:
        return isinstance(self.tree, ast.Name) and bool(self.columns)

    def fit(self, columns: Mapping[str, Any]) -> Any:
        """Its values for the candidates. Their statistics, such as x.mean(), then hold for any rows."""
        if not self.is_column:
            self.tree = _Fixer(self, columns).visit(self.tree)
        return self.values(columns)

    def values(self, columns: Mapping[str, Any]) -> Any:
        if self.is_column:
            return columns[next(iter(self.columns.values()))]
        return _with_used_levels(self.evaluate(self.tree, columns, self.state))

    def evaluate(self, tree: ast.expr, columns: Mapping[str, Any], state: dict[str, Any]) -> Any:
        from formulaic.utils.stateful_transforms import stateful_eval

        # Copies, since a function such as log takes a second argument as the place for its result.
        variables = {variable: columns[name].copy() for variable, name in self.columns.items()}
        for variable in self.logical.intersection(variables):
            if variables[variable].isin([0, 1]).all():
                variables[variable] = variables[variable].astype(bool)
        # A categorical column would give categories, even of scores such as {"low": 1, "high": 4}.
        for variable in self.mapped.intersection(variables):
            if variables[variable].dtype == "category":
                variables[variable] = variables[variable].astype(object)
        for variable, labels in self.labels.items():
            if variable in variables and (column := variables[variable]).dtype == "category":
                new = [label for label in labels if label not in column.cat.categories]
                variables[variable] = column.cat.add_categories(new)
        return stateful_eval(ast.unparse(tree), _functions() | self.statistics | variables, None, state, None)


def _labels_given(tree: ast.expr) -> dict[str, list[str]]:
    """The expression's texts, for each variable that is replaced as in c.where(c != "lo", "other")."""
    given: dict[str, list[str]] = {}
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Attribute(ast.Name(variable), method)) if method in REPLACINGS:
                constants = (part.value for part in ast.walk(tree) if isinstance(part, ast.Constant))
                given[variable] = list(dict.fromkeys(text for text in constants if isinstance(text, str)))
    return given


def _parsed(code: str, is_column: Callable[[str], bool]) -> tuple[str, dict[str, str], ast.expr]:
    """As Python, with a variable for each name in backticks. A column such as `yield` may go without them."""
    quoted: dict[str, str] = {}

    def variable(found: re.Match[str], *, keywords: bool) -> str:
        bare = keywords and keyword.iskeyword(found[3] or "") and is_column(found[3])
        if found[2] is None and not bare:
            return found[0]
        quoted[name := f"_quoted{len(quoted)}_"] = found[3] or found[2]
        return name

    with suppress(SyntaxError):
        source = PIECE.sub(lambda found: variable(found, keywords=False), code)
        tree = ast.parse(source, mode="eval").body
        if not any(isinstance(node, ast.Yield) for node in ast.walk(tree)):
            return source, quoted, tree
    source = PIECE.sub(lambda found: variable(found, keywords=True), code)
    return source, quoted, ast.parse(source, mode="eval").body


class _ColumnReader(ast.NodeTransformer):
    """Puts a new variable in the place of each column. What is called is a function, whatever its name."""

    def __init__(self, source: str, quoted: dict[str, str], is_column: Callable[[str], bool]) -> None:
        self._source, self._quoted, self._is_column = source, quoted, is_column
        self._bound: list[str] = []
        self.columns: dict[str, str] = {}

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._quoted:
            return self._variable(self._quoted[node.id], required=True) or node
        if node.id in self._bound or not isinstance(node.ctx, ast.Load):
            return node
        return self._variable(self._as_typed(node)) or node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        return self._variable(self._as_typed(node)) or self._member(node)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        if isinstance(node.func, ast.Name) and node.func.id == "Q" and node.args:
            return self._variable(ast.literal_eval(node.args[0]), required=True) or node
        if not isinstance(node.func, ast.Name):
            node.func = (
                self._member(node.func) if isinstance(node.func, ast.Attribute) else self.visit(node.func)
            )
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(argument) for argument in node.keywords]
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.expr:
        outer, self._bound = self._bound, [*self._bound, *(argument.arg for argument in node.args.args)]
        node.body, self._bound = self.visit(node.body), outer
        return node

    def _member(self, node: ast.Attribute) -> ast.expr:
        owner = node.value.id if isinstance(node.value, ast.Name) else None
        if owner not in ("np", "contr") or not hasattr(_functions()[owner], node.attr):
            node.value = self.visit(node.value)
        return node

    def _as_typed(self, node: ast.expr) -> str:
        """Python folds names that look alike, such as the two signs for micro."""
        return ast.get_source_segment(self._source, node) or ""

    def _variable(self, column: str, *, required: bool = False) -> ast.Name | None:
        if not self._is_column(column):
            if required:
                raise LookupError(f"there is no column {column!r}")
            return None
        self.columns[variable := f"_column{len(self.columns)}_"] = column
        return ast.Name(variable, ast.Load())


class _Fixer(ast.NodeTransformer):
    """Puts a constant in the place of each call that makes one number of whole columns."""

    def __init__(self, expression: Expression, columns: Mapping[str, Any]) -> None:
        self._expression, self._columns = expression, columns

    def visit_Call(self, node: ast.Call) -> ast.AST:
        expression = self._expression
        reads = any(isinstance(part, ast.Name) and part.id in expression.columns for part in ast.walk(node))
        if reads and not (isinstance(node.func, ast.Name) and node.func.id in _functions()):
            # A part may fail alone, and a whole that fails is reported later.
            with suppress(Exception):
                if isinstance(value := expression.evaluate(node, self._columns, {}), numbers.Real):
                    expression.statistics[name := f"_statistic{len(expression.statistics)}_"] = value
                    return ast.Name(name, ast.Load())
        return self.generic_visit(node)
