"""A wide pool starts from the greedy choice."""

import numpy as np
import phidesign
import pytest
from phidesign._solve import tuning

RNG = np.random.default_rng(0)
ROWS = RNG.standard_normal((900, 210)) / np.sqrt(np.arange(1, 211))


def plain_greedy(k, criterion, base, replicates=False):
    runs, target = [], ROWS.T @ ROWS if criterion == "I" else np.eye(210)
    for _ in range(k):
        solved = np.linalg.solve(base + ROWS[runs].T @ ROWS[runs], ROWS.T).T
        gains = np.sum(solved * ROWS, axis=1)
        gains = gains if criterion == "D" else np.sum(solved @ target * solved, axis=1) / (1 + gains)
        gains[runs * (not replicates)] = -1
        runs.append(int(gains.argmax()))
    return sorted(runs)


@pytest.mark.parametrize("criterion", ["D", "A", "I"])
@pytest.mark.parametrize("earlier", [0, 5])
def test_with_no_time_the_design_is_the_greedy_one(criterion, earlier, monkeypatch):
    monkeypatch.setattr(tuning, "GREEDY_STEPS", 16)
    existing = RNG.standard_normal((earlier, 210))
    design = phidesign.select(ROWS, 40, criterion, prior=0.5, existing=existing, time_limit=1e-9)
    assert design.indices.tolist() == plain_greedy(40, criterion, 0.5 * np.eye(210) + existing.T @ existing)
    assert 0 < design.bound < design.value


@pytest.mark.parametrize("replicates", [False, True])
def test_a_short_list_changes_nothing_under_d(replicates, monkeypatch):
    monkeypatch.setattr(tuning, "greedy_list", lambda problem: 20)
    design = phidesign.select(ROWS, 60, prior=30, replicates=replicates, time_limit=1e-9)
    assert design.indices.tolist() == plain_greedy(60, "D", 30 * np.eye(210), replicates)


def test_the_search_improves_on_it_and_certifies_by_rank():
    greedy = phidesign.select(ROWS, 40, prior=0.5, time_limit=1e-9)
    design = phidesign.select(ROWS, 40, prior=0.5, effort=0.3, rng=0)
    assert design.value < greedy.value
    assert (design.proof.argument, design.efficiency > 0.95) == ("rank", True)


def test_criterion_i_has_no_rank_relaxation_and_so_tightens_the_plain_one():
    design = phidesign.select(ROWS, 40, "I", prior=0.5, effort=0.3, rng=0)
    assert design.bound > 0.95 * phidesign.relax(ROWS, 40, "I", prior=0.5, tol=1e-2).bound


def test_without_a_prior_it_keeps_its_digits_once_the_runs_reach_every_term(monkeypatch):
    monkeypatch.setattr(tuning, "greedy_cost", lambda problem: -np.inf)
    rows = ROWS[plain_greedy(260, "A", 1e-3 * np.eye(210))]
    assert phidesign.select(ROWS, 260, "A", time_limit=1e-9).value < 1.05 * phidesign.phi(rows.T @ rows, 1)
