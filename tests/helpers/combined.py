"""Tiny seeded problems with any chosen set of features, and their answers by enumeration."""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd
import phidesign
import pytest

from tests.helpers import dense, figures, responses
from tests.helpers.responses import one_of

CRITERIA = ["D", "A", "E", "p", "I", "over"]
BLOCKS = ["random", "fixed", "hard", "nested"]
CURVES = ["nonlinear", "responses", "varying sd"]
# "stray" is an included run that is no candidate.
LIMITS = ["include", "stray", "budget", "quota"]
MODELS = ["bundles", "glm", *CURVES, "scenarios"]
OTHERS = ["table", "space", "replicates", "existing", "prior", "target", "project", "prove"]
FEATURES = [*OTHERS, *CRITERIA, *LIMITS, *BLOCKS, *MODELS]
# No call can state both of such a pair.
EXCLUSIVE = [("table", "space"), *combinations(CRITERIA, 2), *(("glm", curve) for curve in CURVES)]
# A Space with bundles is read as its table, so this pair is the table's.
EXCLUSIVE += [("space", "bundles")]
# The pairs that the manual says are refused, and a word that the error must have.
REFUSED = {
    ("target", "I"): "target",
    ("target", "over"): "target",
    ("stray", "budget"): "include",
    ("stray", "quota"): "include",
    ("stray", "bundles"): "no whole bundle|no label",
    **{("prove", other): "prove" for other in (*BLOCKS, "bundles", "responses", "scenarios")},
}
FLAT = [[2, 2], [3, 2], [2, 3], [3, 3], [2, 2, 2], [3, 2, 1], [1, 2, 2], [4, 2]]
NESTED = [[[4, 2], [2, 2, 2]], [[3, 3], [2, 1, 1, 2]], [[3, 2], [1, 2, 2]], [[2, 2, 1], [1, 1, 2, 1]]]
MOST_DESIGNS = 2_500


class TooManyDesignsError(Exception):
    pass


def can_be_stated(features):
    return not any(set(pair) <= set(features) for pair in EXCLUSIVE)


def refusals(features):
    """A word for each rule that the features break."""
    return [word for pair, word in REFUSED.items() if set(pair) <= set(features)]


def completed(features, rng):
    """With the features that these need."""
    features = set(features)
    if features & set(CURVES):
        features.add("nonlinear")
    if "scenarios" in features and not features & {"glm", "nonlinear"}:
        features.add(one_of(rng, "glm", "nonlinear"))
    if {"random", "fixed"} <= features:
        features.add("nested")
    return features


def drawn_features(seed, least, most):
    """Most have blocks beside a limit or a model, and few are refused for their features alone."""
    rng = np.random.default_rng([seed, 3])
    while True:
        features = {one_of(rng, *BLOCKS), one_of(rng, *LIMITS, *MODELS)} if rng.random() < 2 / 3 else set()
        count = rng.integers(least, most + 1)
        while len(features) < count:
            features.add(one_of(rng, *FEATURES))
        if can_be_stated(features) and (not refusals(features) or rng.random() < 0.1):
            return sorted(features)


