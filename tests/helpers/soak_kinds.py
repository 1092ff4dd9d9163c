"""The kinds of problem in the soak, and the share of each."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import phidesign
import pytest

from tests.helpers import (
    awkward,
    block_soak,
    blocked,
    bundled,
    combined,
    curves,
    figures,
    labelled,
    layouts,
    limited_spaces,
    listed,
    mixed,
    oracles,
    pools,
    proofs,
    screening,
    space_soak,
    structured,
)


class Outcome(NamedTuple):
    """`ratios` has pairs of a name and a measure of quality."""

    verdict: str
    ratios: tuple = ()
    fault: str = ""


def _enumerated(best):
    return Outcome({True: "best", False: "worse", None: "refused"}[best])


def _against_a_grid(ratios, second):
    if not ratios:
        return Outcome("refused" if ratios is None else "skipped")
    return Outcome("sound", tuple(zip(("our value over the grid design's", second), ratios, strict=True)))


def strained(seed, effort):
    verdict = awkward.check(awkward.Recipe.drawn(seed), prove=seed % 5 == 0, effort=effort)
    return Outcome(verdict.replace("valid", "worse"))


def constrained(seed, effort):
    """Every keyword at once, against enumeration. Among so many problems a few strain the oracle itself."""
    verdict = mixed.case.__wrapped__(seed).solve(seed, effort=effort, ill_conditioned=True)
    return Outcome(verdict.replace("valid", "worse"))


def larger(seed, effort):
    """Too large to enumerate, so the bound is worked out again from the certificate."""
    rng = np.random.default_rng(seed)
    d, p, replicates = int(rng.integers(2, 14)), rng.choice(oracles.POWERS), bool(rng.integers(2))
    rows = [
        pools.gaussian(int(d * 10 ** rng.uniform(0.7, 2.7)), d, seed),
        rng.standard_t(1.5, (40 * d, d)),
        pools.quadratic(pools.cube(int(rng.integers(3, 6)), 2 + d % 3)),
        pools.complete_graph(d + 2),
    ][rng.integers(4)].astype(rng.choice([np.float32, np.float64]))
    n, d = rows.shape
    k = min(n, int(d * 10 ** rng.uniform(0, 1)))
    design = phidesign.select(
        rows, k, p, replicates=replicates, rng=seed, effort=effort, threads=1 + seed % 3
    )
    exact = rows.astype(float)
    figures.check(design)
    assert len(design.indices) == k
    assert replicates or design.counts.max() == 1
    assert design.value == pytest.approx(oracles.value(exact[design.indices], p), rel=1e-8)
    proven = oracles.proven_bound(exact, k, p, replicates, design.relaxation.certificate)
    assert 0 < design.bound <= proven * (1 + 1e-9)
    return Outcome("sound", (("efficiency", design.efficiency),))


def rounded(seed, effort):
    """The paper's loop, with at most k runs and any budgets."""
    rng = np.random.default_rng(seed)
    d, p, eps = int(rng.integers(1, 7)), rng.choice(oracles.POWERS), 10 ** rng.uniform(-2, -0.1)
    rows = [rng.standard_t(2, (30 * d, d)), pools.complete_graph(d + 3)][rng.integers(2)]
    rows = np.vstack([rows, rows[: rng.integers(5)], 0 * rows[:1]]) * 10 ** rng.uniform(-2, 2, rows.shape[1])
    n, d = rows.shape
    k = min(n, int(d * 10 ** rng.uniform(0, 1)))
    costs = rng.exponential(size=(rng.integers(3), n))
    limits = costs[:, rng.permutation(n)[:k]].sum(axis=1) * rng.uniform(1, 1.3)
    keywords = {"constraints": list(map(phidesign.Budget, costs, limits))}
    k = None if len(costs) and rng.integers(2) else k
    try:
        relaxation = phidesign.relax(rows, k, p, replicates=bool(rng.integers(2)), tol=1e-4, **keywords)
        result = phidesign.randomized_exchange(
            rows, k, p, eps, at_most_k=True, relaxation=relaxation, rng=seed, trace=seed % 2 == 0, **keywords
        )
    except phidesign.InputError:
        assert len(costs)
        with pytest.raises(phidesign.InputError):
            phidesign.select(rows, k, p, effort=effort, **keywords)
        return Outcome("refused")
    assert len(result.indices) <= (k or np.inf)
    assert (costs[:, result.indices].sum(axis=1) <= limits * (1 + 1e-12)).all()
    assert result.converged == (result.value <= (1 + eps) * relaxation.value)
    if np.linalg.matrix_rank(rows[result.indices] / np.abs(rows).max(axis=0)) < d:
        assert len(costs)
        assert result.value == np.inf
        return Outcome("sound")
    assert result.value == pytest.approx(oracles.value(rows[result.indices], p), rel=1e-6)
    # The bound is for exactly k runs, and under a budget fewer and dearer ones may do better.
    assert relaxation.bound <= result.value * (1 + 1e-9) or (len(costs) and len(result.indices) < (k or 0))
    return Outcome("sound", (("value over the relaxation's", result.value / relaxation.value),))


