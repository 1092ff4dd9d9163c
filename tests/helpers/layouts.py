"""Small layouts of every kind, with every design's value from its dense covariance."""

import itertools
import math
import pickle
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import GLM, Blocks, Budget, Quota, Range, Space

KINDS = ("crossed", "cells", "staggered", "nested", "strips", "twice hard", "trend", "covariance", "modelled")
POWERS = {"D": 0, "A": 1, "I": 1, "E": math.inf, 3: 3}
MODELS = {
    "a + b": lambda a, b, age: [a**0, a, b],
    "a * b": lambda a, b, age: [a**0, a, b, a * b],
    "a + b - 1": lambda a, b, age: [a, b],
    "b + I(b**2)": lambda a, b, age: [a**0, b, b**2],
    "a + b + a:age": lambda a, b, age: [a**0, a, b, a * age],
    "b * age": lambda a, b, age: [a**0, b, age, b * age],
}


def flags(table, names):
    return pd.get_dummies(table[list(names)].astype(str).agg("/".join, axis=1)).to_numpy(float)


def informations(rows, variances, random, fixed):
    """XᵀV⁻¹X for a stack of designs, with V = diag(variances) + random, less what the fixed columns take."""
    roots = np.linalg.cholesky(variances[..., None] * np.eye(len(random)) + random)
    rows = np.linalg.solve(roots, rows)
    if fixed.size:
        basis, values, _ = np.linalg.svd(fixed, full_matrices=False)
        fixed = np.linalg.qr(np.linalg.solve(roots, basis[:, values > 1e-9][None]))[0]
        rows = rows - fixed @ (fixed.mT @ rows)
    return rows.mT @ rows


def criterion_values(information, target, p):
    values, vectors = np.linalg.eigh(information)
    known, along = values > 1e-9, vectors.mT @ target
    estimable = np.abs(along * ~known[..., None]).max(axis=(1, 2)) < 1e-6
    variances = np.linalg.eigvalsh(along.mT @ (along * (known / np.maximum(values, 1e-9))[..., None]))
    variances = np.maximum(variances, 1e-300)
    if p == 0:
        return np.where(estimable, np.exp(np.log(variances).mean(axis=1)), np.inf)
    return np.where(
        estimable, variances[:, -1] if p == math.inf else np.mean(variances**p, axis=1) ** (1 / p), np.inf
    )