@dataclass
class Case:
    """A design is a row of places among the runs: the n candidates, any stray run, and last no run at all.

    Attributes:
        rows: The rows of those runs, and `owners` has the run of each.
        size: The most runs in a design.
        least, most: How often each run must and may be made.
        lines: Pairs (a, b) for which a design's counts must have aᵀ counts ≤ b.
    """

    features: set
    candidates: object
    keywords: dict
    judge: dense.Judge
    rows: pd.DataFrame
    owners: np.ndarray
    size: int
    least: np.ndarray
    most: np.ndarray
    lines: list

    @cached_property
    def readings(self):
        return dense.grouped(self.judge.response.readings(self.rows), self.owners)

    @cached_property
    def settings(self):
        """Each factor's value in each run. It is NaN if it changes within the run."""
        found = {}
        for name in ("h", "x"):
            values = self.rows[name].to_numpy()
            runs = (values[self.owners == run] for run in range(self.owners.max() + 1))
            found[name] = np.array([*(run[0] if np.ptp(run) == 0 else np.nan for run in runs), np.nan])
        return found

    def allows(self, designs):
        """They may be the first runs only, and are then held to the caps and the hard factors alone."""
        counts = (designs[:, :, None] == np.arange(len(self.most))).sum(axis=1)
        kept = (counts <= self.most).all(axis=1)
        for level in self.judge.blocks:
            firsts = np.repeat(np.cumsum([0, *level.sizes[:-1]]), level.sizes)[: designs.shape[1]]
            for name in level.hard:
                values = self.settings[name][designs]
                kept &= (values == values[:, firsts]).all(axis=1)
        if designs.shape[1] == self.size:
            kept &= (counts >= self.least).all(axis=1)
            for line, limit in self.lines:
                kept &= counts @ line <= limit + 1e-9
        return kept

    @cached_property
    def designs(self):
        """Every feasible one, up to the order in a block and of like blocks. None if there are too many."""
        blocks, usable = self.judge.blocks, np.flatnonzero(self.most)
        sizes = blocks[-1].sizes if blocks else [self.size]
        found, last = np.zeros((1, 0), dtype=np.int8), np.zeros(1, dtype=int)
        for place, size in enumerate(sizes):
            if len(found) * math.comb(len(usable) + size - 1, size) > 10 * MOST_DESIGNS:
                return None
            fillings = np.array(list(combinations_with_replacement(usable, size)), dtype=np.int8)
            earlier, filling = np.indices((len(found), len(fillings))).reshape(2, -1)
            found = np.hstack([found[earlier], fillings[filling]])
            alike = len(blocks) == 1 and place > 0 and size == sizes[place - 1]
            kept = self.allows(found) & ((filling >= last[earlier]) | (not alike))
            found, last = found[kept], filling[kept]
        return found if len(found) * len(self.readings.slopes) <= MOST_DESIGNS else None

    def values(self, designs):
        return self.judge.values(self.readings, designs)

    @cached_property
    def optimum(self):
        """inf if no feasible design has a finite value."""
        return float(self.values(self.designs).min()) if len(self.designs) else math.inf

    @property
    def slack(self):
        """The package's derivatives are differences."""
        return 1e-5 if "nonlinear" in self.features else 1e-7

    def table(self, places):
        return self.rows.iloc[np.concatenate([np.flatnonzero(self.owners == place) for place in places])]

    def places(self, design):
        """Those of the design's runs, which must be the ones that it shows."""
        shown, n = design.runs[["h", "x"]].to_numpy(float), self.owners.max() + 1 - ("stray" in self.features)
        if "space" in self.features:
            assert (design.indices == -1).all()
            places = np.abs(shown[:, None] - self.rows[["h", "x"]].to_numpy()).sum(axis=2).argmin(axis=1)
        else:
            places = np.where(design.indices < 0, n, design.indices)
        np.testing.assert_allclose(shown, self.table(places)[["h", "x"]], atol=1e-12)
        return places

    def _padded(self, places):
        return np.array([[*places, *[len(self.most) - 1] * (self.size - len(places))]])

    @property
    def problem(self):
        """The keywords that `select`, `evaluate` and `relax` share."""
        return {name: value for name, value in self.keywords.items() if name != "prove"} | {"threads": 1}

    def select(self, **options):
        return phidesign.select(self.candidates, **self.keywords, threads=1, **options)

    def verify(self, design):
        """Whether it is the optimum. It must be feasible, with the right value and a true bound."""
        figures.check(design)
        self.judge.check_blocks(design)
        places = self._padded(self.places(design))
        assert places.shape[1] == self.size, "too many runs"
        assert self.allows(places)[0], f"{places[0]} is infeasible"
        value = self.values(places)[0]
        assert design.value == pytest.approx(value, rel=self.slack), (design.value, value)
        assert value >= self.optimum * (1 - 1e-9), "the enumeration missed this design"
        self._check_bound(design.bound)
        budgets = [
            rule for rule in self.keywords.get("constraints", ()) if isinstance(rule, phidesign.Budget)
        ]
        spent = [line[places].sum() for line, _ in self.lines[: len(budgets)]]
        np.testing.assert_allclose(design.budget_use, spent)
        if "prove" in self.features:
            assert design.bound >= self.optimum * (1 - 2e-6 - self.slack), (design.bound, self.optimum)
        return bool(value <= self.optimum * (1 + 2e-6 + self.slack))

    def _check_bound(self, bound):
        assert 0 < bound <= self.optimum * (1 + self.slack), (
            f"the bound is {bound}, the optimum {self.optimum}"
        )

    def check_evaluate(self, places):
        """The runs get their value, and are infeasible just if they break a rule."""
        by_rows = self.features & {"space", "stray"}
        graded = phidesign.evaluate(
            self.candidates, self.table(places) if by_rows else places, **self.problem
        )
        value, feasible = self.values(self._padded(places))[0], self.allows(self._padded(places))[0]
        self._check_bound(graded.bound)
        if feasible or value < math.inf:
            assert (graded.status != "infeasible") == feasible, (places, graded.status, graded.reason)
        # Rounding error grows with the condition number, which a poor design's value shows.
        slack = self.slack * min(value / self.optimum + 1, 1e4)
        assert graded.value == pytest.approx(value, rel=slack), (places, graded.value, value)

    def check_relax(self):
        relaxation = phidesign.relax(self.candidates, **self.problem, tol=1e-2)
        self._check_bound(relaxation.bound)
        assert relaxation.bound <= relaxation.value * (1 + 1e-9), (relaxation.bound, relaxation.value)

    def check(self, seed, effort):
        """The runs that `select` gives and whether they are the optimum, or None if it rightly refuses."""
        if (words := refusals(self.features)) or self.optimum == math.inf:
            with pytest.raises(phidesign.InputError, match="|".join(words) or None):
                self.select(rng=seed, effort=effort)
            return None
        design = self.select(rng=seed, effort=effort)
        return self.places(design), self.verify(design)

    def altered(self, places, seed):
        """With one run changed to any candidate, which may break a rule or leave the design singular."""
        rng, places = np.random.default_rng(seed), places.copy()
        places[rng.integers(len(places))] = rng.integers(len(self.most) - 1 - ("stray" in self.features))
        return places


