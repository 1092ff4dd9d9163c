"""Reads from an expression's own text that it is a polynomial, and which monomials it may have.

A proof rests on this, so it knows only a few forms, and takes nothing else for a polynomial.
"""

import ast
from collections.abc import Mapping

from .expressions import Expression
from .product_basis import CONSTANT, Support, times

# These give their first argument, shifted and scaled by constants.
AFFINE = ("center", "scale", "standardize")
HIGHEST_POWER = 20


class _NoPolynomialError(Exception):
    """The expression has a form that is not known to be a polynomial."""


def monomials(expression: Expression, settings: Mapping[str, Support]) -> Support | None:
    """`settings` has the support of each numeric column."""
    variables = {variable: settings.get(column) for variable, column in expression.columns.items()}
    try:
        return _support(expression.tree, variables | dict.fromkeys(expression.statistics, CONSTANT))
    except _NoPolynomialError:
        return None


def _support(node: ast.expr, variables: Mapping[str, Support | None]) -> Support:
    def of(part: ast.expr) -> Support:
        return _support(part, variables)

    match node:
        case ast.Name(name) if (known := variables.get(name)) is not None:
            return known
        case ast.Constant(int() | float()):
            return CONSTANT
        case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
            return of(operand)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return of(left) | of(right)
        case ast.BinOp(left, ast.Mult(), right):
            return times(of(left), of(right))
        case ast.BinOp(left, ast.Div(), right) if of(right) == CONSTANT:
            return of(left)
        case ast.BinOp(left, ast.Pow(), right):
            return _power(of(left), right)
        case ast.Call(ast.Attribute(ast.Name("np"), "power"), [base, exponent], []):
            return _power(of(base), exponent)
        case ast.Call(ast.Attribute(ast.Name("np"), "square"), [base], []):
            return times(of(base), of(base))
        case ast.Call(ast.Name("I"), [inner], []):
            return of(inner)
        case ast.Call(ast.Name(name), [inner, *rest], keywords) if name in AFFINE:
            if all(of(arg) == CONSTANT for arg in (*rest, *(keyword.value for keyword in keywords))):
                return of(inner) | CONSTANT
        case ast.Call(ast.Name("poly"), [inner, *rest], keywords):
            named = [option.value for option in keywords if option.arg == "degree"]
            if all(option.arg for option in keywords):
                return _power(of(inner) | CONSTANT, [*rest[:1], *named, ast.Constant(1)][0])
    raise _NoPolynomialError


def _power(base: Support, exponent: ast.expr) -> Support:
    if base == CONSTANT and isinstance(exponent, ast.Constant):
        return CONSTANT
    match exponent:
        case ast.Constant(int() | float() as power) if power in range(HIGHEST_POWER + 1):
            return times(*[base] * int(power))
    raise _NoPolynomialError