@dataclass
class Case:
    """`table` has a and b, and for bundles two rows of each. Every keyword is as `select` takes it."""

    table: pd.DataFrame
    units: pd.DataFrame
    formula: str = "a + b"
    criterion: object = "D"
    blocks: list = field(default_factory=list)
    nuisance: str | None = None
    covariance: np.ndarray | None = None
    existing: pd.DataFrame | None = None
    coefficients: np.ndarray | None = None
    target: np.ndarray | None = None
    prior: float = 0
    cap: float = math.inf
    include: tuple = ()
    budget: float | None = None
    least_high: int = 0
    space: Space | None = None

    @property
    def height(self):
        return 2 if "set" in self.table else 1

    @property
    def keywords(self):
        names = ("units", "nuisance", "covariance", "existing", "target")
        given = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        limits = [] if self.budget is None else [Budget(lambda runs: 2 + runs.b, self.budget)]
        limits += [Quota("a", at_least={1: self.least_high})] * bool(self.least_high)
        model = self.formula if self.coefficients is None else GLM(self.formula, "poisson", self.coefficients)
        included = self.table.iloc[list(self.include)] if self.space else list(self.include)
        return given | {
            "model": model,
            "blocks": self.blocks or None,
            "prior": self.prior or None,
            "constraints": limits,
            "bundle": "set" if self.height > 1 else None,
            "include": included if self.include else None,
            **({} if self.cap == math.inf else {"replicates": self.cap}),
        }

    def settings(self, designs):
        """a and b, for each design and reading."""
        rows = (designs[..., None] * self.height + np.arange(self.height)).reshape(len(designs), -1)
        return self.table.a.to_numpy(float)[rows], self.table.b.to_numpy(float)[rows]

    def values(self, a, b):
        owners = np.arange(len(self.units)).repeat(self.height)
        readings, count = self.units.iloc[owners], 0 if self.existing is None else len(self.existing)
        if count:
            readings = pd.concat([self.existing, readings])
            a, b = (np.hstack([np.tile(self.existing[n], (len(x), 1)), x]) for n, x in (("a", a), ("b", b)))
        rows = np.stack(np.broadcast_arrays(*MODELS[self.formula](a, b, readings.age.to_numpy())), axis=-1)
        random, fixed, noise = (
            np.zeros((len(readings),) * 2),
            [np.zeros((len(readings), 0))],
            np.ones(len(readings)),
        )
        for level in self.blocks:
            columns = flags(readings, level.names)
            fixed += [columns] * (level.ratio == math.inf)
            random += level.ratio * columns @ columns.T if level.ratio < math.inf else 0
        if self.nuisance:
            fixed.append(np.vander(readings.age, 2) if self.nuisance == "age" else flags(readings, ["sex"]))
        if (covariance := self.covariance) is not None:
            diagonal = np.count_nonzero(covariance) == len(covariance)
            own = (
                covariance.diagonal()
                if diagonal
                else np.full(len(covariance), np.linalg.eigvalsh(covariance)[0])
            )
            noise[count:] = own[owners]
            random[count:, count:] += (covariance - np.diag(own))[np.ix_(owners, owners)]
        fixed, width, logs = np.hstack(fixed), rows.shape[-1], []
        for beta in np.zeros((1, width)) if self.coefficients is None else np.atleast_2d(self.coefficients):
            information = informations(
                rows, noise * np.exp(-rows @ beta), random, fixed
            ) + self.prior * np.eye(width)
            logs.append(
                np.log(
                    criterion_values(
                        information, self.functions(width, lost=bool(fixed.size)), POWERS[self.criterion]
                    )
                )
            )
        return np.exp(np.mean(logs, axis=0))

    def functions(self, width, *, lost):
        lost = lost and "- 1" not in self.formula
        if self.criterion != "I":
            return np.eye(width)[:, int(lost) :] if self.target is None else self.target
        every = self.table.merge(self.units[["age"]].drop_duplicates(), "cross")
        rows = np.column_stack(
            MODELS[self.formula](*(every[name].to_numpy(float) for name in ("a", "b", "age")))
        )
        _, values, vectors = np.linalg.svd(rows - lost * rows.mean(axis=0), full_matrices=False)
        kept = values > 1e-9
        return vectors[kept].T * values[kept] * math.sqrt(kept.sum() / len(rows))

    def keeps(self, a, b):
        """The hard factors, the budget and the quota."""
        kept = np.ones(len(a), dtype=bool)
        for level in self.blocks:
            firsts = (columns := flags(self.units, level.names)).argmax(axis=0)[columns.argmax(axis=1)]
            for name in level.hard:
                settings = {"a": a, "b": b}[name][:, :: self.height]
                kept &= (settings == settings[:, firsts]).all(axis=1)
        if self.budget is not None:
            kept &= (2 + b).sum(axis=1) <= self.budget * (1 + 1e-9)
        return kept & ((a[:, :: self.height] == 1).sum(axis=1) >= self.least_high)

    def feasible(self, designs):
        counts = (designs[..., None] == np.arange(len(self.table))).sum(axis=1)
        included = np.bincount(np.array(self.include, dtype=int), minlength=len(self.table))
        return self.keeps(*self.settings(designs)) & ((counts <= self.cap) & (counts >= included)).all(axis=1)

    def best(self):
        designs = np.array(
            list(itertools.product(range(len(self.table) // self.height), repeat=len(self.units)))
        )
        designs = designs[self.feasible(designs)]
        return self.values(*self.settings(designs)).min() if len(designs) else math.inf

    def select(self, seed, effort):
        return phidesign.select(
            self.space or self.table,
            None,
            self.criterion,
            **self.keywords,
            rng=seed,
            effort=effort,
            threads=1,
        )

    def verify(self, design, best):
        """Its runs are on the units, keep the rules and have its value; and its bound is below the best."""
        runs, k = design.runs, len(self.units)
        assert len(design.indices) == k
        assert np.isfinite(design.information).all()
        pd.testing.assert_frame_equal(runs[self.units.columns][:: self.height], self.units)
        a, b = runs.a.to_numpy(float)[None], runs.b.to_numpy(float)[None]
        assert self.keeps(a, b)[0]
        if not self.space:
            assert np.array_equal(self.settings(design.indices[None]), (a, b))
            assert self.feasible(design.indices[None])[0]
        assert design.value == pytest.approx(self.values(a, b)[0], rel=1e-6)
        assert design.bound <= min(best, design.value) * (1 + 1e-7)

    def check(self, seed, effort=1):
        """Whether the optimum was found, or None if the problem was rightly refused."""
        best = self.best()
        try:
            design = self.select(seed, effort)
        except phidesign.InputError:
            assert best == math.inf
            return None
        self.verify(design, best)
        assert design.bound > 0
        if seed % 3 == 0:
            sheet = pickle.loads(pickle.dumps(design)).run_sheet(rng=seed + 1)
            mixed = sheet.sample(frac=1, random_state=seed) if self.height == 1 else sheet
            graded = phidesign.evaluate(self.space or self.table, mixed, self.criterion, **self.keywords)
            assert graded.reason is None
            assert graded.value == pytest.approx(design.value, rel=1e-8)
            assert graded.bound <= best * (1 + 1e-7)
        return bool(design.value <= best * (1 + 1e-6))


def _units(rng, k, kind):
    """A part of a grid, in any order."""
    cells = phidesign.grid(row=list("AB" if rng.random() < 0.6 else "ABC"), column=range(3))
    units = (
        cells.iloc[rng.permutation(len(cells))[:k]]
        if rng.random() < 0.7
        else cells.sample(k, replace=True, random_state=rng)
    )
    if kind == "staggered":
        units = pd.DataFrame({"row": list("AABBCC")[:k], "column": [0, 1, 1, 2, 2, 3][:k]})
    ages = rng.choice([-1, 0.5, 2], k) if rng.random() < 0.5 else rng.normal(size=k).round(2)
    return units.assign(age=np.r_[-1, 2, ages[2:]], sex=rng.choice(["f", "m"], k)).reset_index(drop=True)


def _covariance(rng, k, *, plain):
    gaps, root = np.abs(np.subtract.outer(range(k), range(k))), rng.normal(size=(k, k))
    options = [rng.uniform(-0.8, 0.9) ** gaps * rng.choice([0.2, 1, 3]), np.diag(rng.uniform(0.2, 3, k))]
    options += [root @ root.T / k + 0.1 * np.eye(k), np.eye(k) + np.outer(root[0], root[0])] * plain
    return options[rng.integers(len(options))]


def generated(seed, kind=None):
    rng = np.random.default_rng([seed, 29])
    kind, k = kind or KINDS[rng.integers(len(KINDS))], int(rng.integers(5, 7))

    def now_and_then(chance=0.2):
        return rng.random() < chance

    def level(names, hard=()):
        return Blocks(
            names, rng.choice([0, 0.3, 1, 1, 8] + [math.inf] * (not hard and now_and_then(0.6))), hard
        )

    table = phidesign.grid(a=[-1, 1], b=[-1, 0, 1])
    case = Case(table, _units(rng, k, kind), rng.choice(list(MODELS)[:4]), list(POWERS)[rng.integers(5)])
    if k == 6 or now_and_then():
        case.table = table.drop(
            index=[1, 4] if "**" not in case.formula and now_and_then(0.5) else [1, 3]
        ).reset_index(drop=True)
    if kind == "modelled" or now_and_then(0.1):
        case.formula = rng.choice(list(MODELS)[4:])
    hard = ["a"] * now_and_then(0.3)
    case.blocks = {
        "crossed": [level("row", hard), level("column")],
        "cells": [level("row", hard), level(["row", "column"]), level("column")],
        "staggered": [level("row", hard), level("column", ["b"] * now_and_then(0.6))],
        "nested": [level(["row", "column"], ["b"] * now_and_then()), level("row", hard)],
        "strips": [level("row", ["a"]), level("column", ["b"])],
        "twice hard": [level(["row", "sex"], ["a"]), level("column", ["a"])],
    }.get(kind, [level("row", hard)] * now_and_then(0.4))
    if kind == "trend" or now_and_then(0.1):
        case.nuisance = rng.choice(["age", "sex"])
    if now_and_then(0.15) and not any("b" in one.hard for one in case.blocks):
        case.table = pd.DataFrame(
            {
                "set": list("ppqqrrss"),
                "a": [-1] * 4 + [1] * 4,
                "b": rng.permuted([[-1, 0, 1, 1]] * 2, axis=1).ravel(),
            }
        )
    width = len(MODELS[case.formula](0.0, 0.0, 0.0))
    if now_and_then():
        case.coefficients = rng.normal(0, 0.4, (2, width)) if now_and_then(0.4) else rng.normal(0, 0.4, width)
    plain = case.coefficients is None and case.height == 1
    case.criterion = "A" if case.criterion == "I" and not plain else case.criterion
    if kind == "covariance" or now_and_then(0.1):
        case.covariance = _covariance(rng, k, plain=plain)
    if now_and_then() and case.criterion != "I":
        case.target = np.eye(width)[:, 1 : 2 + (width > 2 and now_and_then(0.5))]
    split = any(one.hard for one in case.blocks)
    # A hard factor in fixed blocks is refused, whatever else is known of it.
    if not (split and any(one.ratio == math.inf for one in case.blocks)):
        case.prior = 0.3 * now_and_then(0.15)
        if now_and_then(0.25):
            earlier = _units(rng, 3, None).assign(
                a=rng.choice([-1, 1], 3), b=rng.choice([-1, 0, 1], 3), age=rng.normal(size=3)
            )
            case.existing = (
                earlier.assign(row=earlier.row + "2", column=earlier.column + 9)
                if split or now_and_then(0.3)
                else earlier
            )
    case.cap = int(rng.integers(2, 4)) if now_and_then() else math.inf
    case.include = tuple(rng.integers(4, size=rng.integers(1, 3)).tolist()) if now_and_then() else ()
    case.least_high = int(rng.integers(3, 5)) * now_and_then(0.15)
    if case.height == 1:
        case.budget = 2 * k - int(rng.integers(1, 3)) if now_and_then(0.15) else None
        case.space = Space(a=[-1, 1], b=[-1, 0, 1]) if len(case.table) == 6 and now_and_then(0.5) else None
    return case


def in_a_space(seed, effort=1):
    """b is continuous, so the best design on its three levels is one that the bound and the search must
    reach. Gives our value over that design's, and our efficiency; or None if neither has a design."""
    case = generated(seed)
    table, criterion = (
        phidesign.grid(a=[-1, 1], b=[-1, 0, 1]),
        "A" if case.criterion == "I" else case.criterion,
    )
    modelled = "age" in case.formula
    case = replace(
        case, table=table, space=Space(a=[-1, 1], b=Range(-1, 1)), criterion=criterion, cap=math.inf
    )
    case.units, case.include = case.units[:5], () if modelled else case.include
    case.covariance = None if case.covariance is None else case.covariance[:5, :5]
    best = case.best()
    try:
        design = case.select(seed, effort)
    except phidesign.InputError:
        assert best == math.inf
        return None
    case.verify(design, best)
    assert design.bound > 0 or case.coefficients is not None
    # So few runs are far from their bound, but fractions of runs are not.
    assert design.bound <= design.relaxation.value * (1 + 1e-6)
    return () if best == math.inf else (design.value / best, design.efficiency)
