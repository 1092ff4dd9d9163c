"""The problem on a short list of candidates, in the form that the C++ search reads."""

from dataclasses import dataclass

import numpy as np

from ..._base.bundles import times
from ..._base.types import Floats, Integers
from ..._bounds.relaxation.approximate_design import ApproximateDesign
from ..._limits.listed import ListedBudget, ListedQuota
from ..._limits.restating import magnified
from ..._problem.problem import Problem
from .. import tuning


@dataclass(frozen=True)
class Shortlist:
    """The problem on a short list, as `Shortlist` and `Constraints` in the core describe it.

    Rows and base are whitened. The scales have a row for each scenario, and the base d rows. If the
    base is `raised`, the core's values are not the problem's, and no goal applies to them.
    """

    rows: Floats
    weights: Floats
    caps: Integers
    k: int
    p: float
    scales: Floats
    probabilities: Floats
    base: Floats
    budgets: list[ListedBudget]
    quotas: list[ListedQuota]
    prices: Floats
    fixed_size: bool
    raised: bool

    @classmethod
    def of(
        cls, problem: Problem, approximate: ApproximateDesign, prices: Floats, members: Integers
    ) -> "Shortlist":
        rules, spectrum = problem.rules, approximate.spectrum
        k = max(1, round(approximate.size)) if rules.k is None else rules.k
        base = problem.objective.base @ spectrum.whitener
        stated = base.reshape(problem.pool.scenarios, *base.shape[-2:])
        raised = [with_faint_prior_raised(part, k * problem.pool.height) for part in stated]
        bases = [old if new is None else new for old, new in zip(stated, raised, strict=True)]
        caps = np.ceil(rules.ceiling[members])
        return cls(
            rows=times(problem.rows(members), spectrum.whitener).reshape(len(members), -1),
            weights=np.minimum(approximate.weights_of(members), caps),
            caps=caps.astype(np.int64),
            k=k,
            p=problem.p,
            scales=np.atleast_2d(spectrum.scales),
            probabilities=spectrum.probabilities,
            base=np.vstack([own.T @ own for own in bases]),
            budgets=[
                ListedBudget(*magnified(limit.amounts[members], limit.upper[0], rules.most))
                for limit in rules.limits
                if limit.is_budget
            ],
            quotas=[
                ListedQuota.of(limit, members, rules.most) for limit in rules.limits if not limit.is_budget
            ],
            prices=rules.charges(prices, members),
            fixed_size=rules.k is not None,
            raised=any(part is not None for part in raised),
        )


def with_faint_prior_raised(base: Floats, k: int) -> Floats | None:
    """A multiple of the whitened base for the search, or None if the base itself will do.

    With fewer runs than directions, a faint prior alone holds some up, and single precision would lose it.
    Designs rank almost alike under any small multiple of the base, though not under another shape.
    """
    if not len(base) or k >= base.shape[1]:
        return None
    _, values, vectors = np.linalg.svd(base, full_matrices=False)
    # k runs can stand in for the k faintest directions at best.
    present = values[values > tuning.FAINTEST * values[0]][: base.shape[1] - k]
    if not len(present) or present[-1] >= tuning.FAINT:
        return None
    return np.asarray(np.minimum(values * tuning.FAINT / present[-1], tuning.STRONGEST)[:, None] * vectors)