def proven(seed, effort):
    """By branch and bound, against enumeration and the checker of its tree."""
    return Outcome("refused" if proofs.prove(seed, effort)["no design"] else "best")


def in_a_space(seed, effort):
    return _against_a_grid(space_soak.check(seed, effort=effort), "our bound over the grid's best weights")


def in_a_listed_space(seed, effort):
    return _enumerated(listed.check(seed, effort))


def in_blocks(seed, effort):
    return _enumerated(blocked.check(seed, effort=effort))


def in_blocks_in_a_space(seed, effort):
    return _against_a_grid(block_soak.in_a_space(seed, effort=effort), "efficiency")


def on_units(seed, effort):
    return _enumerated(layouts.generated(seed).check(seed, effort))


def on_units_in_a_space(seed, effort):
    return _against_a_grid(layouts.in_a_space(seed, effort), "efficiency")


def in_bundles(seed, effort):
    case = bundled.generated(seed, mixed.case.__wrapped__(seed))
    return _enumerated(case.solve(seed, effort=effort)) if case.answerable else Outcome("skipped")


def on_curves(seed, effort):
    design = (case := curves.generated(seed)).verified(seed, effort=effort)
    return _enumerated(design and case.is_best(design))


def with_labels(seed, effort):
    return _enumerated(labelled.check(seed, effort))


def in_combination(seed, effort):
    """Two to five features. `evaluate` and `relax` cost nearly as much again, so they take turns."""
    try:
        case = combined.generated(combined.drawn_features(seed, 2, 5), seed)
    except combined.TooManyDesignsError:
        return Outcome("skipped")
    if (found := case.check(seed, effort)) is None:
        return Outcome("refused")
    places, best = found
    turn = seed // 100 % 6
    if turn < 2:
        case.check_evaluate(case.altered(places, seed) if turn else places)
    elif turn == 2:
        case.check_relax()
    return _enumerated(best)


def in_a_limited_space(seed, effort):
    """Only one in three is also solved on a grid, which doubles the cost."""
    case = limited_spaces.generated(limited_spaces.drawn_features(seed), seed)
    if seed % 3:
        case.verify(case.select(rng=seed, effort=effort))
        return Outcome("sound")
    return Outcome("sound", (("our value over the grid design's", case.check(seed, effort)[1]),))


def on_a_graph(seed, effort):
    """A quarter take the dense way, as graphs so small do by themselves."""
    with structured.sparse_way() if seed % 4 else nullcontext():
        return _enumerated(structured.graph(seed).check(rng=seed, effort=effort))


def of_sparse_rows(seed, effort):
    with structured.sparse_way():
        return _enumerated(structured.pool(seed).check(rng=seed, effort=effort))


def of_a_kernel(seed, effort):
    return _enumerated(structured.kernel(seed).check(rng=seed, effort=effort))


def under_doubt(seed, effort):
    """Of the model: the other criteria, potential terms, centre points and pure error."""
    return _enumerated(screening.generated(screening.drawn_features(seed), seed).check(seed, effort))


class Kind(NamedTuple):
    check: Callable[[int, float], Outcome]
    percent: int
    effort: float


# The dear kinds have small shares and efforts, so that a problem takes about 50 ms in the mean.
KINDS = {
    "awkward": Kind(strained, 28, 0.05),
    "constraints": Kind(constrained, 6, 0.1),
    "larger": Kind(larger, 4, 0.1),
    "at-most-k": Kind(rounded, 2, 0.05),
    "proofs": Kind(proven, 5, 0.1),
    "spaces": Kind(in_a_space, 2, 0.05),
    "listed-spaces": Kind(in_a_listed_space, 4, 0.05),
    "blocks": Kind(in_blocks, 4, 0.2),
    "block-spaces": Kind(in_blocks_in_a_space, 1, 0.02),
    "layouts": Kind(on_units, 5, 0.2),
    "layout-spaces": Kind(on_units_in_a_space, 1, 0.05),
    "bundles": Kind(in_bundles, 5, 0.07),
    "curves": Kind(on_curves, 2, 0.05),
    "labels": Kind(with_labels, 6, 0.05),
    "combinations": Kind(in_combination, 10, 0.1),
    "limited-spaces": Kind(in_a_limited_space, 1, 0.02),
    "graphs": Kind(on_a_graph, 4, 0.25),
    "sparse-rows": Kind(of_sparse_rows, 2, 0.25),
    "kernels": Kind(of_a_kernel, 3, 0.25),
    "screening": Kind(under_doubt, 5, 0.1),
}
_TURNS = [name for name, kind in KINDS.items() for _ in range(kind.percent)]


def kind_of(seed):
    """Any hundred seeds in a row have each kind's share. The stride is prime to 100, and mixes the kinds."""
    return _TURNS[37 * seed % len(_TURNS)]
