"""What existing runs and targets mean beside blocks."""

import numpy as np
import scipy.linalg

from .._base.errors import InputError, arg, either
from .._base.span import Span, column_lengths
from .._base.spectrum import least_squares, triangular_factor
from .._base.types import Floats
from .._candidates.candidates import Candidates
from .._problem.strata import Strata
from .._problem.units import Units


def refuse_mixed_plots(earlier: Units, strata: Strata, candidates: Candidates) -> None:
    """For existing runs that do not say which blocks they are in. They are unlikely to be one whole plot if
    a hard factor changes among them."""
    names = [factor.name for factor in candidates.factors or ()]
    for place in np.flatnonzero(strata.factor_strata < earlier.depth):
        named = (
            strata.units.levels[strata.factor_strata[place]].names
            or strata.factor_strata[place] in strata.units.implied
        )
        if (
            not named
            and earlier.first_change(strata.factor_strata[place], candidates.earlier[:, place]) is not None
        ):
            raise InputError(
                f"The hard factor {names[place] if names else int(place)!r} changes among the existing runs, "
                "which do not say what blocks they are in. Number their blocks in a column named block, or "
                f"{either('pass a list with a table', 'give a file')} for each. Runs that were set up one by "
                "one are a block each."
            )


def lost_constant(strata: Strata, known: Floats, plain: Floats, dependence: float) -> Floats | None:
    """The shortest c with cᵀu in proportion to the loading of every row, if fixed blocks leave the runs
    nothing to tell of it.

    `known` has the existing runs' information, and `plain` that of one evenly spread run without blocks. A
    prior does not count: the variance that it left would be the same for every design, and swamp the rest.
    """
    if strata.units.fixed is None:
        return None
    if plain.ndim == 3:
        each = [lost_constant(strata.under(s), known[s], plain[s], dependence) for s in range(len(plain))]
        return None if any(constant is None for constant in each) else np.array(each)
    lengths = column_lengths(np.vstack([known, plain]))
    blocked, free = (
        Span.of(triangular_factor(np.vstack([known, rows])), lengths, dependence)
        for rows in (strata.within[0], plain)
    )
    if blocked.rank >= free.rank:
        return None
    scaled = blocked.outside.T @ np.linalg.svd(plain @ (blocked.outside / lengths).T)[2][0]
    constant, idle = np.where(np.abs(scaled) > 1e-12, scaled, 0) / lengths, (free.outside / lengths).T
    constant -= idle @ least_squares(idle, constant)
    return np.asarray(constant / np.linalg.norm(plain @ constant))


def contrasts(constant: Floats, span: Span, target: Floats | None) -> Floats:
    """The target, if fixed blocks leave it; or else an orthonormal basis of all that they do leave."""
    if constant.ndim == 2:
        return np.array([contrasts(one, span, target) for one in constant])
    if target is not None:
        sizes = np.linalg.norm(constant * span.lengths) * np.linalg.norm(target.T / span.lengths, axis=1)
        if (np.abs(constant @ target) > 1e-9 * sizes).any():
            raise InputError(
                "The target depends on the overall level of the response, which fixed blocks and a nuisance "
                "take away. Ask for differences or slopes, or make the blocks random, as with "
                f"{arg('ratio', 1)}."
            )
        return target
    lost = np.column_stack([constant, (span.outside / span.lengths).T])
    if lost.shape[1] == len(lost):
        raise InputError(
            "Fixed blocks take away the overall level of the response, and the model has nothing else. Add "
            f"terms, or make the blocks random, as with {arg('ratio', 1)}."
        )
    return np.asarray(scipy.linalg.qr(lost)[0][:, lost.shape[1] :])
