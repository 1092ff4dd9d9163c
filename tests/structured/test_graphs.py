"""Designs of edges and of sparse rows, against enumeration, closed forms and the dense way."""

import math
import pickle
import tracemalloc

import numpy as np
import phidesign
import pytest
import scipy.sparse
from matplotlib.figure import Figure
from phidesign import Budget, Edges, InputError, Quota, evaluate, relax, select
from scipy.linalg import helmert

from tests.helpers import structured
from tests.helpers.processes import stopped_by_ctrl_c
from tests.helpers.seeds import slow_after
from tests.helpers.structured import graph_value, incidence, pose_graph, sparse_way

NODES = 160
OFFERED, FIXED, _ = pose_graph(NODES, 200)
COSTS = np.random.default_rng(0).uniform(1, 5, 200)
LIMITS = {
    "none": {},
    "budget": {"k": None, "constraints": Budget(COSTS, 50)},
    "all": {
        "include": [3, 7],
        "replicates": 2,
        "constraints": [Budget(COSTS, 50), Quota(np.arange(200) % 4, 4)],
    },
}


def dense_way(function, **keywords):
    rows, existing = (incidence(edges, NODES) @ helmert(NODES).T for edges in (OFFERED, FIXED))
    return function(rows, existing=existing, **keywords)


@pytest.mark.parametrize("first", slow_after(1, [0, 60, 120, 180]))
@pytest.mark.parametrize("make", [structured.graph, structured.pool])
def test_small_problems_match_enumeration_the_sparse_way(make, first):
    with sparse_way():
        found = [make(seed).check(rng=seed) for seed in range(first, first + 60)]
    assert found.count(True) >= 30
    assert found.count(False) <= 1


def test_small_graphs_match_enumeration_by_themselves_and_are_proven():
    cases = [structured.graph(seed) for seed in range(30)]
    solved = [case for case in cases if case.check(rng=0, effort=0.3) is not None]
    assert len(solved) > 15
    for case in solved:
        design = case.select(prove=True, rng=0)
        assert design.status == "optimal"
        assert design.value == pytest.approx(min(map(case.value, case.allowed)), rel=2e-6)


@pytest.mark.parametrize(("criterion", "least"), [("D", 20_000 ** (-1 / 9)), ("A", 3.3 / 9), ("E", 0.5)])
@pytest.mark.parametrize("sparse", [False, True])
def test_fifteen_edges_on_ten_nodes_are_as_good_as_the_petersen_graph(criterion, least, sparse, monkeypatch):
    monkeypatch.setattr(structured.tuning, "MOST_DENSE_NODES", 0 if sparse else 10)
    design = select(Edges(np.column_stack(np.triu_indices(10, 1))), 15, criterion, rng=0)
    assert design.value <= least * (1 + 1e-9)


@pytest.mark.parametrize("limits", slow_after(1, LIMITS))
@pytest.mark.parametrize("p", [0, 0.5, 1, 3, math.inf])
def test_the_sparse_way_does_as_the_dense_way_does(p, limits):
    keywords = {"k": 24, "criterion": p, "rng": 0} | LIMITS[limits]
    design, dense = select(Edges(OFFERED, FIXED), **keywords), dense_way(select, **keywords)
    assert design.value == pytest.approx(graph_value(np.vstack([design.runs, FIXED]), NODES, p), rel=1e-8)
    assert design.value < 1.03 * dense.value
    assert 0.97 * dense.bound < design.bound <= dense.value
    keywords.pop("rng")
    assert dense_way(evaluate, runs=design.indices, **keywords).reason is None


@pytest.mark.parametrize("p", [0, 1, 2.5, math.inf])
def test_a_relaxation_is_the_dense_one_and_its_certificate_proves_its_bound(p):
    found = pickle.loads(pickle.dumps(relax(Edges(OFFERED, FIXED), 24, p, tol=1e-3)))
    dense = dense_way(relax, k=24, criterion=p, tol=1e-3)
    assert found.bound <= dense.value
    assert dense.bound <= found.value <= found.bound * 1.001
    assert found.weights.sum() == pytest.approx(24)
    weighted = np.vstack([np.column_stack([OFFERED[:, :2], OFFERED[:, 2] * found.weights]), FIXED])
    assert phidesign.phi(np.diag(found.eigenvalues), p) == pytest.approx(graph_value(weighted, NODES, p))
    factor, q = found.certificate, 1 if p == math.inf else p / (p + 1)
    nu = np.linalg.svd(helmert(NODES) @ factor, compute_uv=False) ** 2
    assert (NODES - 1) * (
        (np.sum(nu**q) / (NODES - 1)) ** (1 / q) if q else np.exp(np.log(nu).mean())
    ) == pytest.approx(1)
    scores, known = (np.sum((incidence(edges, NODES) @ factor) ** 2, axis=1) for edges in (OFFERED, FIXED))
    assert 1 / (np.sort(scores)[-24:].sum() + known.sum()) == pytest.approx(found.bound, rel=1e-5)


