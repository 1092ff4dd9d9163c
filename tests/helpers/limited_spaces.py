"""Seeded spaces that are too large to list, under limits and in blocks, and a fine grid in each."""

import math
import zlib
from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Budget, Quota, Range, Space

from tests.helpers import combined, dense, figures, mixed, responses
from tests.helpers.responses import one_of

# "steps" gives the space 16 million points or more, and "where" cuts a corner off it.
OTHERS = ["steps", "where", "existing", "prior", "target", "A", "E", "p", "I", "over"]
BESIDE = [*combined.BLOCKS, "include", "glm", *combined.CURVES, "scenarios"]
STEP, CORNER, TICKS = 0.0005, 1.5, np.arange(-8, 9) / 8
FLAT = [[4, 4], [3, 3, 3], [2] * 5, [4, 3, 2], [3] * 4]
NESTED = [[[4, 4, 4], [2] * 6], [[6, 4], [3, 3, 2, 2]]]


def drawn_features(seed):
    """A budget or a quota with up to three more features, or else blocks beside a model or `include`."""
    rng = np.random.default_rng([seed, 2])
    while True:
        unlimited = [one_of(rng, *combined.BLOCKS), one_of(rng, *BESIDE[len(combined.BLOCKS) :])]
        features = {*one_of(rng, ["budget"], ["budget"], ["quota"], ["budget", "quota"], unlimited)}
        features |= {one_of(rng, *pool) for pool in (BESIDE, BESIDE, OTHERS) if rng.random() < 0.5}
        if combined.can_be_stated(features) and not combined.refusals(features):
            return sorted(features)


@dataclass
class Case:
    """`fine` is a grid in the space, and `cost` gives that of each row of a table."""

    features: set
    space: Space
    fine: pd.DataFrame
    keywords: dict
    judge: dense.Judge
    cost: object

    @property
    def slack(self):
        """The package's derivatives are differences."""
        return 1e-5 if "nonlinear" in self.features else 1e-7

    @property
    def polynomial(self):
        """Only then does the manual promise a bound."""
        return not self.features & {"glm", "nonlinear"}

    def check_rules(self, runs):
        assert self.keywords["k"] in (None, len(runs))
        for name, factor in self.space.factors.items():
            if not isinstance(factor, Range):
                assert runs[name].isin(factor).all(), name
                continue
            assert runs[name].between(-1, 1).all(), name
            if factor.step:
                np.testing.assert_allclose(runs[name] / STEP, (runs[name] / STEP).round(), rtol=0, atol=1e-6)
        assert "where" not in self.features or (runs.h + runs.x <= CORNER + 1e-10).all()
        for level, blocks in zip(self.judge.blocks, dense.labels(self.judge.blocks), strict=True):
            assert (runs.groupby(blocks)[list(level.hard)].nunique() == 1).all(axis=None)
        made, wanted = (
            Counter(table[list(self.fine)].itertuples(index=False, name=None))
            for table in (runs, self.keywords.get("include", runs[:0]))
        )
        assert made >= wanted, f"{wanted - made} is left out"
        for rule in self.keywords.get("constraints", ()):
            if isinstance(rule, Budget):
                assert self.cost(runs).sum() <= rule.limit * (1 + 1e-12), (self.cost(runs).sum(), rule.limit)
                continue
            for level in self.space.factors[rule.groups]:
                least, most = (
                    limit.get(level) if isinstance(limit, dict) else limit
                    for limit in (rule.at_least, rule.at_most)
                )
                count = (runs[rule.groups] == level).sum()
                assert (least or 0) <= count <= (math.inf if most is None else most), (level, count)

    def select(self, **options):
        return phidesign.select(self.space, **self.keywords, threads=1, **options)

    def verify(self, design):
        figures.check(design)
        self.judge.check_blocks(design)
        self.check_rules(design.runs)
        value = self.judge.value(design.runs)
        assert design.value == pytest.approx(value, rel=self.slack), (design.value, value)
        assert design.bound > 0 or not self.polynomial
        np.testing.assert_allclose(design.budget_use, [self.cost(design.runs).sum()] if self.cost else [])

    def _rules_on_the_grid(self):
        return [
            Budget(self.cost(self.fine).to_numpy(), rule.limit)
            if isinstance(rule, Budget)
            else Quota(self.fine[rule.groups].to_numpy(), rule.at_least, rule.at_most)
            for rule in self.keywords.get("constraints", ())
        ]

    def grid_runs(self, **options):
        """The best design that is found in the grid as a list. It keeps the rules of the space."""
        keywords = self.keywords | {"constraints": self._rules_on_the_grid(), "replicates": True}
        runs = phidesign.select(self.fine, **keywords, threads=1, **options).runs
        self.check_rules(runs)
        return runs

    def relaxed_on_the_grid(self):
        """By CVXPY. It is None with blocks, several scenarios or several responses, and for some p."""
        slopes, variances, _ = self.judge.response.readings(self.fine)
        if self.judge.blocks or slopes.shape[0] * slopes.shape[2] > 1:
            return None
        keywords = {
            "replicates": True,
            "constraints": self._rules_on_the_grid(),
            "prior": self.judge.base[0, 0],
            "target": self.judge.targets[0],
        }
        if "include" in self.keywords:
            keywords["include"] = self.keywords["include"].index.to_numpy()
        p = dense.POWERS.get(self.keywords["criterion"], self.keywords["criterion"])
        rows = slopes[0, :, 0] / np.sqrt(variances[0])
        return mixed.Case(rows, self.keywords["k"], p, keywords).relaxed_by_cvxpy()

    def check(self, seed, effort):
        """The design, and its value over that of the grid's design."""
        design = self.select(rng=seed, effort=effort)
        self.verify(design)
        value = self.judge.value(self.grid_runs(rng=seed, effort=effort))
        assert design.bound <= value * (1 + self.slack), (design.bound, value)
        return design, design.value / value


