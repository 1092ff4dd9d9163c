"""The terms that a larger model has and a design's model lacks, at the design's runs."""

from collections.abc import Collection
from itertools import product
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.machine import require_memory
from .._base.span import Span, column_lengths
from .._base.spectrum import triangular_factor
from .._base.types import Floats, Mask
from .._factors.extent import Extent
from .._models.linear.formula import Formula
from .._models.linear.parsing import ParsedFormula
from .._models.linear.polynomial import NAMES, Polynomial
from .._models.linear.product_basis import helmert
from .._models.linear.terms import Part, Term
from .experiment import Experiment


class Omitted(NamedTuple):
    """The columns' `names` and their `rows`, and the `terms` that they make up.

    Each term is also there `centred`: as a product of parts that each have a mean of 0, so that it has
    nothing of the lower terms in it, whatever the units. A `shift` between batches is one more column, the
    last, which is in no term.
    """

    names: tuple[str, ...]
    rows: Floats
    terms: tuple[Term, ...]
    centred: tuple[Floats, ...] = ()
    shift: bool = False


def nothing_omitted(experiment: Experiment) -> Omitted:
    return Omitted((), experiment.rows[:, :0], ())


def omitted_by_default(experiment: Experiment) -> Omitted:
    """The interactions of two factors that the model lacks, or else the squares. Where it has a function such
    as log(x), the powers of x are not missed."""
    shaped = {effect.factors for effect in experiment.effects if not effect.polynomial}
    found = omitted_from(experiment, "interactions", passed_over=shaped)
    return found if found.names else omitted_from(experiment, "quadratic", passed_over=shaped)


def omitted_from(
    experiment: Experiment, model: str, *, coded: bool = False, passed_over: Collection[tuple[int, ...]] = ()
) -> Omitted:
    """A column is the model's already if the model can fit it everywhere, whatever it is called. A formula's
    products of factors are `coded` as a named model's are, if that is asked for."""
    extent, (points, reference), count = experiment.extent, experiment.all_over(), len(experiment.rows)
    larger, settings = _coder(model, extent, experiment.settings), np.vstack([experiment.settings, points])
    what = f"A larger model of {len(larger.terms):,} terms"
    require_memory(50 * len(settings) * len(larger.terms), what, "Name fewer terms in a formula")
    names, rows = list(larger.terms), larger.rows(settings, "the runs", lambda: None)
    structure = larger.structure()
    if coded and isinstance(larger, Formula):
        names, rows, structure = _recoded(names, rows, structure, extent, settings)
    for run, column in np.argwhere(~np.isfinite(rows[:count]))[:1]:
        raise InputError(f"The term {names[column]!r} is {rows[run, column]} at a run. Leave it out.")
    finite = np.isfinite(rows).all(axis=1)
    extra = ~_fitted(np.vstack([experiment.rows, reference])[finite], rows[finite])
    # With no intercept or no lower terms, the model's x or x:z is not the coded one, but it is not left out.
    known = {effect.name for effect in experiment.effects if len(effect.columns) == 1}
    terms: list[Term] = []
    columns: list[int] = []
    for term in structure:
        # At two levels x² is a line, but the caller who names it wants to see with what it is confounded.
        hidden = any(power == 2 == len(extent.levels[place]) for place, power in term.powers.items())
        kept = [c for c in term.columns if extra[c] or (hidden and names[c] not in experiment.terms)]
        if kept and term.name not in known and tuple(sorted(term.powers)) not in passed_over:
            terms.append(term._replace(columns=tuple(range(len(columns), len(columns) + len(kept)))))
            columns += kept
    centred = tuple(
        _product([_centred(part, larger, extent, experiment.settings) for part in term.parts], count)
        for term in terms
    )
    return Omitted(tuple(names[column] for column in columns), rows[:count, columns], tuple(terms), centred)


def _coder(model: str, extent: Extent, runs: Floats) -> Polynomial | Formula:
    settings, mixtures = extent.scattered(1), [list(members) for members in extent.mixtures]
    if (name := model.strip().lower()) in NAMES:
        idle = [place for place, levels in enumerate(extent.levels) if len(levels) == 1]
        return Polynomial(name, extent.factors, settings, mixtures, idle, report_constants=False)
    parsed = ParsedFormula.of(model, [factor.name for factor in extent.factors])
    return Formula(parsed, extent.factors, settings, runs)


def _fitted(model: Floats, columns: Floats) -> Mask:
    """Which of the columns are combinations of the model's."""
    basis = np.linalg.qr(model[:, Span.of(triangular_factor(model)).columns])[0]
    misfit = np.linalg.norm(columns - basis @ (basis.T @ columns), axis=0)
    return np.asarray((misfit <= 1e-9 * column_lengths(columns)) & columns.any(axis=0))


def _product(parts: list[Floats], count: int) -> Floats:
    """Every product of one column from each part."""
    columns = np.ones((count, 1))
    for part in parts:
        columns = (columns[:, :, None] * part[:, None]).reshape(count, -1)
    return columns


def _coded(part: Part, extent: Extent, settings: Floats, *, centred: bool = False) -> Floats:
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
    return _product(factors, len(settings))


def _centred(part: Part, larger: Polynomial | Formula, extent: Extent, settings: Floats) -> Floats:
    """The mean is over the levels of the part's factor, or over a sample if it has several."""
    place, *others = part.powers
    if part.monomial and (others or part.powers[place] % 2):
        return _coded(part, extent, settings, centred=True)
    points = extent.scattered(1)[: None if others else 1].repeat(
        1 if others else len(extent.levels[place]), 0
    )
    if not others:
        points[:, place] = extent.levels[place]
    both = np.vstack([settings, points])
    if part.monomial or not isinstance(larger, Formula):
        values = _coded(part, extent, both, centred=True)
    else:
        values = larger.columns_of(part, both)
    spread = values[len(settings) :][np.isfinite(values[len(settings) :]).all(axis=1)]
    return np.asarray(values[: len(settings)] - spread.sum(axis=0) / max(len(spread), 1))


def _recoded(
    names: list[str], rows: Floats, structure: list[Term], extent: Extent, settings: Floats
) -> tuple[list[str], Floats, list[Term]]:
    def labels(part: Part) -> list[str]:
        levels = extent.factors[next(iter(part.powers))].levels
        return [part.name] if levels is None else [f"{part.name}[{level}]" for level in levels[1:]]

    renamed: list[str] = []
    blocks, terms = [rows[:, :0]], []
    for term in structure:
        spelt, columns = [names[column] for column in term.columns], rows[:, term.columns]
        if term.parts and all(part.monomial for part in term.parts):
            spelt = [":".join(some) for some in product(*map(labels, term.parts))]
            columns = _product([_coded(part, extent, settings) for part in term.parts], len(settings))
        terms.append(term._replace(columns=tuple(range(len(renamed), len(renamed) + len(spelt)))))
        renamed += spelt
        blocks.append(columns)
    return renamed, np.hstack(blocks), terms