@pytest.mark.parametrize("cut", [False, True])
def test_the_rank_bound_holds_for_every_pair_of_edges_and_is_close(cut):
    """Without one link of the odometry, the base is singular."""
    fixed = np.delete(FIXED, [80] * cut, axis=0)
    rows, base = incidence(OFFERED, NODES)[:, 1:], incidence(fixed, NODES)[:, 1:]
    base = base.T @ base + 1e-9 * rows.T @ rows
    gram = np.eye(200) + rows @ np.linalg.solve(base, rows.T)
    pairs = np.outer(gram.diagonal(), gram.diagonal()) - gram**2
    best = graph_value(
        np.vstack([OFFERED[[*np.unravel_index(pairs.argmax(), pairs.shape)]], fixed]), NODES, 0
    )
    design = select(Edges(OFFERED, fixed), 2, rng=0)
    assert design.value == pytest.approx(best, rel=1e-6)
    assert design.proof.argument == "rank"
    assert 0.995 * best < design.bound <= best


def test_a_long_path_is_closed_into_a_ring_with_nothing_dense():
    nodes, rng = 20_000, np.random.default_rng(0)
    starts = rng.integers(0, nodes - 9, 300)
    offered = np.vstack([np.column_stack([starts, starts + rng.integers(2, 9, 300)]), [0, nodes - 1]])
    edges = Edges(offered, np.column_stack([np.arange(nodes - 1), np.arange(1, nodes)]))
    # A ring has n spanning trees, and the eigenvalues 4 sin²(π j / n).
    exact = {
        "D": nodes ** (-2 / (nodes - 1)),
        "A": (nodes + 1) / 12,
        "E": 1 / (2 * math.sin(math.pi / nodes)) ** 2,
    }
    tracemalloc.start()
    for criterion, value in exact.items():
        design = select(edges, 1, criterion, effort=0.1, rng=0)
        assert design.runs.tolist() == [[0, nodes - 1]]
        assert design.bound <= design.value == pytest.approx(value, rel=1e-8)
        assert design.prediction_variance[-1] == pytest.approx(1 - 1 / nodes)
        assert all([repr(design), design._repr_html_(), design.diagnostics()])
        assert len(pickle.dumps(design)) < 2e7
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < nodes**2


def test_weights_that_are_far_apart_keep_their_value():
    """A tree's spanning trees weigh the product of its edges."""
    tree = np.column_stack(
        [FIXED[:, :2], np.logspace(-20, 20, NODES - 1)[np.random.default_rng(0).permutation(NODES - 1)]]
    )
    design = select(Edges(tree[:5], tree[5:]), 5)
    assert design.value == pytest.approx(NODES ** (-1 / (NODES - 1)), rel=1e-10)


def test_weights_that_leave_a_bound_no_digits_still_give_a_design():
    fixed = [(node, node + 1, 1e8 if node % 2 else 1e-8) for node in range(199)]
    design = select(Edges([(node, node + 50) for node in range(0, 150, 25)], fixed), 2, rng=0)
    assert len(design.runs) == 2
    assert 0 <= design.bound <= design.value < math.inf
    assert pickle.loads(pickle.dumps(design)).relaxation.weights.sum() == pytest.approx(2)


def test_the_best_spanning_tree_for_d_is_the_heaviest():
    every = np.vstack([OFFERED, FIXED])
    lightness = scipy.sparse.coo_array((1 / every[:, 2], every[:, :2].T.astype(int)), (NODES, NODES))
    heaviest = -np.log(scipy.sparse.csgraph.minimum_spanning_tree(lightness.tocsr()).data).sum()
    assert np.log(select(Edges(every), NODES - 1, rng=0).runs[:, 2]).sum() == pytest.approx(
        heaviest, rel=1e-3
    )


def test_a_graph_whose_factor_would_not_fit_is_refused(monkeypatch):
    ring = np.column_stack([np.arange(60_000), np.roll(np.arange(60_000), 1)])
    across = np.random.default_rng(0).permuted(np.tile(np.arange(60_000), (3, 1)), axis=1).reshape(-1, 2)
    with pytest.raises(
        InputError, match=r"60,000 nodes has a Cholesky factor that would not fit.*fewer edges"
    ):
        select(Edges(across, ring), 100)
    monkeypatch.setenv("PHIDESIGN_MEMORY_GB", "0.02")
    with pytest.raises(InputError, match=r"factor.*memory.*PHIDESIGN_MEMORY_GB"):
        select(Edges(across, ring), 100)