def _rows(rng, features):
    """The candidates' rows, and the run of each. Both factors reach −1 and 1."""
    inner = np.arange(-8, 9, 2) / 10
    if "space" in features:
        levels = [-1, *np.sort(rng.choice(inner, one_of(rng, 1, 2), replace=False)), 1]
        rows = pd.DataFrame([(h, x) for h in (-1.0, 1.0) for x in levels], columns=["h", "x"])
        return rows, np.arange(len(rows))
    n = int(rng.integers(5, 7) if features & {"replicates", "bundles"} else rng.integers(6, 9))
    h = rng.permutation(np.resize(one_of(rng, [-1.0, 1], [-1.0, 1], [-1.0, 1, 0]), n))
    # Few values of x let it be hard too, and make designs tie. No two runs are the same.
    x = np.zeros(n)
    levels = [-1, 1, *rng.choice(inner, one_of(rng, 2, 6), replace=False)]
    for level in np.unique(h):
        x[h == level] = rng.choice(levels, (h == level).sum(), replace=False)
    if "bundles" not in features:
        return pd.DataFrame({"h": h, "x": x}), np.arange(n)
    owners = np.concatenate([np.arange(n), rng.integers(n, size=rng.integers(2, n))])
    x = np.concatenate([x, rng.choice(inner, len(owners) - n) + 0.1])
    return pd.DataFrame({"h": h[owners], "x": x}), owners


