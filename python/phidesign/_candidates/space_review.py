"""Slips in the way that a space and its model are written. Each is refused, or said aloud."""

import ast
from collections.abc import Mapping, Sequence
from typing import Any

from .._base import checks
from .._base.errors import InputError, InputTypeError, warn
from .._factors.regions.axis import Axis
from .._factors.regions.region import Region
from .._factors.space import Mixture, Range, Space
from .._factors.tables.categories import review_labels
from .._factors.tables.table import Table
from .._models.linear.parsing import ParsedFormula
from .columns import Reading


def refuse_bare_factors(source: Any) -> None:
    """A frame would take a `Range` for the one label of a column."""
    parts = source.values() if isinstance(source, Mapping) else [source]
    for part in (given for given in parts if isinstance(given, Range | Mixture)):
        raise InputTypeError(
            f"A {type(part).__name__} is a part of a space. Pass phidesign.Space(temp=Range(150, 200), ...), "
            "or phidesign.Space(Mixture(...)), as the candidates."
        )


def review_space(space: Space, region: Region, readings: Sequence[Reading], *, curved: bool) -> None:
    """`readings` are those of the model and of any potential."""
    import pandas as pd

    for axis in region.axes:
        if not axis.ordered and any(axis.name in reading.plain for reading in readings):
            review_labels(Table(pd.DataFrame({axis.name: axis.labels}), "the Space"), axis.name)
    for parsed in (reading.parsed for reading in readings if reading.parsed):
        _refuse_endless_categories(region, parsed)
    # Two levels serve as well as the range between them, until a model bends or a condition cuts.
    cut = {axis.name for axis, normals in zip(region.axes, region.normals.T, strict=True) if normals.any()}
    doubted = [name for name in space._pairs if curved or region.functions or name in cut]
    if doubted:
        low, high = space.factors[doubted[0]]
        raise InputError(
            f"A pair of numbers in round brackets, as for {checks.some_of(doubted, 4)}, could be a range or "
            f"two levels. For any setting between, write Range({low}, {high}); for just those, "
            f"[{low}, {high}]."
        )
    for name, given in space.factors.items():
        if isinstance(given, Range) and given.step:
            _review_step(name, given)


def _review_step(name: str, given: Range) -> None:
    axis = Axis.of(name, given)
    if given.high - axis.high > 1e-6 * axis.step:
        warn(
            f"The steps of {axis.step:.10g} in {name} stop at {axis.high:.10g}, short of {given.high:.10g}. "
            f"To reach it, use a step such as {(given.high - given.low) / axis.count:.10g}; otherwise end "
            f"the range at {axis.high:.10g}."
        )


def _refuse_endless_categories(region: Region, parsed: ParsedFormula) -> None:
    continuous = {axis.name for axis in region.axes if axis.continuous}
    for expression in parsed.expressions.values():
        match expression.tree:
            case ast.Call(ast.Name("C"), [ast.Name(variable), *_]):
                if (name := expression.columns.get(variable)) in continuous:
                    raise InputError(
                        f"The formula has {expression.shown}, but {name!r} is continuous and so has no "
                        "levels. Give it a step or a list of levels, or leave out the C."
                    )
