"""The problem, in the form that the C++ search reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.bundles import times
from ..._base.spectrum import Spectrum
from ..._base.types import Floats, Integers
from ..._bounds.relaxation.approximate_design import ApproximateDesign
from ..._limits.listed import CoreLimits
from ..._problem.problem import Problem
from .. import tuning
from .aims import CoreAim, core_aims
from .encoding import Encoding, RowList
from .pattern import CorePattern
from .units import CoreUnits


class CoreProblem(NamedTuple):
    """As `Problem` in the core describes it. The scales have a row for each part, and the maps and the base d
    rows.

    A short list has the relaxation's weights as `shares`. If the base is `raised`, the core's values are not
    the problem's, and no goal applies to them.
    """

    encoding: Encoding
    limits: CoreLimits
    k: int
    p: float
    scales: Floats
    weights: Floats
    maps: Floats
    base: Floats
    raised: bool
    required: Floats
    fillings: Sequence[Floats] = ()
    units: CoreUnits | None = None
    full: bool = False
    shares: Floats | None = None
    aims: tuple[list[CoreAim], ...] = ()
    pattern: CorePattern | None = None

    @classmethod
    def of(
        cls,
        problem: Problem,
        encoding: Encoding,
        near: Spectrum,
        limits: CoreLimits,
        k: int,
        *,
        raising: bool,
    ) -> "CoreProblem":
        """Whitened by the spectrum of a design or of weights that are `near` the best."""
        stated = problem.objective.base @ near.whitener
        bases = stated.reshape(problem.pool.scenarios, *stated.shape[-2:])
        informations, rows, raised = bases.mT @ bases, k * problem.pool.height, False
        for part, base in enumerate(
            bases if raising and bases.size and not problem.objective.aimed and rows < problem.width else ()
        ):
            if (stronger := raised_prior(base, rows)) is not None:
                informations[part], raised = stronger.T @ stronger, True
        maps = np.zeros((0, 0)) if encoding.map is None else near.whitener.mT @ encoding.map
        return cls(
            encoding,
            limits,
            k,
            problem.p,
            scales=np.atleast_2d(near.scales),
            weights=near.probabilities,
            maps=maps if maps.ndim == 2 else maps.reshape(-1, maps.shape[-1]),
            base=informations.reshape(-1, informations.shape[-1]),
            raised=raised,
            required=encoding.sample[:0],
            aims=core_aims(problem, encoding, near) if problem.objective.aimed else (),
        )

    @classmethod
    def of_shortlist(
        cls, problem: Problem, approximate: ApproximateDesign, prices: Floats, members: Integers
    ) -> "CoreProblem":
        rules, spectrum = problem.rules, approximate.spectrum
        k = max(1, round(approximate.size)) if rules.k is None else rules.k
        caps, rows = np.ceil(rules.ceiling[members]), times(problem.rows(members), spectrum.whitener)
        basis = RowList([np.array([0, len(members)])], rows.reshape(len(members), -1), caps, {})
        levels, limits = np.array([len(members)]), CoreLimits.of(rules, members, prices)
        encoding = Encoding(basis, None, levels, np.zeros((1, 1)), rules, depth=problem.pool.height)
        described = cls.of(problem, encoding, spectrum, limits, k, raising=True)
        return described._replace(shares=np.minimum(approximate.weights_of(members), caps))


def raised_prior(base: Floats, k: int) -> Floats | None:
    """A multiple of the whitened base for the search, or None if the base itself will do.

    With fewer runs than directions, a faint prior alone holds some up, and single precision would lose it.
    Designs rank almost alike under any small multiple of the base, though not under another shape.
    """
    _, values, vectors = np.linalg.svd(base, full_matrices=False)
    # k runs can stand in for the k faintest directions at best.
    present = values[values > tuning.FAINTEST * values[0]][: base.shape[1] - k]
    if not len(present) or present[-1] >= tuning.FAINT:
        return None
    return np.asarray(np.minimum(values * tuning.FAINT / present[-1], tuning.STRONGEST)[:, None] * vectors)
