"""Small labelled tables, each against enumeration on rows and arguments that were lined up by hand.

Every argument is drawn in the table's order, which is what the oracle gets. It is then labelled and shuffled.
"""

import copy
import dataclasses
import pickle
from itertools import product

import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
from phidesign import Budget, Quota

from tests.helpers import bundled, by_hand, mixed

LEVELS = {
    "temp": [1.5, 1.75, 2.5, 3.0],
    "speed": [-2, 0, 1, 3],
    "dose": [0.25, 0.5, 2.0],
    "metal": ["iron", "nickel", "zinc"],
    "shade": ["dark", "pale"],
}
SITES = np.array(["north", "east", "south"], dtype=object)


def _one_of(rng, *options):
    return options[rng.integers(len(options))]


def _index(rng, n):
    order = rng.permutation(n)
    return _one_of(
        rng,
        pd.RangeIndex(n),
        pd.Index(order),
        pd.Index(order),
        pd.Index(3 * order + 2),
        pd.Index([f"unit {own}" for own in order], name="unit"),
        pd.Index([f"unit {own}" for own in order]),
        pd.date_range("2024-01-01", periods=n)[order],
        pd.MultiIndex.from_arrays([SITES[order % 2], order // 2], names=["field", "plot"]),
    )


def _settings(rng):
    """A frame of factors, and the levels that each has in it. A categorical type has an order of its own."""
    names = [str(own) for own in rng.choice(list(LEVELS), rng.integers(1, 4), replace=False)]
    every = pd.DataFrame(product(*(LEVELS[name] for name in names)), columns=names)
    n = int(rng.integers(7, 13))
    frame = every.iloc[np.resize(rng.permutation(len(every)), n)].set_axis(_index(rng, n))
    levels = {name: sorted(set(frame[name])) for name in names}
    for name in names:
        if by_hand.is_category(levels[name]) and rng.random() < 0.5:
            levels[name] = rng.permutation(levels[name]).tolist()
            frame[name] = pd.Categorical(frame[name], levels[name])
    return frame, levels


def _in_polars(frame):
    def column(own):
        kind = pl.Enum(list(own.cat.categories)) if isinstance(own.dtype, pd.CategoricalDtype) else None
        return pl.Series(own.tolist(), dtype=kind)

    return pl.DataFrame({name: column(frame[name]) for name in frame})


class _Draft:
    """A problem as it is drawn: `keywords` for the package, and `plain` for the oracle.

    A unit is a row, or a bundle. `owners` has each row's unit, and `labels` each unit's label.
    """

    def __init__(self, rng):
        self.rng, self.polars = rng, rng.random() < 0.2
        self.frame, self.levels = _settings(rng)
        self.keywords, self.plain = {"keep": [], "constraints": []}, {"constraints": []}
        self.owners, self.labels, self.bundled = np.arange(len(self.frame)), self.frame.index, False
        self.terms = by_hand.drawn_terms(rng, self.levels)
        self.model = _one_of(rng, "linear", "interactions", "quadratic", *[" + ".join(self.terms)] * 2)
        self.named = self.model in ("linear", "interactions", "quadratic")

    def effects_at(self, table):
        if self.named:
            return by_hand.named(table, self.model, self.levels)
        return by_hand.formula(table, self.terms, self.levels)

    def shuffled(self, values, labels):
        return pd.Series(values, labels).iloc[self.rng.permutation(len(labels))]

    def for_each_unit(self, values, column=None):
        """In one of the forms that the manual allows. As a column, it is not to be modelled."""
        form = self.rng.integers(5)
        if column and form < 2:
            self.frame[column] = values[self.owners]
            self.keywords["keep"] += [column] * (column != "cost")
            return column
        if self.polars and not self.bundled:
            return pl.Series(values.tolist())
        series = self.shuffled(values, self.labels)
        return series.to_dict() if form == 2 else series

    def bundle(self):
        n = len(self.frame)
        self.owners = pd.factorize(self.rng.permutation(np.arange(n) % self.rng.integers(4, n)))[0]
        self.labels = pd.Index([f"rack {own}" for own in self.rng.permutation(self.owners.max() + 1)])
        each, self.bundled = self.labels[self.owners].tolist(), True
        if self.polars or self.rng.random() < 0.7:
            self.frame["rack"], self.keywords["bundle"] = each, "rack"
        else:
            self.keywords["bundle"] = self.shuffled(each, self.frame.index)

    def limit(self, k):
        """Gives k, or None if a budget is to decide it."""
        rng, n = self.rng, len(self.labels)
        caps = self.plain["replicates"] = _one_of(rng, False, True, *[rng.integers(0, 4, n)] * 2)
        self.keywords["replicates"] = self.for_each_unit(caps) if np.ndim(caps) else caps
        if rng.random() < 0.4:
            groups, share = rng.permutation(np.arange(n) % 3), k // 3
            limits = _one_of(rng, {"at_most": share + 1}, {"at_least": {"east": share + 1}})
            self.plain["constraints"].append(Quota(SITES[groups], **limits))
            self.keywords["constraints"].append(Quota(self.for_each_unit(SITES[groups], "site"), **limits))
        if rng.random() < 0.35:
            self.include(np.sort(rng.choice(n, rng.integers(1, 3), replace=False)))
        if rng.random() < 0.5:
            costs = rng.integers(2, 12, n) / 2
            most = float(np.ceil(costs.mean() * k * rng.uniform(0.8, 1.1)))
            self.plain["constraints"].append(Budget(costs, most))
            self.keywords["constraints"].append(Budget(self.for_each_unit(costs, "cost"), most))
            return _one_of(rng, k, None)
        return k

    def include(self, places):
        mask, forms = np.isin(np.arange(len(self.labels)), places), [places.tolist()]
        if self.bundled or not self.polars:
            forms += [self.labels[places[::-1]], self.shuffled(mask, self.labels)]
            forms += [self.labels[places].tolist()] * isinstance(self.labels[0], str | tuple)
        self.plain["include"], self.keywords["include"] = places, _one_of(self.rng, *forms)

    def other_runs(self, size):
        """With the columns in another order and of plain types, an index of their own, and a response."""
        columns = {name: self.rng.choice(own, size).tolist() for name, own in self.levels.items()}
        columns["yield"] = self.rng.random(size)
        frame = pd.DataFrame(columns, self.rng.permutation(size)).iloc[:, self.rng.permutation(len(columns))]
        return _in_polars(frame) if self.polars else frame, by_hand.rows(self.effects_at(frame))

    def aim(self, criterion, effects):
        """An effect's own name is a term's only if it has no category in it."""
        rng = self.rng
        categories = {name for name, own in self.levels.items() if by_hand.is_category(own)}
        terms = [str(own) for own in rng.permutation(list(effects)) if not categories & set(own.split(":"))]
        terms, weights = terms[:3], rng.integers(1, 5, len(terms[:3])) / 2
        turned = [":".join(own.split(":")[::-1]) for own in terms]
        if rng.random() < 0.3:
            self.keywords["existing"], self.plain["existing"] = self.other_runs(rng.integers(1, 4))
        if rng.random() < 0.25:
            self.keywords["prior"] = pd.Series(weights, turned)
            self.plain["prior"] = by_hand.picking(effects, terms) @ weights
        if criterion != "I" and rng.random() < 0.25:
            names = self.keywords["target"] = rng.permutation(list(self.levels))[:2].tolist()
            self.plain["target"] = by_hand.picking(effects, names)
        elif criterion != "I" and rng.random() < 0.15:
            self.keywords["target"] = pd.Series(weights[::-1], turned)
            self.plain["target"] = by_hand.picking(effects, terms) @ weights[::-1]

    def case(self):
        """None if the model is too wide for the table, or nearly so."""
        rng = self.rng
        if min(map(len, self.levels.values())) < 2:
            return None
        rows = by_hand.rows(effects := self.effects_at(self.frame))
        if (d := rows.shape[1]) > 7 or np.linalg.svd(rows, compute_uv=False)[d - 1] < 0.05:
            return None
        if rng.random() < 0.25:
            self.bundle()
        criterion, n = _one_of(rng, *mixed.CRITERIA), len(self.labels)
        k = self.limit(int(min(n - 1, max(d + rng.integers(3) - self.bundled, 2))))
        self.aim(criterion, effects)
        part = mixed.Case(rows, None, criterion, self.plain)
        if criterion == "I" and rng.random() < 0.5:
            self.keywords["over"], over = self.other_runs(rng.integers(1, 9))
            part.target = mixed.Case(over, None, "I", {}).target
        if rng.random() < 0.3:
            self.frame["note"] = [f"row {own}" for own in range(len(rows))]
            self.keywords["keep"].append("note")
        if not self.bundled and rng.random() < 0.3:
            self.keywords["prove"] = True
        frame = self.frame.iloc[:, rng.permutation(self.frame.shape[1])]
        return bundled.Case(
            mixed.Case(np.zeros((n, d)), k, criterion, self.plain),
            [part],
            self.owners,
            _in_polars(frame) if self.polars else frame,
            self.keywords | {"model": self.model},
        )


def generated(seed):
    """A `bundled.Case`. It may have no feasible design."""
    rng = np.random.default_rng([seed, 3])
    while (case := _Draft(rng).case()) is None or case.rules.designs(5_000) is None:
        pass
    return case


def assert_same(ours, theirs):
    """In type, order, labels and every value."""
    assert type(ours) is type(theirs)
    if dataclasses.is_dataclass(ours):
        assert_same(vars(ours), vars(theirs))
    elif isinstance(ours, dict):
        assert_same(list(ours.items()), list(theirs.items()))
    elif isinstance(ours, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    elif isinstance(ours, pd.DataFrame):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    elif isinstance(ours, pd.Series | pd.Index | pl.DataFrame | pl.Series):
        assert ours.equals(theirs)
    else:
        assert np.array_equal(ours, theirs)


def check(seed, effort=0.05):
    """Whether the optimum is found, or None if there is none and the problem is rightly refused."""
    case = generated(seed)
    table, before = case.candidates, copy.deepcopy((case.candidates, case.keywords))
    design = case.verified(seed, effort=effort)
    assert_same((table, case.keywords), before)
    if design is None:
        return None
    places = [int(place) for own in design.indices for place in np.flatnonzero(case.owners == own)]
    assert_same(design.runs, table.iloc[places] if isinstance(table, pd.DataFrame) else table[places])
    budgets = [own for own in case.rules.keywords["constraints"] if isinstance(own, Budget)]
    assert design.budget_use == pytest.approx([own.costs @ design.counts for own in budgets])
    stored = pickle.loads(pickle.dumps(design))
    assert isinstance(stored, phidesign.Design)
    for name in ("runs", "indices", "bundles", "value", "bound", "terms", "proof", "prediction_variance"):
        assert_same(getattr(stored, name), getattr(design, name))
    return case.is_best(design)
