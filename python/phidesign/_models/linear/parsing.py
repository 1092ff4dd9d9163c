"""From a formula's text to its terms, by formulaic's parser. No term is built until all are counted."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import Any

from ..._base import checks
from ..._base.errors import InputError, abridged
from ..._base.machine import figure
from .expressions import Expression
from .polynomial import NAMES

MOST_TERMS = 5000
# A product stops at this many, which leaves room for terms that are taken out again.
MOST_EXPANDED = 4 * MOST_TERMS


@dataclass(frozen=True)
class ParsedFormula:
    """A formula, read but not yet built. Its `terms` are formulaic's, and their factors are literals or else
    the keys of `expressions`.

    The `implied` columns are there only because a dot stands for them.
    """

    text: str
    terms: list[Any]
    expressions: dict[str, Expression]
    implied: set[str]
    available: Sequence[str]

    @classmethod
    def of(cls, text: str, columns: Sequence[str], aside: Collection[str] = ()) -> "ParsedFormula":
        """A dot stands for every column but the response and those `aside`."""
        with explained(text, "candidates", columns):
            known, keys = set(columns), _Keys()
            left, right = _sides(text)
            _refuse_false_powers(right)
            words = [_word(token, known.__contains__, keys) for token in right]
            named = {name for expression in keys.expressions.values() for name in expression.columns.values()}
            response = _mentioned(left, known.__contains__)
            rest = [name for name in columns if name not in aside and name not in response] * ("." in words)
            # A term less itself is how to write no term at all.
            dot = " + ".join(keys.of(Expression.of_column(name)) for name in rest) or "none - none"
            parsed = _parser().get_terms(" ".join(f"({dot})" if word == "." else word for word in words)).root
            if not hasattr(parsed, "isdisjoint"):
                raise ValueError("it has several parts")
        terms = list(parsed)
        require_few_terms(len(terms))
        used = {factor.expr for term in terms for factor in term.factors}
        expressions = {key: expression for key, expression in keys.expressions.items() if key in used}
        return cls(text, terms, expressions, set(rest) - named, columns)

    @property
    def columns(self) -> list[str]:
        """The columns that the terms read, in the table's order."""
        used = {name for expression in self.expressions.values() for name in expression.columns.values()}
        return [name for name in self.available if name in used]

    @property
    def plain(self) -> set[str]:
        """The columns that are terms with no function of them."""
        return {name for one in self.expressions.values() if one.is_column for name in one.columns.values()}


def names_in(text: str) -> set[str]:
    """All that could be a column, on either side. Faults are left for `ParsedFormula` to name."""
    with suppress(Exception):
        # In x.size the column is x, and in speed.rpm it is the whole.
        readings = (lambda name: True, lambda name: "." not in name)
        return {name for reading in readings for name in _mentioned(chain(*_sides(text)), reading)}
    return set()


def responses_in(text: str) -> set[str]:
    """All that could be a column on the left of a formula's ~."""
    with suppress(Exception):
        return set(_mentioned(_sides(text)[0], lambda name: True))
    return set()


def require_few_terms(count: float, *, exact: bool = True) -> None:
    if count > MOST_TERMS:
        raise InputError(
            f"The formula has {'' if exact else 'at least '}{figure(count)} terms, and the limit is "
            f"{MOST_TERMS:,}. Use a lower power, fewer factors, or fewer levels."
        )


@contextmanager
def explained(text: str, name: str, columns: Sequence[str]) -> Iterator[None]:
    """A formula is code, and may fail in any way."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n")[0].partition(" They are being")[0]
        cause = re.sub(r"\b_(factor|column|quoted)\d+_", "...", cause)
        raise InputError(
            f"The model {abridged(text, 80)!r} cannot be applied to {name}: "
            f"{abridged(cause, 160).rstrip('.')}. A model is {', '.join(map(repr, NAMES))} or a formula in "
            f"the columns {checks.some_of(columns, room=130)}; put a name that has spaces in `backticks`."
        ) from error


class _Keys:
    """A plain name for each different expression, so that the parser meets none of the table's."""

    def __init__(self) -> None:
        self.expressions: dict[str, Expression] = {}
        self._keys: dict[tuple[str, bool], str] = {}

    def of(self, expression: Expression) -> str:
        key = self._keys.setdefault((expression.shown, expression.is_column), f"_factor{len(self._keys)}_")
        self.expressions.setdefault(key, expression)
        return key


