"""Refuses candidates from which no design can estimate the model, with the likeliest cause and its cure."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import numpy as np
import scipy.linalg

from .._base.bundles import stacked
from .._base.call import Call
from .._base.errors import InputError, InputTypeError, abridged, arg, either
from .._base.kinds import is_frame
from .._base.span import Span, column_lengths
from .._base.spectrum import least_squares, triangular_factor
from .._base.types import Floats
from .._candidates.candidates import Candidates
from .._candidates.pool.pool import Pool
from .._candidates.space import SpaceCandidates
from .._factors.tables.roles import LEVELS_CURE, MOST_LISTED_LEVELS, keep_cure, lists_levels
from .._factors.tables.table import Table
from .._models.glm import WeightedRows
from .._models.local import LocalModel
from .._problem.sufficiency import weak_prior
from .spaces import refuse_thin

# With more terms than this and too few rows, no one wants to know which terms are dependent.
MOST_NAMED = 20


def checked_span(
    candidates: Candidates, base: Floats, target: Floats | None, call: Call, *, project: bool
) -> Span:
    """What the candidates and the base can estimate. It has the target, or every term unless `project`."""
    try:
        if local := candidates.local:
            excused = project or (target is not None and candidates.pool.scenarios == 1 and not local.slow)
            scenario = local.scenarios.typical if excused else _require_identified(candidates, local, base)
            candidates, base = candidates.under(scenario), base[scenario] if base.ndim == 3 else base
            target, project = (target, project) if excused else (None, False)
        return _span(candidates, base, target, project=project)
    except InputError:
        if isinstance(candidates, SpaceCandidates) and not candidates.local:
            refuse_thin(candidates, base, target, call)
        raise


def lift_onto(span: Span, candidates: Candidates, base: Floats, target: Floats | None) -> Floats:
    """What takes any row to the coordinates `span.columns` of its projection, in each scenario."""
    if (local := candidates.local) is None or base.ndim == 2:
        return np.asarray(np.linalg.pinv(span.expansion(), rcond=0))
    lifts = []
    for scenario, factor in enumerate(triangular_factor(stacked(base, candidates.pool.factor))):
        whole, kept = (
            Span.of(triangular_factor(rows), None, local.dependence)
            for rows in (factor, factor[:, span.columns])
        )
        if not whole.rank == kept.rank == span.rank or (target is not None and whole.lacks(target)):
            raise InputError(
                f"With {local.scenarios.in_words(scenario)}, the candidates estimate other things than with "
                f"the typical guess, so {arg('on_singular', 'project')} has no one span to work in. Leave "
                "out that guess, or give a prior."
            )
        lifts.append(np.linalg.pinv(least_squares(factor[:, span.columns], factor), rcond=0))
    return np.array(lifts)


def _span(candidates: Candidates, base: Floats, target: Floats | None, *, project: bool) -> Span:
    pool, whole = candidates.pool.readings, not project and target is None
    if whole and pool.width > max(pool.size + len(base), MOST_NAMED):
        raise InputError(
            f"{pool.size:,} candidates{' and what is already known' * bool(len(base))} cannot estimate "
            f"{pool.width:,} terms. {_fewer_terms(candidates)}{candidates.advice}"
        )
    factor = triangular_factor(np.vstack([base, pool.factor])) if len(base) else pool.factor
    dependence = candidates.local.dependence if candidates.local and project else candidates.dependence
    span = Span.of(factor, dependence=dependence)
    if not span.rank or (whole and span.rank < pool.width):
        _refuse_dependent(span, candidates, len(base))
    if target is not None and span.lacks(target):
        raise InputError(
            f"No design can estimate the target, since the candidates have rank {span.rank} of {pool.width}: "
            f"{_dependent_groups(span, pool)[0]}. Choose a target within their span, or add candidates."
        )
    return span


def _require_identified(candidates: Candidates, local: LocalModel, base: Floats) -> int:
    """Refuses parameters that cannot be told apart under some scenario.

    It returns a scenario for the usual check, which is one that fails if a GLM's predictor is to blame.
    """
    pool, scenarios = candidates.pool, local.scenarios
    factors = triangular_factor(stacked(base, pool.factor)).reshape(-1, pool.width, pool.width)
    dependence = local.dependence
    least = np.linalg.svdvals(factors / column_lengths(factors)[:, None])[:, -1]
    if not (failing := np.flatnonzero(least <= dependence)).size:
        return scenarios.typical
    scenario = int(failing[np.argmin(least[failing])])
    span, guess = Span.of(factors[scenario], dependence=dependence), scenarios.in_words(scenario)
    where = "in this Space" if isinstance(candidates, SpaceCandidates) else "at these candidates"
    if isinstance(local, WeightedRows):
        rows = local.unweighted(candidates.settings(np.arange(pool.size)), "candidates", lambda: None)
        if Span.of(triangular_factor(rows)).rank <= span.rank:
            return scenario
        raise InputError(
            f"With {guess}, the GLM's weights all but vanish at so many settings that the rest have rank "
            f"{span.rank} of {pool.width}, and the coefficients cannot be told apart. Add settings where the "
            "outcome is in doubt, or check the coefficients against the model's coding."
        )
    groups = _groups(span, pool, max(1e-6, 30 * dependence))[0]
    findings = [
        f"{pool.label(group[0])} has no effect"
        if len(group) == 1
        else f"{_listed(group, pool)} have the same effect"
        for group in groups[:3]
    ]
    rough = f", as far as derivatives that are good to {local.error:.0e} can show" * (local.error > 1e-6)
    raise InputError(
        f"The parameters cannot be told apart {where}, with {guess}: {'; '.join(findings)}{rough}. Fix or "
        "merge some in the function, add settings or responses that tell them apart, change a guess of 0, or "
        "give a prior."
    )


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
        return f"Use a smaller model or more candidates, or give a prior, as in {weak_prior(candidates)}."
    return (
        f"Give a prior, as in {weak_prior(candidates)}, or use the first few principal components as the "
        f"columns.{either(' If the columns are the candidates, pass the transpose.')}"
    )


def _groups(span: Span, pool: Pool, least: float = 1e-6) -> tuple[list[list[int]], list[int]]:
    """The columns that have more than the `least` part in each dependency, and those that could be left
    out."""
    basis = span.outside
    # In reduced form each combination involves as few columns as it can. Later columns are spared first.
    order = np.geomspace(1e-3, 1, pool.width)
    pivots = scipy.linalg.qr(basis * order, pivoting=True, mode="r")[1][: len(basis)]
    reduced = np.linalg.solve(basis[:, pivots], basis)
    groups = [np.flatnonzero(np.abs(row) > min(least, 0.5)).tolist() for row in reduced]
    return sorted(groups), sorted(pivots.tolist())


def _dependent_groups(span: Span, pool: Pool) -> tuple[str, list[int]]:
    """The dependencies among the columns in words, and the columns that could be left out."""
    groups, spare = _groups(span, pool)
    findings = [
        f"column {pool.label(group[0])} is all zeros"
        if len(group) == 1
        else f"columns {_listed(group, pool)} are dependent"
        for group in groups[:3]
    ]
    shown = findings if len("".join(findings)) < 180 else findings[:1]
    more = f"; and {len(groups) - len(shown)} more" if len(groups) > len(shown) else ""
    return "; ".join(shown) + more, spare


def _listed(columns: list[int], pool: Pool) -> str:
    labels = [abridged(pool.label(column), 40) for column in columns[:6]]
    if len(columns) > 6:
        labels[4:] = [f"{len(columns) - 4:,} more"]
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def _refuse_dependent(span: Span, candidates: Candidates, known: int) -> NoReturn:
    pool, roles, factors = candidates.pool.readings, candidates.roles, candidates.factors or ()
    findings, spare = _dependent_groups(span, pool)
    terms = set(pool.names or ())
    space = isinstance(candidates, SpaceCandidates)
    runs, more = ("The runs of the Space", "levels") if space else ("candidates", "candidates")
    constants = [p for p in roles.constants if factors[p].name in terms] if roles and candidates.coded else []
    shares = any(
        {"Intercept", *(factors[p].name for p in mixture)} <= terms for mixture in candidates.mixtures
    )
    if roles and constants and pool.size > 1:
        names = [factors[place].name for place in constants]
        how = keep_cure(names, candidates.keep) if roles.are_implied(names) else "take it out of the formula"
        cure = f"{roles.constant_columns(constants)}, so {how}, or add candidates in which it varies."
    elif shares:
        cure = "A mixture's shares have a fixed sum, so add - 1 to the formula and leave out their squares."
    elif pool.size + known < pool.width:
        cure = f"There are only {pool.size} candidates. {_fewer_terms(candidates)}"
    else:
        how = f"{'Write a formula without' if candidates.coded else 'Leave out'} {_listed(spare, pool)}"
        project = f", or pass {arg('on_singular', 'project')} to work in their span" * (
            span.rank > 0 and not (candidates.local and len(candidates.local.scenarios) > 1)
        )
        cure = f"{how}, or add {more} that tell the columns apart{project}."
    raise InputError(
        f"{runs}{', with the prior and existing runs,' if known else ''} have rank {span.rank} of "
        f"{pool.width}, so no design of any size can estimate every term: {findings}. "
        f"{cure}{candidates.advice}"
    )
