"""Fits a `GLM` or a `Nonlinear` to the candidates' factors."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, arg
from .._base.types import Floats
from .._factors.regions.region import Region
from .._factors.tables.factors import Factor
from .._factors.tables.table import Table
from .._models import tuning
from .._models.glm import GLM, WeightedRows
from .._models.linear.formula import Formula
from .._models.linear.polynomial import Polynomial
from .._models.nonlinear.gradients import Gradients
from .labels import TermLabels


def weighted_rows(glm: GLM, linear: Polynomial | Formula | None, factors: Sequence[Factor]) -> WeightedRows:
    """With the coefficients in the order of the terms."""
    terms, guesses = linear.terms if linear else tuple(factor.name for factor in factors), glm._guesses
    count = guesses.parameters.shape[1]
    if not guesses.names and count != len(terms):
        turned = " Each draw is a row, so pass the transpose." * (len(guesses) == len(terms) > 1)
        raise InputError(
            f"The model has the {len(terms)} terms {checks.some_of(terms, 30, 350)}, but "
            f"{arg('coefficients')} has {count}. Give one for each term, in that order or by name.{turned}"
        )
    order = list(range(count))
    if guesses.names:
        labels = TermLabels(terms, linear.aliases if linear else {}, len(terms))
        order = labels.order(guesses.names, "coefficients")
    return WeightedRows(
        glm, linear, factors, replace(guesses, names=terms, parameters=guesses.parameters[:, order])
    )


def seek_kinks(
    model: Gradients, region: Region, points: Floats, settings_at: Callable[[Floats], Floats]
) -> None:
    """Along lines between some of the region's `points`, on which only the continuous factors change."""
    free = np.array([axis.continuous for axis in region.axes])
    if not free.any():
        return
    drawn = np.random.default_rng(0).integers(len(points), size=(2, tuning.LINES))
    lows, highs = np.hstack([drawn, [points[:, free].argmin(axis=0), points[:, free].argmax(axis=0)]])
    ends = np.where(free, points[highs], points[lows])
    model.seek_kinks(points[lows], ends, region.contains, settings_at)


@contextmanager
def hinting_at_keep() -> Iterator[None]:
    """A function is given every column, and the one at fault may be only names or notes."""
    try:
        yield
    except InputError as error:
        cure = f"If the function does not read that column, name it in {arg('keep')}."
        raise InputError(f"{error} {cure}") from None


def function_table(factors: Sequence[Factor], like: Table) -> Callable[[Floats], Any]:
    """Makes pandas frames from settings. A column of whole numbers or booleans in `like` stays one if it
    can."""
    import pandas as pd

    kinds = [like.values(factor.name).dtype if factor.levels is None else None for factor in factors]

    def column(factor: Factor, kind: Any, settings: Floats) -> Any:
        if factor.levels is not None:
            return pd.Series(list(factor.levels)).to_numpy()[settings.astype(np.int64)]
        whole = {"b": bool, "i": np.int64, "u": np.int64}.get(kind.kind)
        return settings.astype(whole) if whole and (settings.astype(whole) == settings).all() else settings

    def frame(settings: Floats) -> Any:
        given = zip(factors, kinds, settings.T, strict=True)
        return pd.DataFrame(
            {factor.name: column(factor, kind, at) for factor, kind, at in given if not np.isnan(at[0])}
        )

    return frame
