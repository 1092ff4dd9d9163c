"""Linear conditions on the factors, read from text. The text is parsed, and never run."""

import ast
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn, TypeVar

import numpy as np

from .._base import checks
from .._base.errors import InputError, abridged, either
from .._base.types import Floats

# Each comparison as one or two of the form sign · (left − right) ≤ 0, and whether that is strict.
SIDES: dict[type, tuple[tuple[int, bool], ...]] = {
    ast.LtE: ((1, False),),
    ast.Lt: ((1, True),),
    ast.GtE: ((-1, False),),
    ast.Gt: ((-1, True),),
    ast.Eq: ((1, False), (-1, False)),
}
SIGNS = {"≤": "<=", "≥": ">=", "−": "-", "×": "*", "&&": " and ", "&": " and "}
FUNCTION_CURE = "For any other condition, " + either(
    "pass a function of a table, as in where=lambda t: t.a * t.b <= 1.",
    "list the runs that it allows in a file.",
)
COST_CURE = (
    "Write a sum of multiples of the numeric factors, as in '5 + 2 * temp'; or give the ranges a step, "
    + either("and pass a function of the table.", "and list the runs with their costs in a file.")
)
Read = TypeVar("Read")
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True, eq=False)
class Condition:
    """normal · settings ≤ limit, or < if it is `strict`. `text` is what the user wrote it in."""

    text: str
    normal: Floats
    limit: float
    strict: bool


def read_conditions(texts: Sequence[str], names: Sequence[str], numeric: Sequence[bool]) -> list[Condition]:
    return [condition for text in texts for condition in _Reader(text, names, numeric).conditions()]


def read_linear_form(text: str, names: Sequence[str], numeric: Sequence[bool]) -> Floats:
    """A factor's name, or a sum of multiples of the factors: a slope for each, and then the constant."""
    if text in names and numeric[place := names.index(text)]:
        return np.asarray(np.eye(len(names) + 1)[place])
    return _Reader(text, names, numeric, "cost").linear_form()


class _Reader:
    """One text. A linear form is a vector with an entry for each factor, and then its constant."""

    def __init__(
        self, text: str, names: Sequence[str], numeric: Sequence[bool], kind: str = "condition"
    ) -> None:
        self._text, self._names, self._numeric, self._kind = text, list(names), numeric, kind

    def conditions(self) -> list[Condition]:
        return self._read(lambda node: list(self._comparisons(node)), "2 * temp + time <= 220")

    def linear_form(self) -> Floats:
        return self._read(self._form, "5 + 2 * temp + time")

    def _read(self, reader: Callable[[ast.expr], Read], example: str) -> Read:
        try:
            with np.errstate(all="ignore"):
                return reader(ast.parse(self._source().strip(), mode="eval").body)
        except InputError:
            raise
        except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
            self._refuse("cannot be read", f"Write it as in {example!r}, with odd names in `backticks`.")

    def _refuse(self, fault: str, cure: str) -> NoReturn:
        cure = COST_CURE if self._kind == "cost" and cure.endswith(FUNCTION_CURE) else cure
        raise InputError(f"The {self._kind} {abridged(self._text, 120)!r} {fault}. {cure}") from None

    def _source(self) -> str:
        """As Python, with a plain variable for each factor, whatever its name."""
        words = sorted((name for name in self._names if name[0].isalpha() or name[0] == "_"), key=len)[::-1]
        known = "|".join([*map(re.escape, words), r"[^\W\d][\w.]*"])

        def variable(found: re.Match[str]) -> str:
            name = found[2] if found[1] is None else found[1]
            if name is None or (name in ("and", "or", "not") and name not in self._names):
                return found[0]
            if name not in self._names:
                called = found.string[found.end() :].lstrip().startswith("(")
                cure = FUNCTION_CURE if called else f"The factors are {checks.some_of(self._names)}."
                self._refuse(f"has {abridged(name, 40)!r}, which is not a factor", cure)
            if not self._numeric[place := self._names.index(name)]:
                self._refuse(f"has {name!r}, which is a category", FUNCTION_CURE)
            return f" x{place} "

        source = re.sub(rf"`([^`]*)`|{NUMBER}|({known})(?![\w.])", variable, self._text)
        for sign, meaning in SIGNS.items():
            source = source.replace(sign, meaning)
        return " ".join(re.sub(r"(?<![<>=!])=(?![=<>])", "==", source).split())

    def _comparisons(self, node: ast.expr) -> Iterator[Condition]:
        if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
            for part in node.values:
                yield from self._comparisons(part)
            return
        if isinstance(node, ast.Tuple):
            self._refuse("has a comma", "Join conditions by 'and', and write numbers as in 1200.5.")
        if not isinstance(node, ast.Compare) or any(type(sign) not in SIDES for sign in node.ops):
            self._refuse("is not a comparison by <=, >=, <, > or ==", FUNCTION_CURE)
        forms = [self._form(side) for side in (node.left, *node.comparators)]
        for comparison, left, right in zip(node.ops, forms, forms[1:], strict=False):
            form = left - right
            if not (np.abs(form) < 1e100).all():
                self._refuse("has a number that is not finite", "Correct it.")
            if not form[:-1].any():
                self._refuse("does not depend on any factor", "Correct it, or leave it out.")
            for sign, strict in SIDES[type(comparison)]:
                yield Condition(self._text, sign * form[:-1], float(-sign * form[-1]), strict)

    def _form(self, node: ast.expr) -> Floats:
        form = np.zeros(len(self._names) + 1)
        if isinstance(node, ast.Name):
            form[int(node.id[1:])] = 1
            return form
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            form[-1] = node.value
            return form
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            return self._form(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)
        if isinstance(node, ast.BinOp):
            left, right = self._form(node.left), self._form(node.right)
            left_varies, right_varies = left[:-1].any(), right[:-1].any()
            if isinstance(node.op, ast.Add | ast.Sub):
                return left + right if isinstance(node.op, ast.Add) else left - right
            if isinstance(node.op, ast.Mult) and not (left_varies and right_varies):
                return np.asarray(left * right[-1] if left_varies else left[-1] * right)
            if isinstance(node.op, ast.Div) and not right_varies:
                return np.asarray(left / right[-1])
            if isinstance(node.op, ast.Pow) and not (left_varies or right_varies):
                form[-1] = left[-1] ** right[-1]
                return form
        return self._refuse(
            "is not linear", f"Write a ratio such as a / b <= 2 as a <= 2 * b. {FUNCTION_CURE}"
        )