def between(rng, count, h=None):
    """Runs whose x is no candidate's."""
    h = rng.choice([-1.0, 1], count) if h is None else np.full(count, float(h))
    return pd.DataFrame({"h": h, "x": rng.choice(np.arange(-9, 9) / 10 + 0.05, count, replace=False)})


def stated(rng, features, response, blocks):
    """The keywords for the model, the criterion and what is known already."""
    name = next((name for name in CRITERIA if name in features), "D")
    criterion = {"p": one_of(rng, 0.5, 2.5, 4), "over": "I"}.get(name, name)
    keywords, width = {"model": response.model, "criterion": criterion}, response.width
    if blocks:
        keywords["blocks"] = blocks
    if name == "over":
        keywords["over"] = between(rng, one_of(rng, 2, 3, 5))
    if "existing" in features:
        size = 1 if any("x" in level.hard for level in blocks) else 2
        tables = [between(rng, size, one_of(rng, -1, 1)) for _ in range(one_of(rng, 1, 2))]
        keywords["existing"] = tables if blocks else pd.concat(tables, ignore_index=True)
    if "prior" in features:
        root = rng.normal(size=(width, width))
        keywords["prior"] = one_of(rng, 0.3, rng.uniform(0.1, 1, width), root @ root.T / width)
    if "target" in features:
        count = one_of(rng, 1, min(2, width - 1))
        target = one_of(rng, rng.normal(size=(width, count)), np.eye(width)[:, -count:])
        if "fixed" in features:
            target[0] = 0
        keywords["target"] = target
    if "project" in features:
        keywords["on_singular"] = "project"
        if "target" in features:
            # Differences of rows can be estimated, and have no part of the overall level.
            rows = response.readings(between(rng, 3)).slopes[0, :, 0]
            keywords["target"] = (rows[1:] - rows[0]).T[:, : one_of(rng, 1, 2)]
    if "prove" in features:
        keywords["prove"] = True
    return keywords


def _budget(rng, features, table, owners, size):
    """The rule, and each run's cost."""
    if "space" in features:
        slopes = rng.choice([-1, -0.5, 0.5, 1], 2)

        def given(table):
            return 3 + slopes[0] * table.h + slopes[1] * table.x**3

        costs, per = given(table).to_numpy(), {}
    else:
        n, given = owners.max() + 1, "cost"
        per = {"per": one_of(rng, "row", "bundle")} if "bundles" in features else {}
        costs = one_of(rng, rng.integers(2, 6, n).astype(float), rng.uniform(2, 5, n).round(2))
        table["cost"] = costs[owners]
        costs = costs * np.bincount(owners) if per.get("per") == "row" else costs
    limit = round(float(costs.mean() * size * rng.uniform(0.85, 1.05)), 1)
    return phidesign.Budget(given, limit, **per), costs


