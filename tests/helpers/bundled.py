"""Small problems with bundles or scenarios, against enumeration.

Each takes its rules from one of `mixed`, whose candidates become the first rows of bundles.
"""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import phidesign
import pytest
import scipy.optimize

from tests.helpers import figures, mixed

WEIGHTS = {"poisson": np.exp, "binomial": lambda eta: 1 / (2 + 2 * np.cosh(eta))}


@dataclass
class Case:
    """`rules` is the problem on the bundles, and `parts` that on their rows under each scenario.

    A bound may pass the optimum by the share `slack`, for the rounding of those rows.
    """

    rules: mixed.Case
    parts: list[mixed.Case]
    owners: np.ndarray
    candidates: np.ndarray
    keywords: dict
    slack: float = 1e-8

    def values(self, counts, noise=1e-11):
        """A row for each scenario."""
        return np.array([own.values(counts[:, self.owners], noise) for own in self.parts])

    def value(self, counts, noise=1e-11):
        return np.exp(np.log(self.values(counts, noise)).mean(axis=0))

    @cached_property
    def optimum(self):
        designs = self.rules.designs()
        return float(self.value(designs).min()) if len(designs) else math.inf

    def call(self, function, *first, **more):
        size = () if first else (self.rules.k,)
        return function(
            self.candidates, *first, *size, self.rules.criterion, **self.keywords, **more, threads=1
        )

    def proven_bound(self, certificate):
        """What the inequalities of Hölder and of the means prove from any factors, by a linear program."""
        pairs = list(
            zip(self.parts, np.reshape(certificate, (len(self.parts), *certificate.shape[-2:])), strict=True)
        )
        scores = np.bincount(
            self.owners, sum(((own.rows @ factor) ** 2).sum(axis=1) for own, factor in pairs)
        )
        lower, upper, matrix, limits = self.rules.limits
        size = {} if self.rules.k is None else {"A_eq": np.ones((1, len(scores))), "b_eq": [self.rules.k]}
        # Beside a huge score that is ruled out, the others would differ by less than the solver's tolerance.
        scores = scores * (np.asarray(upper) > 0)
        unit = scores.max() or 1
        total = (
            -scipy.optimize.linprog(-scores / unit, matrix, limits, bounds=np.c_[lower, upper], **size).fun
            * unit
        )
        held = [np.vdot(factor, own.base @ factor) for own, factor in pairs]
        strengths = [
            own.hoelder_bound(factor, 1 - one) for (own, factor), one in zip(pairs, held, strict=True)
        ]
        return len(pairs) * np.exp(np.log(strengths).mean()) / (total + sum(held))

    @property
    def answerable(self):
        """Whether it can be enumerated, and its columns are independent or projected."""
        part = self.parts[0]
        spanned = np.linalg.matrix_rank(part.rows.T @ part.rows + part.base) == part.rows.shape[1]
        return (spanned or "on_singular" in self.keywords) and self.rules.designs() is not None

    def verified(self, seed, effort):
        """The design from `select`, held to enumeration; or None if there is none and that is said."""
        if self.optimum == math.inf:
            with pytest.raises(phidesign.InputError):
                self.call(phidesign.select, rng=seed, effort=effort)
            return None
        design = self.call(phidesign.select, rng=seed, effort=effort)
        figures.check(design)
        assert self.rules.allows(design.counts), seed
        assert design.value == pytest.approx(self.value(design.counts[None])[0], rel=1e-6), seed
        assert 0 < design.bound <= self.optimum * (1 + self.slack), seed
        assert design.status == "optimal" or "prove" not in self.keywords, seed
        return design

    def is_best(self, design):
        return bool(design.value <= self.optimum * (1 + 2e-6))

    def solve(self, seed, effort, *, certificate=True):
        """Whether the optimum is found, or None if the problem is rightly refused."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Column|In column|Existing")
            design = self.verified(seed, effort)
        if design is None:
            return None
        if certificate and not self.rules.spends_a_budget:
            plain = design.relaxation.bound if design.proof.argument == "rank" else design.bound
            assert plain == pytest.approx(self.proven_bound(design.relaxation.certificate), rel=1e-5), seed
        return self.is_best(design)


def generated(seed, rules=None):
    rules, rng = rules or mixed.case(seed), np.random.default_rng([seed, 1])
    size, width = rules.rows.shape
    keywords, scenarios = dict(rules.keywords), [1, 1, 2, 5][rng.integers(4)]
    scenarios = 1 if "on_singular" in keywords else scenarios
    depth = rng.integers(1 + (scenarios == 1), 5)
    sizes = np.full(size, depth) if (regular := rng.random() < 0.4) else rng.integers(1, depth + 1, size)
    owners = np.repeat(np.arange(size), sizes)
    if not regular:
        owners = np.r_[np.arange(size), rng.permutation(np.repeat(np.arange(size), sizes - 1))]
    rows = rng.standard_normal((len(owners), size)) @ rules.rows / math.sqrt(size)
    rows[np.unique(owners, return_index=True)[1]] = rules.rows
    if rules.k and rng.random() < 0.5:
        rules = replace(rules, k=max(rules.k - int(rng.integers(1, depth + 1)), 1))
    existing = keywords.get("existing", rows[:0])
    over = rng.standard_normal((rng.integers(1, 2 * width), size)) @ rules.rows / 3
    if rules.criterion == "I" and rng.random() < 0.6:
        keywords["over"] = over
    roots = [lambda table: table]
    if scenarios > 1:
        family, draws = list(WEIGHTS)[rng.integers(2)], rng.standard_normal((scenarios, width)) / 1.5
        keywords["model"] = phidesign.GLM(None, family, draws)
        roots = [
            lambda table, own=own: table * np.sqrt(WEIGHTS[family](table @ own))[:, None] for own in draws
        ]
    parts = [
        mixed.Case(root(rows), None, rules.criterion, rules.keywords | {"existing": root(existing)})
        for root in roots
    ]
    for part, root in zip(parts, roots, strict=True) if "over" in keywords else ():
        part.target = replace(part, rows=root(over)).target
    keywords |= {} if regular else {"bundle": owners}
    return Case(rules, parts, owners, rows.reshape(size, depth, width) if regular else rows, keywords)


def check(seed, effort=1, *, certificate=True):
    """Whether the optimum is found; or None if the problem is rightly refused, or too large to enumerate."""
    case = generated(seed)
    return case.solve(seed, effort, certificate=certificate) if case.answerable else None
