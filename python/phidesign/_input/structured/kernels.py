"""Reads a call on a `Kernel`."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..._base import checks
from ..._base.call import Call
from ..._base.errors import InputError, arg
from ..._base.machine import require_memory
from ..._candidates.structured.kernel import Kernel
from ..._limits.budget_and_quota import Budget
from ..._problem.structured.kernel import KernelStructure, Readings
from ..._problem.structured.problem import StructuredSpecification
from ..limits import listed
from ..reading import Keywords
from .common import other_keywords, places_of, read_rules

# A reading with less than this share of its variance left by all the others leaves the inverse too few
# digits.
LEAST_OWN_VARIANCE = 1e-11


def read_kernel(kernel: Kernel, criterion: Any, keywords: Keywords, call: Call) -> StructuredSpecification:
    name = (
        criterion.upper()
        if isinstance(criterion, str)
        else "D" * (checks.is_number(criterion) and criterion == 0)
    )
    if name not in ("D", "I", "MI"):
        raise InputError(
            f"A kernel has no coefficients, so {arg('criterion')} must be 'D' for the most entropy, 'I' for "
            f"the least mean variance, or 'MI' for the most mutual information; got {criterion!r:.40}."
        )
    if keywords.over is not None and name != "I":
        raise InputError(
            f"{arg('over')} is where criterion 'I' predicts. Pass {arg('criterion', 'I')}, or leave it out."
        )
    for other in other_keywords(keywords, "over")[:1]:
        raise InputError(
            f"{arg(other)} cannot be used with a kernel, whose covariance is the whole model. Put all that "
            "is known into that."
        )
    for costs in (limit.costs for limit in listed(keywords.constraints) if isinstance(limit, Budget)):
        if kernel._computed and isinstance(costs, str) and costs in kernel._sites.coordinates:
            raise InputError(
                f"Column {costs!r} is a cost, but the Kernel took it for a coordinate. Give the Kernel "
                f"keep={costs!r}."
            )
    sites, part = kernel._sites, Readings(kernel._covariance, kernel.noise)
    rules, existing = read_rules(sites, keywords), places_of(sites, keywords.existing, "existing")
    if name == "MI" or not kernel.noise:
        if rules.caps.max() > 1:
            reason = (
                "the mutual information is between sites"
                if name == "MI"
                else f"with no {arg('noise')} a second reading is the same"
            )
            raise InputError(f"{arg('replicates')} cannot be used here, as {reason}. Leave it out.")
        if len(existing := np.unique(existing)):
            rules = replace(rules, caps=np.where(np.isin(np.arange(sites.size), existing), 0, rules.caps))
    if name != "I" and part.root(existing) is None:
        raise InputError(
            f"One site in {arg('existing')} tells no more than the others. Leave it out, or give some "
            f"{arg('noise')}."
        )
    interest = np.zeros(sites.size * (name == "I"))
    if name == "I":
        wanted = (
            np.arange(sites.size)
            if keywords.over is None
            else np.unique(places_of(sites, keywords.over, "over"))
        )
        if not len(wanted):
            raise InputError(f"{arg('over')} has no sites. Give those at which to predict, or leave it out.")
        interest[wanted] = 1 / len(wanted)
    parts = (part, _inverse(part, call)) if name == "MI" else (part,)
    structure, included = (
        KernelStructure(parts, interest, existing, len(existing)),
        places_of(sites, keywords.include, "include"),
    )
    return StructuredSpecification(sites, name, float(name == "I"), structure, rules, included)


def _inverse(part: Readings, call: Call) -> Readings:
    """With K = C + noise I, the mutual information is half of log det K_SS + log det (K⁻¹)_SS."""
    size = len(part.covariance)
    require_memory(
        24 * size**2, f"The mutual information of {size:,} sites", "Use fewer sites, or criterion 'I'"
    )
    call.note = "inverting the covariance"
    matrix = part.covariance.copy()
    matrix.flat[:: size + 1] += part.noise
    variances = matrix.diagonal().copy()
    root, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
    call.report()
    inverse = root if failed else lapack.dpotri(root, overwrite_c=True)[0].T
    if failed or not (inverse.diagonal() * variances).max() * LEAST_OWN_VARIANCE < 1:
        raise InputError(
            "Some site's reading is all but decided by the others, so the mutual information has no limit. "
            f"Give some noise, as in {arg('noise', float(f'{1e-4 * variances.mean():.1g}'))}."
        )
    return Readings(inverse + np.tril(inverse, -1).T, 0)