def _quota(rng, features, table, owners, size):
    """The rule, and its lines."""
    if "space" in features:
        given, groups = one_of(rng, ("h", table.h.to_numpy()), (lambda t: t.x > 0, table.x.to_numpy() > 0))
    else:
        given, groups = (
            "group",
            rng.permutation(np.resize(list("pqr"[: one_of(rng, 2, 3)]), owners.max() + 1)),
        )
        table["group"] = groups[owners]
    names = rng.permutation(np.unique(groups)).tolist()
    share = size // len(names)
    limits = one_of(
        rng,
        {"at_least": share},
        {"at_most": -(-size // len(names))},
        {"at_most": {names[0]: int(rng.integers(share + 1))}},
        {"at_least": {names[0]: share + 1}},
        {"at_least": {names[0]: share}, "at_most": {names[1]: max(share - 1, 1)}},
    )
    lines = []
    for side, limit in limits.items():
        sign = 1 if side == "at_most" else -1
        for name, count in (limit if isinstance(limit, dict) else dict.fromkeys(names, limit)).items():
            lines.append((sign * (groups == name), sign * count))
    return phidesign.Quota(given, **limits), lines


def _layout(rng, features):
    if not features & set(BLOCKS):
        return []
    sizes = one_of(rng, *NESTED) if "nested" in features else [one_of(rng, *FLAT)]
    return dense.drawn_blocks(
        rng, features, sizes, ["x"] * ("bundles" not in features and rng.random() < 0.4)
    )


def _draw(rng, features):
    table, owners = _rows(rng, features)
    if table.x.min() > -1 or table.x.max() < 1 or table.x.nunique() < 3:
        return None
    n, blocks, in_space = int(owners.max() + 1), _layout(rng, features), "space" in features
    formula = "x + I(x**2)" if dense.hides_h(blocks) or rng.random() < 0.1 else "linear"
    if "project" in features:
        formula = formula.replace("linear", "h + x") + " + I(1 - x)"
    response = responses.drawn(rng, features, formula)
    keywords = stated(rng, features, response, blocks)
    informed = bool(features & {"prior", "existing", "target", "bundles", "responses"})
    size = sum(blocks[0].sizes) if blocks else int(rng.integers(3 - informed, 6 - informed))
    keywords["k"] = one_of(rng, None, size) if blocks or "budget" in features else size

    caps = one_of(rng, True, True, 2, 2 if in_space else rng.integers(4, size=n))
    keywords["replicates"] = caps = caps if "replicates" in features else False
    most = np.broadcast_to(size * 2 if caps is True else 1 if caps is False else caps, n)
    rules, lines = [], []
    if "budget" in features:
        budget, costs = _budget(rng, features, table, owners, size)
        rules, lines = [budget], [(costs, budget.limit)]
    if "quota" in features:
        quota, quota_lines = _quota(rng, features, table, owners, size)
        rules, lines = [*rules, quota], lines + quota_lines
    if rules:
        keywords["constraints"] = rules
    if free := keywords["k"] is None and not blocks:
        size = int(budget.limit / costs.min() + 1e-9)
        most = np.full(n, size) if caps is True else most

    judge = dense.Judge(response, table, keywords)
    if "bundles" in features:
        table["unit"], keywords["bundle"] = [f"U{owner}" for owner in owners], "unit"
    elif not in_space:
        table.index = [f"R{owner}" for owner in owners]
    if kept := [name for name in ("cost", "group") if name in table]:
        keywords["keep"] = kept
    rows, least = table, np.zeros(n, dtype=int)
    if "include" in features:
        included = rng.choice(n, one_of(rng, 1, 2), replace="replicates" in features)
        least = np.bincount(included, minlength=n)
        members = np.concatenate([np.flatnonzero(owners == place) for place in included])
        names = [f"{'U' if 'bundles' in features else 'R'}{place}" for place in included]
        as_table = in_space or "stray" in features or ("bundles" not in features and rng.random() < 0.3)
        keywords["include"] = table.iloc[members] if as_table else one_of(rng, included, names)
    if "stray" in features:
        stray = between(rng, 1)
        keywords["include"] = pd.concat([keywords.get("include"), stray], ignore_index=True)
        rows, owners = pd.concat([table, stray], ignore_index=True), np.append(owners, n)
        least, most = np.append(least, 1), np.append(most, 1)
    least, most = np.append(least, 0), np.append(most, size * free)
    lines = [(np.pad(line, (0, len(most) - n)), limit) for line, limit in lines]
    candidates = phidesign.Space(h=[-1, 1], x=sorted(set(table.x))) if in_space else table
    return Case(features, candidates, keywords, judge, rows, owners, size, least, most, lines)


def generated(features, seed):
    """Every seventh seed may have no design. Any other has a choice of them, unless it is refused."""
    rng = np.random.default_rng([seed, zlib.crc32(",".join(sorted(features)).encode())])
    for _ in range(1_000):
        case = _draw(rng, completed(features, rng))
        if case is None:
            continue
        if refusals(case.features):
            return case
        if case.designs is not None and (
            seed % 7 == 6 or (len(case.designs) > 3 and case.optimum < math.inf)
        ):
            return case
    raise TooManyDesignsError(f"No problem with {features} has a choice of designs that can be listed.")
