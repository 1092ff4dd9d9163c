"""Whether the blocks are enough for the model, and what would be."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, arg
from .._base.span import Span, column_lengths
from .._base.spectrum import triangular_factor
from .._candidates.candidates import Candidates
from .._models.linear.potential import own_part
from .blocks import as_argument, sizes_as_argument
from .objective import Objective
from .specification import Specification
from .strata import Strata
from .units import Units


def refuse_hard_under_fixed(strata: Strata, objective: Objective, candidates: Candidates) -> None:
    """A hard column that the model does not read may do, such as the site that each block must come from."""
    units = strata.units
    for fixed in (at for at, level in enumerate(units.levels) if level.ratio == math.inf):
        plots = [
            at
            for at, names in enumerate(strata.hard)
            if names and units.inside[fixed, at] and at != units.pinned
        ]
        if not plots:
            continue
        modelled = np.flatnonzero(np.isin(strata.factor_strata, plots))
        anywhere, within = (strata.constants(place, np.arange(objective.width)) for place in (0, fixed + 1))
        pinned = units.pinned is not None and units.inside[fixed, units.pinned]
        lost = len(modelled) and within.size > anywhere.size and not pinned
        if lost or objective.lacks(strata.within[fixed + 1]):
            first = strata.hard[plots[0]][0]
            name = candidates.factors[modelled[0]].name if len(modelled) and candidates.factors else first
            raise InputError(
                f"The hard factor {name!r} is constant in each fixed block, so the terms that go with it "
                f"could not be told from the blocks. Make the blocks random, as with {arg('ratio', 1)}, or "
                "have no hard factor."
            )


def refuse_confounded_columns(spec: Specification, strata: Strata, objective: Objective) -> None:
    """What a model reads of the units alone is the same in every design, so any one of them shows it."""
    if (level := strata.units.pinned) is None or strata.pinned_classes is None:
        return
    known, firsts = np.unique(strata.classes[level], return_index=True)
    rows = spec.rows(firsts[np.searchsorted(known, strata.pinned_classes)])
    if objective.lacks(np.vstack([strata.units.independent(rows), strata.within[level + 1]])):
        names = checks.some_of(strata.hard[level], 4)
        raise InputError(
            f"The model's terms in {names} alone cannot be estimated on these units: the fixed blocks or the "
            f"{arg('nuisance')} take them away, or the units are too alike. Leave those columns out of the "
            f"nuisance, or name the terms that are wanted in {arg('target')}."
        )


def size_of(units: Units, k: Any) -> int:
    if k is None or (k := checks.count(k, "k")) == units.k:
        return units.k
    if units.labels is not None:
        raise InputError(
            f"There are {units.k} units, but {arg('k')} is {k}. Leave {arg('k')} out, or give a unit for "
            "each run."
        )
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
    if strata.units.labels is not None:
        return _require_enough_units(strata, objective, goal, rows)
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
    return None


def _require_enough_units(strata: Strata, objective: Objective, goal: str, rows: int) -> None:
    """The same for any layout. Only the comparisons count that the fixed effects leave."""
    units = strata.units
    own = [at for at, level in enumerate(units.levels) if level.ratio == math.inf and at not in units.shared]
    fixed = (replace(units, covariates=None) if units.shared else units).as_fixed(own)
    spent = fixed.spent
    for level, blocks in enumerate(units.levels):
        names = [
            name
            for at in np.flatnonzero(units.inside[level])
            if at != units.pinned
            for name in strata.hard[at]
        ]
        count = len(blocks.sizes)
        if not names or count - spent >= (needed := objective.lacks(strata.within[level + 1])):
            continue
        free = count
        if spent:
            left = fixed.independent(np.eye(count)[units.blocks[level]])
            free = Span.of(triangular_factor(left), np.ones(count)).rank if np.abs(left).max() > 1e-9 else 0
        if free < needed:
            by = f" by {' and '.join(blocks.names)}" * bool(blocks.names)
            by += ", which is where crossed blocks keep it constant," * (level in units.implied)
            raise InputError(
                f"{count} whole plot{'s' * (count > 1)}{by} cannot estimate the terms in "
                f"{checks.some_of(names, 4)} alone: {'with the intercept ' * (not spent)}those take {needed}"
                + f", and the fixed effects leave {free}" * bool(spent)
                + ". Use more blocks, fewer terms or fewer hard factors."
            )
    if units.k * rows - spent < (needed := objective.lacks(objective.base[:0])):
        others = f", and the fixed effects of the units take {spent} more" * bool(spent)
        raise InputError(
            f"{units.k} units cannot estimate {goal}: that takes {needed}{others}. Use more units, or fewer "
            "terms."
        )


def _largest_block(units: Units) -> Units:
    """One outermost block, with those inside it. It has the most of those, and then the most runs."""
    inside = np.bincount(units.blocks[0, units.firsts[-1]])
    runs = units.blocks[0] == np.lexsort([np.array(units.levels[0].sizes), inside])[-1]
    return units.resized([np.unique(level[runs], return_counts=True)[1].tolist() for level in units.blocks])


def supersaturated_cure(candidates: Candidates, k: int) -> str:
    """A sentence for a model of main effects in too many factors for k runs."""
    if not isinstance(candidates.model, str) or candidates.linear is None:
        return ""
    terms = [term for term in own_part(candidates.linear).structure() if term.parts]
    if len(terms) < k or not all(len(term.parts) == 1 and term.parts[0].plain for term in terms):
        return ""
    return f" For a supersaturated design, pass {arg('model', '1')} and {arg('potential', 'linear')}."


def weak_prior(candidates: Candidates) -> str:
    """As a mark for a message: a power of ten near a hundredth of what one run tells about a typical term."""
    pool = candidates.pool.under(0).readings
    sizes = column_lengths(pool.factor)[pool.peaks > 0] / math.sqrt(pool.size)
    power = math.ceil(2 * float(np.median(np.log10(sizes))) - 0.2) if len(sizes) else 0
    return arg("prior", weak := f"{10.0 ** (power - 2):g}", f"prior={weak}")
