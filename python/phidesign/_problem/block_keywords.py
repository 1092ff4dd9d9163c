"""What the keywords mean beside blocks, and why a layout may be too small for its model."""

import math
from typing import Any

import numpy as np
import scipy.linalg

from .._base import checks
from .._base.errors import InputError
from .._base.span import Span, column_lengths
from .._base.spectrum import least_squares, triangular_factor
from .._base.types import Floats
from .blocks import sizes_as_code
from .candidates import Candidates
from .layout import Layout
from .objective import Objective
from .space_candidates import SpaceCandidates
from .strata import Strata


def refuse_beside_blocks(include: Any, constraints: tuple[Any, ...], *, prove: bool) -> None:
    if prove:
        raise InputError(
            "prove=True cannot be used with blocks. Leave it out, and the design still has a proven bound."
        )
    if include is not None and np.size(checks.in_memory(include, "include")):
        raise InputError(
            "include cannot be used with blocks, since it does not say which block a run is in. Give those "
            "runs as existing, where they are a block of their own."
        )
    if constraints:
        raise InputError(
            f"A {type(constraints[0]).__name__} cannot be used with blocks. Choose the runs without blocks, "
            "and then pass them as the candidates, with blocks, to assign them."
        )


def refuse_hard_under_fixed(strata: Strata, objective: Objective, candidates: Candidates) -> None:
    """A hard column that the model does not read may do, such as the site that each block must come from."""
    if (fixed := strata.layout.fixed) is None or not (
        names := [name for own in strata.hard[: fixed + 1] for name in own]
    ):
        return
    modelled = np.flatnonzero(strata.hardness <= fixed)
    if len(modelled) or objective.lacks(strata.within[fixed + 1]):
        name = candidates.factors[modelled[0]].name if len(modelled) and candidates.factors else names[0]
        raise InputError(
            f"The hard factor {name!r} is constant in each fixed block, so the terms that go with it could "
            "not be told from the blocks. Make the blocks random, as with ratio=1, or have no hard factor."
        )


def require_searchable(candidates: Candidates) -> None:
    if isinstance(candidates, SpaceCandidates) and not candidates.listed and candidates.expansion is None:
        raise InputError(
            "With blocks, a term that is no polynomial in several factors needs a space whose points can be "
            "listed. Give each range a step or a list of levels, or simplify that term."
        )


def refuse_mixed_plots(earlier: Layout, strata: Strata, candidates: Candidates) -> None:
    """For existing runs that do not say which blocks they are in. They are unlikely to be one whole plot if
    a hard factor changes among them."""
    names = [factor.name for factor in candidates.factors or ()]
    for place in np.flatnonzero(strata.hardness < earlier.depth):
        if earlier.first_change(strata.hardness[place], candidates.earlier[:, place]) is not None:
            raise InputError(
                f"The hard factor {names[place] if names else int(place)!r} changes among the existing runs, "
                "which do not say what blocks they are in. Number their blocks in a column named block, or "
                "pass a list with a table for each. Runs that were set up one by one are a block each."
            )


def lost_constant(strata: Strata, known: Floats, plain: Floats) -> Floats | None:
    """The shortest c with cᵀu = 1 for every row, if fixed blocks leave the runs nothing to tell of it.

    `known` has the existing runs' information, and `plain` that of one evenly spread run without blocks. A
    prior does not count: the variance that it left would be the same for every design, and swamp the rest.
    """
    if strata.layout.fixed is None:
        return None
    lengths = column_lengths(np.vstack([known, plain]))
    blocked, free = (
        Span.of(triangular_factor(np.vstack([known, own])), lengths) for own in (strata.within[0], plain)
    )
    if blocked.rank >= free.rank:
        return None
    scaled = blocked.outside.T @ np.linalg.svd(plain @ (blocked.outside / lengths).T)[2][0]
    constant, idle = np.where(np.abs(scaled) > 1e-12, scaled, 0) / lengths, (free.outside / lengths).T
    constant -= idle @ least_squares(idle, constant)
    return np.asarray(constant / np.linalg.norm(plain @ constant))


def contrasts(constant: Floats, span: Span, target: Floats | None) -> Floats:
    """The target, if fixed blocks leave it; or else an orthonormal basis of all that they do leave."""
    if target is not None:
        sizes = np.linalg.norm(constant * span.lengths) * np.linalg.norm(target.T / span.lengths, axis=1)
        if (np.abs(constant @ target) > 1e-9 * sizes).any():
            raise InputError(
                "The target depends on the overall level of the response, which fixed blocks take away. Ask "
                "for differences or slopes, or make the blocks random, as with ratio=1."
            )
        return target
    lost = np.column_stack([constant, (span.outside / span.lengths).T])
    if lost.shape[1] == len(lost):
        raise InputError(
            "Fixed blocks take away the overall level of the response, and the model has nothing else. Add "
            "terms, or make the blocks random, as with ratio=1."
        )
    return np.asarray(scipy.linalg.qr(lost)[0][:, lost.shape[1] :])


def size_of(layout: Layout, k: Any) -> int:
    if k is None or (k := checks.count(k, "k")) == layout.k:
        return layout.k
    count = math.ceil(k / max(layout.levels[0].sizes))
    sizes = sizes_as_code(k // count + (place < k % count) for place in range(min(count, 10_000)))
    example = f", as in Blocks({sizes})" if layout.depth == 1 and 1 < count <= 10_000 else ""
    raise InputError(
        f"The blocks hold {layout.k} runs, but k is {k}. Leave k out, or give sizes that sum to {k}{example}."
    )


def require_enough_blocks(strata: Strata, objective: Objective, goal: str) -> None:
    """What cannot vary within the blocks of a level must be learnt between them, from one block each.

    A fixed block uses up one of the blocks or runs within it. The runs are the blocks of a last level.
    """
    layout, first = strata.layout, 0 if strata.layout.fixed is None else strata.layout.fixed + 1
    needs = {level: objective.lacks(strata.within[level + 1]) for level in range(first, layout.depth)}
    needs[layout.depth] = objective.lacks(objective.base[:0])

    def free(own: Layout, level: int) -> int:
        counts = [*(len(blocks.sizes) for blocks in own.levels), own.k]
        return counts[level] - (counts[first - 1] if first else 0)

    for level, needed in needs.items():
        if free(layout, level) >= needed:
            continue
        spent = ", and one more for each fixed block" * bool(first)
        if level == layout.depth:
            cause = f"{layout.k} runs cannot estimate {goal}: that takes {needed}{spent}"
        else:
            names = checks.some_of([name for own in strata.hard[: level + 1] for name in own], 4)
            cause = (
                f"{len(layout.levels[level].sizes)} whole plots are too few for the terms in {names} alone: "
                f"{'with the intercept ' * (not first)}those take {needed}{spent}"
            )
        unit = _largest_block(layout)
        cure = "Use larger blocks"
        if all(free(unit, own) for own in needs if needs[own]):
            count = max(math.ceil(needs[own] / free(unit, own)) for own in needs if needs[own])
            least = unit.resized([own.sizes * count for own in unit.levels])
            cure = f"The smallest layout of blocks like these is {least.as_code()}"
        raise InputError(f"{cause}. {cure}; or use fewer terms.")


def _largest_block(layout: Layout) -> Layout:
    """One outermost block, with those inside it. It has the most of those, and then the most runs."""
    inside = np.diff(np.searchsorted(layout.starts[-1], layout.starts[0]))
    runs = layout.blocks[0] == np.lexsort([np.diff(layout.starts[0]), inside])[-1]
    return layout.resized([np.unique(own[runs], return_counts=True)[1].tolist() for own in layout.blocks])
