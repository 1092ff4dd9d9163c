"""Whether the blocks are enough for the model, and what would be."""

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, arg
from .._base.span import column_lengths
from .._candidates.candidates import Candidates
from .blocks import as_argument, sizes_as_argument
from .objective import Objective
from .strata import Strata
from .units import Units


def refuse_hard_under_fixed(strata: Strata, objective: Objective, candidates: Candidates) -> None:
    """A hard column that the model does not read may do, such as the site that each block must come from."""
    if (fixed := strata.units.fixed) is None or not any(strata.hard[: fixed + 1]):
        return
    modelled = np.flatnonzero(strata.factor_strata <= fixed)
    anywhere, within = (strata.constants(place, np.arange(objective.width)) for place in (0, fixed + 1))
    if within.size > anywhere.size or objective.lacks(strata.within[fixed + 1]):
        first = next(filter(None, strata.hard))[0]
        name = candidates.factors[modelled[0]].name if len(modelled) and candidates.factors else first
        raise InputError(
            f"The hard factor {name!r} is constant in each fixed block, so the terms that go with it could "
            f"not be told from the blocks. Make the blocks random, as with {arg('ratio', 1)}, or have no "
            "hard factor."
        )


def size_of(units: Units, k: Any) -> int:
    if k is None or (k := checks.count(k, "k")) == units.k:
        return units.k
    count = math.ceil(k / max(units.levels[0].sizes))
    sizes = sizes_as_argument([k // count + (place < k % count) for place in range(min(count, 10_000))])
    example = f", as in {sizes}" if units.depth == 1 and 1 < count <= 10_000 else ""
    raise InputError(
        f"The blocks hold {units.k} runs, but {arg('k')} is {k}. Leave {arg('k')} out, or give sizes that "
        f"sum to {k}{example}."
    )


def require_enough_blocks(strata: Strata, objective: Objective, goal: str, rows: int = 1) -> None:
    """What cannot vary within the blocks of a level must be learnt between them, from one block each.

    A fixed block uses up one of the blocks or rows within it. The rows are the blocks of a last level, and a
    run has at most so many `rows`.
    """
    units, first = strata.units, 0 if strata.units.fixed is None else strata.units.fixed + 1
    needs = {level: objective.lacks(strata.within[level + 1]) for level in range(first, units.depth)}
    needs[units.depth] = objective.lacks(objective.base[:0])

    def free(stated: Units, level: int) -> int:
        counts = [*(len(blocks.sizes) for blocks in stated.levels), stated.k * rows]
        return counts[level] - (counts[first - 1] if first else 0)

    for level, needed in needs.items():
        if free(units, level) >= needed:
            continue
        spent = ", and one more for each fixed block" * bool(first)
        if level == units.depth:
            cause = f"{units.k} runs cannot estimate {goal}: that takes {needed}{spent}"
        else:
            names = checks.some_of([name for hard in strata.hard[: level + 1] for name in hard], 4)
            cause = (
                f"{len(units.levels[level].sizes)} whole plots are too few for the terms in {names} alone: "
                f"{'with the intercept ' * (not first)}those take {needed}{spent}"
            )
        unit = _largest_block(units)
        cure = "Use larger blocks"
        if all(free(unit, stratum) for stratum in needs if needs[stratum]):
            count = max(math.ceil(need / free(unit, stratum)) for stratum, need in needs.items() if need)
            least = unit.resized([blocks.sizes * count for blocks in unit.levels])
            cure = f"The smallest layout of blocks like these is {as_argument(least.levels)}"
        raise InputError(f"{cause}. {cure}; or use fewer terms.")


def _largest_block(units: Units) -> Units:
    """One outermost block, with those inside it. It has the most of those, and then the most runs."""
    inside = np.diff(np.searchsorted(units.starts[-1], units.starts[0]))
    runs = units.blocks[0] == np.lexsort([np.diff(units.starts[0]), inside])[-1]
    return units.resized([np.unique(level[runs], return_counts=True)[1].tolist() for level in units.blocks])


def weak_prior(candidates: Candidates) -> str:
    """As a mark for a message: a power of ten near a hundredth of what one run tells about a typical term."""
    pool = candidates.pool.under(0).readings
    sizes = column_lengths(pool.factor)[pool.peaks > 0] / math.sqrt(pool.size)
    power = math.ceil(2 * float(np.median(np.log10(sizes))) - 0.2) if len(sizes) else 0
    return arg("prior", weak := f"{10.0 ** (power - 2):g}", f"prior={weak}")
