"""For the alias criterion: the same problem, on rows that end with the omitted terms."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.call import Call
from .._base.errors import InputError, PhiDesignWarning, arg
from .._base.filters import filtered
from .._problem.aliasing import AliasObjective
from .._problem.specification import Specification
from .matrices import POTENTIAL_SIZE
from .reading import Keywords, read_specification
from .runs.sheet_columns import column_names
from .units import Layout


def without_potential(keywords: Keywords) -> Keywords:
    """The value is D's for the model alone."""
    if not np.array_equal(keywords.potential_size, POTENTIAL_SIZE):
        raise InputError(
            "The alias criterion does not estimate the potential terms, so they have no "
            f"{arg('potential_size')}. Leave that out."
        )
    return replace(keywords, potential=None)


def read_omitted(
    source: Any, keywords: Keywords, layout: Layout | None, spec: Specification, call: Call
) -> Specification:
    """`spec` is that of the keywords without any `potential`."""
    candidates = spec.candidates
    if keywords.potential is None:
        if (larger := candidates.default_potential()) is None:
            cause = "has every interaction and square" if candidates.linear else "is the rows as they are"
            cure = (
                f"Name larger terms, as in {arg('potential', 'a:b:c')}"
                if candidates.linear
                else "Pass a model"
            )
            raise InputError(
                f"The alias criterion needs terms that the model leaves out, and this one {cause}. {cure}."
            )
        modelled = {factor.name for factor in candidates.factors or ()}
        others = [name for name in column_names(source) if name not in modelled] if candidates.table else ()
        keywords = replace(keywords, potential=larger, keep=others)
    # Whatever is odd about the input has been said already.
    with filtered("ignore", category=PhiDesignWarning):
        wide = read_specification(source, "D", keywords, call, layout)
    terms, omitted, own = spec.pool.width, wide.candidates.potential, spec.objective.target
    target = np.eye(terms) if own is None else own
    effects = target
    if own is None and terms > 1:
        effects = target[:, [name != "Intercept" for name in spec.pool.names or ()]]
    padding, plain = ((0, omitted), (0, 0)), wide.objective
    objective = AliasObjective(
        0,
        np.pad(target, padding),
        plain.base,
        plain.average,
        omitted,
        np.pad(effects, padding),
        dependence=plain.dependence,
    )
    return replace(wide, objective=objective)