def _sides(text: str) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    """The kind and the text of each token of the response, and of the model."""
    from formulaic.errors import FormulaSyntaxError
    from formulaic.parser.algos.tokenize import tokenize

    def tokens(part: str) -> list[tuple[str, str]]:
        return [(token.kind.value, token.token) for token in tokenize(part)]

    # The response has not been measured yet, so it may be any words, such as yield (%).
    for tilde in re.finditer("~", text):
        left, right = text[: tilde.start()], text[tilde.end() :]
        if left.count("`") % 2 or any(left.count(pair[0]) > left.count(pair[1]) for pair in ("()", "{}")):
            continue
        response = [("name", left.strip())]
        with suppress(FormulaSyntaxError):
            response += tokens(left)
        return response, tokens(right)
    return [], tokens(text)


def _word(token: tuple[str, str], is_column: Callable[[str], bool], keys: _Keys) -> str:
    kind, text = token
    if kind == "python":
        return keys.of(Expression.of_code(text, is_column))
    if kind == "name" and not is_column(text):
        raise LookupError(f"there is no column {text!r}")
    if kind == "name":
        return keys.of(Expression.of_column(text))
    if "~" in text and kind == "operator":
        raise ValueError("it has a second ~")
    return f"%{text}%" if kind == "operator" and text.isalpha() else text


def _mentioned(tokens: Iterable[tuple[str, str]], is_column: Callable[[str], bool]) -> set[str]:
    names = set()
    for kind, text in tokens:
        if kind == "name":
            names.add(text)
        elif kind == "python":
            with suppress(SyntaxError, LookupError, InputError):
                names.update(Expression.of_code(text, is_column).columns.values())
    return names


@cache
def _parser() -> Any:
    """formulaic's parser, with products that drop repeats as they go. Its own (a + … + h)**8 makes 8⁸."""
    from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
    from formulaic.parser.types import Operator, OrderedSet

    products: dict[str, Callable[[Any, Any], Any]] = {
        ":": lambda left, right: OrderedSet(_products(left, right)),
        "*": lambda left, right: OrderedSet([*left, *right, *_products(left, right)]),
        "**": lambda terms, power: OrderedSet(_power(terms, power)),
        "^": lambda terms, power: OrderedSet(_power(terms, power)),
    }
    operators = [
        Operator(
            old.symbol,
            arity=2,
            precedence=old.precedence,
            associativity=old.associativity,
            to_terms=products[old.symbol],
        )
        if old.symbol in products
        else old
        for old in DefaultOperatorResolver().operators
    ]
    resolver = type("Resolver", (DefaultOperatorResolver,), {"operators": operators})
    return DefaultFormulaParser(operator_resolver=resolver())


def _products(left: Iterable[Any], right: Iterable[Any]) -> list[Any]:
    """A term is a set of factors, held as the bits of a number while repeats are sought."""
    bits: dict[str, int] = {}

    def masked(terms: Iterable[Any]) -> list[tuple[int, Any]]:
        return [(sum(bits.setdefault(f.expr, 1 << len(bits)) for f in term.factors), term) for term in terms]

    found: dict[int, tuple[Any, Any]] = {}
    seconds = masked(right)
    for mask, first in masked(left):
        for other, second in seconds:
            if mask | other not in found:
                found[mask | other] = first, second
        if len(found) > MOST_EXPANDED:
            require_few_terms(len(found), exact=False)
    return [first * second for first, second in found.values()]


def _power(terms: Any, exponent: Any) -> list[Any]:
    if not (text := "+".join(map(str, exponent))).isdecimal():
        raise ValueError("a power of terms must be a whole number from 1 up")
    result = list(terms)
    for _ in range(min(int(text), len(result)) - 1):
        result = _products(result, terms)
    return result


def _refuse_false_powers(tokens: list[tuple[str, str]]) -> None:
    """In a formula, x**2, x^2 and x*x all mean x crossed with itself, which is x."""
    for place, (kind, text) in enumerate(tokens):
        if kind not in ("name", "python"):
            continue
        after = place + 1
        while (
            after < len(tokens)
            and 2 * place >= after
            and (tokens[2 * place - after][1], tokens[after][1]) == ("(", ")")
        ):
            after += 1
        operator, operand = ([text for _, text in tokens[after : after + 2]] + ["", ""])[:2]
        if operator in ("**", "^") or (operator in ("*", ":") and operand == text):
            column = text if kind == "python" or text.isidentifier() else f"`{text}`"
            raise InputError(
                f"In a formula, {column}{operator}{operand} silently means just {column}. For a power, write "
                f"I({column}**{operand if operator in ('**', '^') else 2})."
            )
