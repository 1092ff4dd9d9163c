"""Small problems under G, ESP, several criteria, aliasing, potential terms, centre points and pure error,
each with its optimum by enumeration. Nothing here uses the package's own models or linear algebra."""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import phidesign
import pytest

from tests.helpers import figures

CRITERIA = ("G", "ESP", "several", "alias")
OPTIONS = ("potential", "pure_error", "center_points")
OTHERS = ("blocks", "fixed", "budget", "quota", "no replicates", "existing", "include", "prior")


def columns(table, model):
    """Of factors that run from -1 to 1."""
    a, b = table["a"].to_numpy(float), table["b"].to_numpy(float)
    every = [np.ones(len(a)), a, b, a * b, a * a, b * b]
    return np.column_stack(every[: {"linear": 3, "interactions": 4, "quadratic": 6}[model]])


def esp(variances, order):
    products = sum(
        variances[:, list(some)].prod(axis=1)
        for some in itertools.combinations(range(variances.shape[1]), order)
    )
    return (products / math.comb(variances.shape[1], order)) ** (1 / order)


def value_of(criterion, covariances, predicted):
    """Of a stack of covariances."""
    if isinstance(criterion, list):
        total = sum(weight for _, weight in criterion)
        return np.prod(
            [value_of(one, covariances, predicted) ** (weight / total) for one, weight in criterion], axis=0
        )
    if criterion in ("G", "I"):
        each = np.einsum("na,sab,nb->sn", predicted, covariances, predicted)
        return each.max(axis=1) if criterion == "G" else each.mean(axis=1)
    variances = np.linalg.eigvalsh(covariances)
    if isinstance(criterion, phidesign.ESP):
        return esp(variances, criterion.order)
    if criterion == "D" or isinstance(criterion, phidesign.Alias):
        return np.exp(np.log(variances).mean(axis=1))
    p = {"A": 1, "E": math.inf}.get(criterion, criterion)
    return variances.max(axis=1) if p == math.inf else np.mean(variances**p, axis=1) ** (1 / p)