def _costs(rng, fine):
    """As a `Budget` takes them, and as a function."""
    by_h, by_x = rng.choice([-0.5, 0, 0.25, 0.5]), rng.choice([-1, 0.5, 1])
    dearer = one_of(rng, 0, 0.75) if "kind" in fine else 0

    def cost(table):
        return 2 + by_h * table.h + by_x * table.x + (dearer * (table.kind == "q") if dearer else 0)

    text = f"2 + {by_h} * h + {by_x} * x".replace("+ -", "- ")
    return cost if dearer or rng.random() < 0.4 else text, cost


def _feasible_runs(rng, fine, size, judge, cost):
    """A random design of finite value, which favours cheap runs. The limits are set so that it keeps them."""
    chances = np.exp(-cost(fine).to_numpy()) if cost else np.ones(len(fine))
    plots = [
        blocks for level, blocks in zip(judge.blocks, dense.labels(judge.blocks), strict=True) if level.hard
    ]
    plots, h = plots[0] if plots else np.arange(size), fine.h.to_numpy()
    while True:
        settings = rng.choice(h, size, p=chances / chances.sum())[plots]
        allowed = chances * (h == settings[:, None])
        runs = fine.iloc[[rng.choice(len(fine), p=row / row.sum()) for row in allowed]]
        if judge.value(runs) < math.inf:
            return runs


def _quota(rng, name, levels, runs):
    counts = {level: int((runs[name] == level).sum()) for level in levels}
    rare, common = min(counts, key=counts.get), max(counts, key=counts.get)
    return one_of(
        rng,
        Quota(name, at_most={rare: counts[rare]}),
        Quota(name, at_least={common: counts[common]}),
        Quota(name, at_least=counts[rare], at_most=counts[common]),
    )


def _masses(factors):
    """Gauss and Legendre's rule for the mean over the box, which is exact for these polynomials."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    axes = [
        zip(nodes, weights, strict=True) if isinstance(factor, Range) else ((level, 1) for level in factor)
        for factor in factors.values()
    ]
    points = list(product(*axes))
    table = pd.DataFrame([[value for value, _ in point] for point in points], columns=list(factors))
    return table, np.array([math.prod(weight for _, weight in point) for point in points])


def generated(features, seed):
    """It always has a design of finite value."""
    rng = np.random.default_rng([seed, zlib.crc32(",".join(sorted(features)).encode())])
    features = combined.completed(features, rng)
    if "I" in features and features & {"glm", "nonlinear", "where", "steps"}:
        # No rule gives the mean over such a space exactly.
        features = features - {"I"} | {"over"}
    blocks = []
    if features & set(combined.BLOCKS):
        sizes = one_of(rng, *NESTED) if "nested" in features else [one_of(rng, *FLAT)]
        blocks = dense.drawn_blocks(rng, features, sizes)
    labelled = "nonlinear" not in features and rng.random() < 0.5
    leveled = "steps" not in features and (rng.random() < 0.3 or ("quota" in features and not labelled))
    labelled |= "quota" in features and not leveled
    ranged = Range(-1, 1, STEP) if "steps" in features else Range(-1, 1)
    factors = {"h": [-1, 0, 1] if leveled else ranged, "x": ranged} | (
        {"kind": ["p", "q"]} if labelled else {}
    )
    axes = [factor if isinstance(factor, list) else TICKS for factor in factors.values()]
    fine = pd.DataFrame(product(*axes), columns=list(factors))
    where = [f"h + x <= {CORNER}"] * ("where" in features)
    fine = fine[fine.h + fine.x <= CORNER].reset_index(drop=True) if where else fine

    if dense.hides_h(blocks):
        formula = "x + I(x**2)" + " + kind" * labelled
    else:
        formula = "h + x + kind" if labelled else one_of(rng, "linear", "h * x", "h + x + I(x**2)")
    response = responses.drawn(rng, features, formula)
    keywords = combined.stated(rng, features, response, blocks)
    earlier = keywords.get("existing", [])
    for table in [*(earlier if isinstance(earlier, list) else [earlier]), keywords.get("over")]:
        if labelled and table is not None:
            table["kind"] = rng.choice(["p", "q"], len(table))
    size = sum(blocks[0].sizes) if blocks else int(rng.integers(7, 12))
    keywords["k"] = None if "budget" in features and not blocks and rng.random() < 0.5 else size
    averaged, masses = _masses(factors) if "I" in features else (fine, None)
    judge = dense.Judge(response, averaged, keywords, masses)
    costs, cost = _costs(rng, fine) if "budget" in features else (None, None)
    runs, rules = _feasible_runs(rng, fine, size, judge, cost), []
    if cost:
        rules.append(Budget(costs, math.ceil(cost(runs).sum() * 10 + 0.5) / 10))
    if "quota" in features:
        name = "kind" if labelled else "h"
        rules.append(_quota(rng, name, factors[name], runs))
    if rules:
        keywords["constraints"] = rules
    if "include" in features:
        keywords["include"] = runs.iloc[rng.choice(size, one_of(rng, 1, 2), replace=False)]
    return Case(features, Space(factors, where=where), fine, keywords, judge, cost)
