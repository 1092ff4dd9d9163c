"""The problem on a short list of candidates, in the form that the C++ search reads."""

from dataclasses import dataclass

import numpy as np

from .._base.bundles import times
from .._base.types import Floats, Integers
from .._constraints.listed import ListedBudget, ListedQuota
from .._constraints.restating import magnified
from .._problem.problem import Problem
from .._relaxation.approximate_design import ApproximateDesign
from . import tuning


@dataclass(frozen=True)
class Shortlist:
    """The problem on a short list, as `Shortlist` and `Constraints` in the core describe it.

    Rows and base are whitened. The scales have a row for each scenario, and the base d rows.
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

    @classmethod
    def of(
        cls, problem: Problem, approximate: ApproximateDesign, prices: Floats, members: Integers
    ) -> "Shortlist":
        rules, spectrum = problem.rules, approximate.spectrum
        k = max(1, round(approximate.size)) if rules.k is None else rules.k
        base = problem.objective.base @ spectrum.whitener
        bases = [
            with_faint_prior_raised(own, k * problem.pool.height)
            for own in base.reshape(problem.pool.scenarios, *base.shape[-2:])
        ]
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
        )


def with_faint_prior_raised(base: Floats, k: int) -> Floats:
    """With fewer runs than directions, a faint prior alone holds some up, and single precision would lose it.

    Designs rank almost alike under any small multiple of it, so the search is given a larger one.
    """
    if not len(base) or k >= base.shape[1]:
        return base
    _, values, vectors = np.linalg.svd(base, full_matrices=False)
    faint = (values < tuning.FAINT) & (values > 1e-13 * values[0])
    if not faint.any() or k + np.sum(values >= tuning.FAINT) >= base.shape[1]:
        return base
    values[faint] *= tuning.FAINT / values[faint].max()
    return np.asarray(values[:, None] * vectors)