@pytest.mark.parametrize("criterion", ["D", "E"])
def test_one_seed_gives_one_design_on_any_threads_and_more_effort_no_worse(criterion):
    edges = Edges(*pose_graph(400, 600)[:2])
    designs = [select(edges, 80, criterion, effort=effort, rng=1) for effort in (0.01, 0.1, 0.3, 1, 2)]
    assert (np.diff([design.value for design in designs]) <= 0).all()
    assert designs[-1].value < designs[0].value
    again = select(edges, 80, criterion, effort=0.3, rng=1, threads=1)
    assert (again.indices.tolist(), again.bound) == (designs[2].indices.tolist(), designs[2].bound)


def test_a_sweep_never_rises():
    found = phidesign.sweep(Edges(OFFERED, FIXED), [5, 6, 7, 30], "A", effort=0.1, rng=0)
    assert (np.diff(found.values) < 0).all()
    assert (found.bounds <= found.values).all()


@pytest.mark.parametrize("p", [0, 1, 2, math.inf])
def test_a_search_that_is_cut_short_has_a_design_and_a_true_bound(p, capsys):
    design = select(Edges(np.vstack([OFFERED, FIXED])), 180, p, time_limit=1e-9, progress=True, rng=0)
    assert (design.status, len(design.indices)) == ("time_limit", 180)
    assert 0 < design.bound < design.value == pytest.approx(graph_value(design.runs, NODES, p))
    assert "%|" in capsys.readouterr().err


def test_eps_ends_the_search():
    assert select(Edges(OFFERED, FIXED), 24, eps=0.1, effort=1e9).status == "within_eps"


@pytest.mark.parametrize("criterion", ["A", "E"])
def test_ctrl_c_stops_the_search_of_edges(criterion):
    with stopped_by_ctrl_c():
        select(Edges(OFFERED, FIXED), 24, criterion, effort=1e9)


def local_rows(size, width):
    """Each has three neighbouring columns."""
    rng = np.random.default_rng(0)
    columns = (rng.integers(0, width - 2, size)[:, None] + np.arange(3)).ravel()
    return scipy.sparse.csr_array(
        (rng.standard_normal(3 * size), columns, 3 * np.arange(size + 1)), (size, width)
    )


@pytest.mark.parametrize("p", [0, 1, math.inf])
def test_a_sparse_pool_has_all_that_its_dense_rows_have(p):
    pool, earlier = local_rows(400, 160), local_rows(30, 160)
    steps = scipy.sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(158, 160))
    prior = (steps.T @ steps + 0.1 * scipy.sparse.eye_array(160)).tocsr()
    design = pickle.loads(
        pickle.dumps(select(pool, 200, p, prior=prior, existing=earlier, effort=0.1, rng=0))
    )
    assert design._details
    assert (design.runs != pool[design.indices]).nnz == 0
    assert (
        evaluate(pool, design.runs, p, prior=prior, existing=earlier).indices.tolist()
        == design.indices.tolist()
    )
    dense = evaluate(pool.toarray(), design.indices, 0, prior=prior.toarray(), existing=earlier.toarray())
    assert design.value == pytest.approx(phidesign.phi(dense.information, p))
    for name in (
        "information",
        "eigenvalues",
        "prediction_variance",
        "standard_errors",
        "correlations",
        "d_efficiency",
    ):
        np.testing.assert_allclose(getattr(design, name), getattr(dense, name), rtol=1e-7, atol=1e-10)
    assert design.lack_of_fit_df == dense.lack_of_fit_df
    assert design.run_sheet(rng=0).equals(dense.run_sheet(rng=0))


def test_a_pool_far_too_wide_to_be_dense_is_chosen_from(tmp_path):
    pool = local_rows(30_000, 100_000)
    design = select(pool, 50, "A", prior=2, effort=0.05, rng=0)
    gram = (design.runs @ design.runs.T).toarray()
    assert design.value == pytest.approx(
        (np.sum(1 / (2 + np.linalg.eigvalsh(gram))) + 99_950 / 2) / 100_000, rel=1e-10
    )
    assert 0.999 < design.efficiency < 1
    sheet, other = design.run_sheet("label"), evaluate(pool, range(50), "A", prior=2)
    assert evaluate(pool, sheet, "A", prior=2).value == design.value
    assert phidesign.compare(design, other).table.loc["relative efficiency, A"].tolist() == [
        1,
        design.value / other.value,
    ]
    design.report(tmp_path / "report.html")
    assert len(design.diagnostics().splitlines()) < 9
    assert len(design.plot_overview(Figure()).axes) == 1
    with pytest.raises(InputError, match="The information, of 100,000 x 100,000, would take"):
        _ = design.information


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "cannot estimate all 3,000 terms.*prior"),
        ({"prior": -1}, "positive semidefinite"),
        (
            {"prior": scipy.sparse.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(3000, 3000))},
            "semidefinite",
        ),
        ({"prior": scipy.sparse.eye_array(3000, k=1)}, "symmetric"),
        ({"prior": 1, "existing": np.full((1, 3000), np.nan)}, "existing.*nan"),
    ],
)
def test_a_bad_sparse_problem_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        select(local_rows(500, 3000), 10, **keywords)
