"""A larger model over the factors' ranges: its terms in coded units, and which of them a model lacks."""

from collections.abc import Sequence

import numpy as np

from ..._base.span import Span, column_lengths
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats, Mask
from ..._factors.extent import Extent
from .formula import Formula
from .parsing import ParsedFormula
from .polynomial import NAMES, Polynomial
from .product_basis import helmert
from .terms import Part, Term

# The larger models that are tried in turn where none is named.
DEFAULTS = ("interactions", "quadratic")


def larger_model(
    model: str, extent: Extent, runs: Floats, unread: Sequence[int] = ()
) -> Polynomial | Formula:
    """A named model has no terms in the `unread` factors. A formula can code these `runs` too."""
    settings, mixtures = extent.scattered(1), [list(members) for members in extent.mixtures]
    if (name := model.strip().lower()) in NAMES:
        idle = [place for place, levels in enumerate(extent.levels) if len(levels) == 1]
        return Polynomial(name, extent.factors, settings, mixtures, idle, unread, report_constants=False)
    parsed = ParsedFormula.of(model, [factor.name for factor in extent.factors])
    return Formula(parsed, extent.factors, settings, runs)


def in_span(model: Floats, columns: Floats) -> Mask:
    """Which of the columns are combinations of the model's."""
    basis = np.linalg.qr(model[:, Span.of(triangular_factor(model)).columns])[0]
    misfit = np.linalg.norm(columns - basis @ (basis.T @ columns), axis=0)
    return np.asarray((misfit <= 1e-9 * column_lengths(columns)) & columns.any(axis=0))


def row_products(parts: Sequence[Floats], count: int) -> Floats:
    """Every product of one column from each part, in so many rows."""
    columns = np.ones((count, 1))
    for part in parts:
        columns = (columns[:, :, None] * part[:, None]).reshape(count, columns.shape[1] * part.shape[1])
    return columns


def coded_monomial(part: Part, extent: Extent, settings: Floats, *, centred: bool = False) -> Floats:
    """A monomial in coded units, or a category's contrasts. A share is less its mean if it is `centred`."""
    factors = []
    for place, power in part.powers.items():
        column, group = settings[:, [place]], extent.group_of(place)
        if (levels := extent.factors[place].levels) is not None:
            factors.append(helmert(len(levels)).T[settings[:, place].astype(np.int64)])
        elif len(group) > 1:
            blends = extent.settings_of(group)
            middle = blends[:, group.index(place)].mean() * centred
            factors.append(((column - middle) / blends[0].sum()) ** power)
        else:
            half = extent.highs[place] / 2 - extent.lows[place] / 2
            factors.append(((column - extent.lows[place] - half) / (half or 1)) ** power)
    return row_products(factors, len(settings))


def monomial_labels(part: Part, extent: Extent) -> list[str]:
    """The names of the columns of `coded_monomial`."""
    levels = extent.factors[next(iter(part.powers))].levels
    return [part.name] if levels is None else [f"{part.name}[{level}]" for level in levels[1:]]


def centred_term(term: Term, larger: Polynomial | Formula, extent: Extent, settings: Floats) -> Floats:
    """As a product of parts that each have a mean of 0, so that it has nothing of the lower terms in it."""
    return row_products([_centred(part, larger, extent, settings) for part in term.parts], len(settings))


def _centred(part: Part, larger: Polynomial | Formula, extent: Extent, settings: Floats) -> Floats:
    """The mean is over the levels of the part's factor, or over a sample if it has several."""
    place, *others = part.powers
    if part.monomial and (others or part.powers[place] % 2):
        return coded_monomial(part, extent, settings, centred=True)
    points = extent.scattered(1)[: None if others else 1].repeat(
        1 if others else len(extent.levels[place]), 0
    )
    if not others:
        points[:, place] = extent.levels[place]
    both = np.vstack([settings, points])
    if part.monomial or not isinstance(larger, Formula):
        values = coded_monomial(part, extent, both, centred=True)
    else:
        values = larger.columns_of(part, both)
    spread = values[len(settings) :][np.isfinite(values[len(settings) :]).all(axis=1)]
    return np.asarray(values[: len(settings)] - spread.sum(axis=0) / max(len(spread), 1))
