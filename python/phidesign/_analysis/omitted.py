"""The terms that a larger model has and a design's model lacks, at the design's runs."""

from collections.abc import Collection
from itertools import product
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.machine import require_memory
from .._base.types import Floats
from .._factors.extent import Extent
from .._models.linear.formula import Formula
from .._models.linear.larger import (
    DEFAULTS,
    centred_term,
    coded_monomial,
    in_span,
    larger_model,
    monomial_labels,
    row_products,
)
from .._models.linear.terms import Term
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
    """Any potential terms; or else the interactions of two factors that the model lacks, or else the squares.
    Where it has a function such as log(x), the powers of x are not missed."""
    if potential := experiment.potential:
        return Omitted(potential.names, potential.rows, potential.terms, potential.centred)
    shaped = {effect.factors for effect in experiment.effects if not effect.polynomial}
    each = (omitted_from(experiment, model, passed_over=shaped) for model in DEFAULTS)
    return next((found for found in each if found.names), nothing_omitted(experiment))


def omitted_from(
    experiment: Experiment, model: str, *, coded: bool = False, passed_over: Collection[tuple[int, ...]] = ()
) -> Omitted:
    """A column is the model's already if the model can fit it everywhere, whatever it is called. A formula's
    products of factors are `coded` as a named model's are, if that is asked for."""
    extent, (points, reference), count = experiment.extent, experiment.all_over(), len(experiment.rows)
    larger = larger_model(model, extent, experiment.settings)
    settings = np.vstack([experiment.settings, points])
    what = f"A larger model of {len(larger.terms):,} terms"
    require_memory(50 * len(settings) * len(larger.terms), what, "Name fewer terms in a formula")
    names, rows = list(larger.terms), larger.rows(settings, "the runs", lambda: None)
    structure = larger.structure()
    if coded and isinstance(larger, Formula):
        names, rows, structure = _recoded(names, rows, structure, extent, settings)
    for run, column in np.argwhere(~np.isfinite(rows[:count]))[:1]:
        raise InputError(f"The term {names[column]!r} is {rows[run, column]} at a run. Leave it out.")
    finite = np.isfinite(rows).all(axis=1)
    extra = ~in_span(np.vstack([experiment.rows, reference])[finite], rows[finite])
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
    centred = tuple(centred_term(term, larger, extent, experiment.settings) for term in terms)
    return Omitted(tuple(names[column] for column in columns), rows[:count, columns], tuple(terms), centred)


def _recoded(
    names: list[str], rows: Floats, structure: list[Term], extent: Extent, settings: Floats
) -> tuple[list[str], Floats, list[Term]]:
    renamed: list[str] = []
    blocks, terms = [rows[:, :0]], []
    for term in structure:
        spelt, columns = [names[column] for column in term.columns], rows[:, term.columns]
        if term.parts and all(part.monomial for part in term.parts):
            spelt = list(map(":".join, product(*(monomial_labels(part, extent) for part in term.parts))))
            parts = [coded_monomial(part, extent, settings) for part in term.parts]
            columns = row_products(parts, len(settings))
        terms.append(term._replace(columns=tuple(range(len(renamed), len(renamed) + len(spelt)))))
        renamed += spelt
        blocks.append(columns)
    return renamed, np.hstack(blocks), terms