@dataclass
class Case:
    table: pd.DataFrame
    k: int
    criterion: object
    model: str
    keywords: dict = field(default_factory=dict)
    ratio: float | None = None

    @property
    def sizes(self):
        return [self.k] if self.ratio is None else [self.k // 2, self.k - self.k // 2]

    @property
    def labels(self):
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def aliased(self):
        return isinstance(self.criterion, phidesign.Alias)

    @property
    def larger(self):
        return self.keywords.get(
            "potential", {"linear": "interactions", "interactions": "quadratic"}[self.model]
        )

    def select(self, **keywords):
        return phidesign.select(
            self.table, self.k, self.criterion, model=self.model, **self.keywords | keywords
        )

    def information(self, designs):
        """In the larger model. Existing runs come only without blocks."""
        members = np.eye(len(self.sizes))[self.labels]
        shares = [
            0
            if self.ratio is None
            else 1 / size
            if self.ratio == math.inf
            else self.ratio / (1 + size * self.ratio)
            for size in self.sizes
        ]
        precision, rows = (
            np.eye(self.k) - members * shares @ members.T,
            columns(self.table, self.larger)[designs],
        )
        earlier = columns(self.keywords.get("existing", self.table[:0]), self.larger)
        return rows.mT @ precision @ rows + earlier.T @ earlier

    def measures(self, designs):
        """Each one's value, and the size of its aliasing."""
        return self.measures_of(self.information(designs))

    def value_of_weights(self, weights):
        """Without blocks."""
        rows = columns(self.table, self.larger)
        earlier = columns(self.keywords.get("existing", self.table[:0]), self.larger)
        return self.measures_of((rows.T * weights @ rows + earlier.T @ earlier)[None])[0][0]

    def measures_of(self, whole):
        own = columns(self.table, self.model).shape[1]
        width = own if self.aliased or "potential" not in self.keywords else whole.shape[1]
        prior = np.where(
            np.arange(width) < own,
            self.keywords.get("prior", 0),
            self.keywords.get("potential_size", 0.25) ** -2,
        )
        first, predicted = int(self.ratio == math.inf), columns(self.table, self.larger)[:, :width]
        information = (whole[:, :width, :width] + np.diag(prior))[:, first:, first:]
        regular = np.linalg.eigvalsh(information)[:, 0] > 1e-8
        covariances = np.linalg.inv(np.where(regular[:, None, None], information, np.eye(width - first)))
        values = value_of(
            self.criterion, covariances, (predicted - first * predicted.mean(axis=0))[:, first:]
        )
        sizes = np.sum((covariances @ whole[:, first:width, width:])[:, 1 - first :] ** 2, axis=(1, 2))
        return np.where(regular, values, math.inf), sizes

    def pure_error(self, designs):
        """The runs, less the rank of a column for each setting and each block."""
        places = np.tile(self.keywords.get("existing", self.table[:0]).index.to_numpy(), (len(designs), 1))
        indicators = np.eye(len(self.table))[np.hstack([places, designs])]
        if self.ratio is not None:
            indicators = np.concatenate(
                [indicators, np.tile(np.eye(2)[self.labels], (len(designs), 1, 1))], axis=2
            )
        return indicators.shape[1] - np.linalg.matrix_rank(indicators.mT @ indicators, hermitian=True)

    def feasible(self, designs):
        keywords, counts = self.keywords, np.eye(len(self.table), dtype=int)[designs].sum(axis=1)
        centre, wanted = (
            int(np.argmin(self.table.abs()[["a", "b"]].sum(axis=1))),
            keywords.get("center_points", 0),
        )
        least = np.bincount([*keywords.get("include", []), *[centre] * wanted], minlength=len(self.table))
        kept = (counts >= least).all(axis=1) & (
            keywords["replicates"] | (counts <= np.maximum(least, 1)).all(axis=1)
        )
        for limit in keywords.get("constraints", ()):
            if isinstance(limit, phidesign.Budget):
                kept &= counts @ limit.costs <= limit.limit
            else:
                kept &= counts[:, limit.groups == 0].sum(axis=1) <= limit.at_most[0]
        if wanted and self.ratio is not None:
            in_blocks = (designs == centre) @ np.eye(2)[self.labels]
            kept &= (in_blocks.min(axis=1) >= wanted // 2) & (
                np.minimum(in_blocks, wanted // 2 + 1).sum(axis=1) >= wanted
            )
        if "pure_error" in keywords:
            kept[kept] = self.pure_error(designs[kept]) >= keywords["pure_error"]
        return kept

    @cached_property
    def enumerated(self):
        """The value and the size of every feasible design that estimates the model."""
        each = [
            np.array([*itertools.combinations_with_replacement(range(len(self.table)), size)])
            for size in self.sizes
        ]
        places = np.indices([len(block) for block in each]).reshape(len(each), -1)
        designs = np.hstack([block[own] for block, own in zip(each, places, strict=True)])
        if not len(designs := designs[self.feasible(designs)]):
            return np.zeros(0), np.zeros(0)
        values, sizes = self.measures(designs)
        return values[values < math.inf], sizes[values < math.inf]

    def check(self, seed, effort):
        """Whether the optimum was found, or None if it was rightly refused."""
        values, sizes = self.enumerated
        if not len(values):
            with pytest.raises(phidesign.InputError):
                self.select(rng=seed, effort=effort)
            return None
        design = self.select(rng=seed, effort=effort)
        figures.check(design)
        assert len(design.indices) == self.k
        assert self.feasible(design.indices[None])[0], "infeasible"
        (value,), (size,) = self.measures(design.indices[None])
        assert design.value == pytest.approx(value, rel=1e-7)
        assert 0 < design.bound <= values.min() * (1 + 1e-9), "the bound is false"
        if self.ratio is None and design.proof.argument == "relaxation":
            fractional = self.value_of_weights(design.relaxation.weights)
            assert design.bound <= fractional * (1 + 1e-6), "fractions of runs beat the bound"
        assert design.pure_error_df == self.pure_error(design.indices[None])[0]
        if not self.aliased:
            return bool(value <= values.min() * (1 + 1e-7))
        kept = values <= values.min() / self.criterion.keep * (1 + 1e-9)
        least = sizes[kept].min()
        return bool(
            abs(size - least) < 1e-7
            and value == pytest.approx(values[kept & (sizes < least + 1e-7)].min(), rel=1e-7)
        )


def _criterion(kind, width, rng):
    def single(kind):
        return phidesign.ESP(int(rng.integers(2, max(width, 3)))) if kind == "ESP" else kind

    if kind == "alias":
        return phidesign.Alias(float(rng.choice([0.6, 0.8, 0.9, 0.97])))
    if kind != "several":
        return single(kind)
    kinds = ["D", "A", "E", "I", "G", "ESP", 0.5, 3]
    return [
        (single(kinds[place]), float(rng.uniform(0.2, 3)))
        for place in rng.permutation(8)[: rng.integers(2, 4)]
    ]


def generated(features, seed):
    """The table has the centre, and each factor's ends and middle. The rest of it is uneven, so few designs
    tie."""
    rng = np.random.default_rng([seed, 31])
    blocked = bool({"blocks", "fixed"} & set(features))
    points = [(0, 0), (-1, -1), (1, rng.uniform(-1, 1)), (rng.uniform(-1, 1), 1)]
    others = np.round(rng.uniform(-1.4, 1.4, (3 if blocked else 4, 2)).clip(-1, 1), 2) + 0.001
    table = pd.DataFrame(
        np.vstack([np.round(points, 3), others.clip(-1, 1)]), columns=["a", "b"]
    ).drop_duplicates(ignore_index=True)
    model, size = str(rng.choice(["linear", "interactions"], p=[0.7, 0.3])), len(table)
    own = columns(table, model).shape[1]
    k = min(own + int(rng.integers(1, 3)) + bool({"pure_error", "center_points"} & set(features)), 7)
    keywords = {"replicates": "no replicates" not in features or "pure_error" in features}
    kind = next((kind for kind in CRITERIA if kind in features), str(rng.choice(["D", "A", "I"])))
    if "potential" in features:
        keywords["potential"] = "quadratic"
        keywords |= {} if kind == "alias" else {"potential_size": float(rng.choice([0.25, 1, 3]))}
    if "pure_error" in features:
        keywords["pure_error"] = int(rng.integers(1, 3))
    if "center_points" in features:
        keywords["center_points"] = int(rng.integers(1, 3))
    ratio = math.inf if "fixed" in features else float(rng.choice([0.3, 2])) if blocked else None
    if blocked:
        keywords["blocks"] = phidesign.Blocks([k // 2, k - k // 2], ratio)
    costs, groups = rng.uniform(1, 3, size).round(2), np.arange(size) % 2
    limits = [phidesign.Budget(costs, float(k * costs.mean() * rng.uniform(0.85, 1)))] * (
        "budget" in features
    )
    keywords["constraints"] = limits + [phidesign.Quota(groups, at_most={0: k // 2})] * ("quota" in features)
    if "existing" in features and not blocked:
        keywords["existing"] = table.iloc[rng.integers(size, size=2)]
    if "include" in features:
        keywords["include"] = [int(rng.integers(1, size))]
    if "prior" in features and ratio != math.inf:
        keywords["prior"] = float(rng.choice([0.1, 2]))
    return Case(table, k, _criterion(kind, own - (ratio == math.inf), rng), model, keywords, ratio)


def drawn_features(seed):
    """One of the criteria or options at least."""
    rng = np.random.default_rng([seed, 32])
    features = {str(rng.choice(CRITERIA + OPTIONS))}
    features |= {option for option in OPTIONS if rng.random() < 0.2}
    return features | {other for other in OTHERS if rng.random() < 0.2}
