"""Refuses candidates from which no design can estimate the model, with the likeliest cause and its cure."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import numpy as np
import scipy.linalg

from .._base.call import Call
from .._base.errors import InputError, InputTypeError, abridged
from .._base.kinds import is_frame
from .._base.span import Span
from .._base.spectrum import triangular_factor
from .._base.types import Floats
from .._factors.roles import LEVELS_CURE, MOST_LISTED_LEVELS, keep_cure, lists_levels
from .._factors.table import Table
from .._pool.pool import Pool
from .candidates import Candidates
from .space_candidates import SpaceCandidates
from .space_keywords import refuse_thin

# With more terms than this and too few rows, no one wants to know which terms are dependent.
MOST_NAMED = 20


def checked_span(
    candidates: Candidates, base: Floats, target: Floats | None, call: Call, *, project: bool
) -> Span:
    """What the candidates and the base can estimate. It has the target, or every term unless `project`."""
    try:
        return _span(candidates, base, target, project=project)
    except InputError:
        if isinstance(candidates, SpaceCandidates):
            refuse_thin(candidates, base, target, call)
        raise


def _span(candidates: Candidates, base: Floats, target: Floats | None, *, project: bool) -> Span:
    pool, whole = candidates.pool, not project and target is None
    if whole and pool.width > max(pool.size + len(base), MOST_NAMED):
        raise InputError(
            f"{pool.size:,} candidates{' and what is already known' * bool(len(base))} cannot estimate "
            f"{pool.width:,} terms. {_fewer_terms(candidates)}{candidates.advice}"
        )
    span = Span.of(triangular_factor(np.vstack([base, pool.factor])) if len(base) else pool.factor)
    if not span.rank or (whole and span.rank < pool.width):
        _refuse_dependent(span, candidates, len(base))
    if target is not None and span.lacks(target):
        raise InputError(
            f"No design can estimate the target, since the candidates have rank {span.rank} of {pool.width}: "
            f"{_dependent_groups(span, pool)[0]}. Choose a target within their span, or add candidates."
        )
    return span


@contextmanager
def hinting_at_grid(source: Any) -> Iterator[None]:
    """A table that lists each factor's levels fails in many ways, and the usual cure misleads for all."""
    try:
        yield
    except InputError as error:
        listing = False
        with suppress(InputError, InputTypeError):
            if is_frame(source) and (table := Table(source, "candidates")).size <= MOST_LISTED_LEVELS:
                listing = lists_levels([table.values(name).tolist() for name in table.names])
        if not listing:
            raise
        raise InputError(f"{error} {LEVELS_CURE}") from None


def _fewer_terms(candidates: Candidates) -> str:
    if candidates.coded:
        return "Use a smaller model or more candidates, or give a prior, as in prior=0.01."
    return (
        "Give a prior, as in prior=0.01, or use the first few principal components as the columns. If the "
        "columns are the candidates, pass the transpose."
    )


def _dependent_groups(span: Span, pool: Pool) -> tuple[str, list[int]]:
    """The dependencies in words, and columns that could be left out."""
    basis = span.outside
    # In reduced form each combination involves as few columns as it can. Later columns are spared first.
    order = np.geomspace(1e-3, 1, pool.width)
    pivots = scipy.linalg.qr(basis * order, pivoting=True, mode="r")[1][: len(basis)]
    groups = sorted(
        np.flatnonzero(np.abs(row) > 1e-6).tolist() for row in np.linalg.solve(basis[:, pivots], basis)
    )
    findings = [
        f"column {pool.label(group[0])} is all zeros"
        if len(group) == 1
        else f"columns {_listed(group, pool)} are dependent"
        for group in groups[:3]
    ]
    shown = findings if len("".join(findings)) < 180 else findings[:1]
    more = f"; and {len(groups) - len(shown)} more" if len(groups) > len(shown) else ""
    return "; ".join(shown) + more, sorted(pivots.tolist())


def _listed(columns: list[int], pool: Pool) -> str:
    labels = [abridged(pool.label(column), 40) for column in columns[:6]]
    if len(columns) > 6:
        labels[4:] = [f"{len(columns) - 4:,} more"]
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def _refuse_dependent(span: Span, candidates: Candidates, known: int) -> NoReturn:
    pool, roles, factors = candidates.pool, candidates.roles, candidates.factors or ()
    findings, spare = _dependent_groups(span, pool)
    terms = set(pool.names or ())
    runs, more = (
        ("The runs of the Space", "levels")
        if isinstance(candidates, SpaceCandidates)
        else ("candidates",) * 2
    )
    constants = [
        p for p in (roles.constants if roles and candidates.coded else ()) if factors[p].name in terms
    ]
    shares = any({"Intercept", *(factors[p].name for p in own)} <= terms for own in candidates.mixtures)
    if roles and constants and pool.size > 1:
        names = [factors[place].name for place in constants]
        how = keep_cure(names, candidates.keep) if roles.are_implied(names) else "take it out of the formula"
        cure = f"{roles.constant_columns(constants)}, so {how}, or add candidates in which it varies."
    elif shares:
        cure = "A mixture's shares have a fixed sum, so add - 1 to the formula and leave out their squares."
    elif pool.size + known < pool.width:
        cure = f"There are only {pool.size} candidates. {_fewer_terms(candidates)}"
    else:
        how = (
            f"Write a formula without {_listed(spare, pool)}"
            if candidates.coded
            else f"Leave out {_listed(spare, pool)}"
        )
        project = ", or pass on_singular='project' to work in their span" if span.rank else ""
        cure = f"{how}, or add {more} that tell the columns apart{project}."
    raise InputError(
        f"{runs}{', with the prior and existing runs,' if known else ''} have rank {span.rank} of "
        f"{pool.width}, so no design of any size can estimate every term: {findings}. "
        f"{cure}{candidates.advice}"
    )
