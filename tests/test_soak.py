"""The soak passes on the package as it is, and fails on each fault that it looks for."""

import signal
import time
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import phidesign
import pytest

from tests.helpers import labelled, soak, watched
from tests.helpers.seeds import slow_after
from tests.helpers.soak_kinds import KINDS, kind_of

SELECT = phidesign.select


def outcome_of(kind, seed):
    return soak.attempt((kind, seed, None))[0]


@pytest.mark.parametrize("first", slow_after(1, range(0, 64, 8)))
def test_labelled_tables_against_enumeration(first):
    found = [own for seed in range(first, first + 8) if (own := labelled.check(seed)) is not None]
    assert sum(found) >= 4


@pytest.mark.parametrize("kind", KINDS)
def test_a_problem_of_each_kind(kind):
    outcome = outcome_of(kind, 9)
    assert outcome.verdict in ("best", "worse", "sound"), outcome.fault


def test_any_hundred_seeds_have_each_share():
    assert Counter(map(kind_of, range(17, 117))) == {name: kind.percent for name, kind in KINDS.items()}


@pytest.mark.slow
def test_the_command_reports_every_kind(capsys):
    assert soak.main(["100", "--first", "300", "--workers", "2"]) == 0
    lines = capsys.readouterr().out.splitlines()
    counts = {line.split()[0]: int(line.split()[1]) for line in lines[1 : len(KINDS) + 1]}
    assert counts == {name: kind.percent for name, kind in KINDS.items()}


def test_the_command_fails_and_names_the_seed_of_a_lost_problem(monkeypatch, capsys):
    monkeypatch.setattr(
        watched, "answers", lambda _, jobs, *rest: ((job, watched.Lost("hung")) for job in jobs)
    )
    assert soak.main(["1", "--first", "41", "--kind", "labels"]) == 1
    shown = capsys.readouterr()
    assert "--kind labels --first 41\nhung" in shown.err
    assert "FAILED in labels: 41" in shown.out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "harmless", "harmful", "reason"),
    [
        (time.sleep, 0, 60, "hung for 1 s"),
        (signal.raise_signal, signal.SIGWINCH, signal.SIGKILL, "crashed with exit code -9"),
    ],
)
def test_a_job_that_hangs_or_crashes_is_named_and_the_rest_go_on(function, harmless, harmful, reason):
    answers = list(watched.answers(function, [harmless, harmful, harmless], 1, 1))
    assert answers == [(harmless, None), (harmful, watched.Lost(reason)), (harmless, None)]


def false_bound(design):
    return replace(design, bound=design.bound * 1.01)


def nan(design):
    return replace(design, information=design.information * np.nan)


def a_run_short(design):
    return replace(design, indices=design.indices[1:], runs=design.runs[1:])


def warning(design):
    warnings.warn("Something is odd.", phidesign.PhiDesignWarning, stacklevel=1)
    return design


def refusal(design):
    raise phidesign.InputError("No.")


@pytest.mark.slow
@pytest.mark.parametrize("spoil", [false_bound, nan, a_run_short, warning, refusal])
@pytest.mark.parametrize("kind", [own for own in KINDS if own != "at-most-k"])
def test_each_kind_sees_each_fault(kind, spoil, monkeypatch):
    """Only the first call is spoilt, since a later one is the oracle's. A loose bound stays true when it is
    raised, so a few seeds are tried."""

    def once(*arguments, **keywords):
        monkeypatch.undo()
        return spoil(SELECT(*arguments, **keywords))

    def fails(seed):
        monkeypatch.setattr(phidesign, "select", once)
        return outcome_of(kind, seed).verdict == "FAILED"

    seed = next(filter(fails, range(2, 12)))
    assert outcome_of(kind, seed).verdict != "FAILED"


def test_a_loop_that_overshoots_is_seen(monkeypatch):
    exchange = phidesign.randomized_exchange

    def overshooting(*arguments, **keywords):
        return exchange(*arguments, **keywords | {"at_most_k": False})

    monkeypatch.setattr(phidesign, "randomized_exchange", overshooting)
    assert any(outcome_of("at-most-k", seed).verdict == "FAILED" for seed in range(10))


def by_position(given):
    if isinstance(given, list):
        return list(map(by_position, given))
    if isinstance(given, phidesign.Budget):
        return replace(given, costs=by_position(given.costs))
    if isinstance(given, phidesign.Quota):
        return replace(given, groups=by_position(given.groups))
    return given.to_numpy() if isinstance(given, pd.Series) else given


@pytest.mark.slow
@pytest.mark.parametrize("name", ["constraints", "replicates", "include", "bundle"])
def test_a_series_that_is_read_by_position_is_seen(name, monkeypatch):
    def misaligned(*arguments, **keywords):
        return SELECT(*arguments, **keywords | {name: by_position(keywords.get(name))})

    monkeypatch.setattr(phidesign, "select", misaligned)
    assert any(outcome_of("labels", seed).verdict == "FAILED" for seed in range(120))


def test_a_table_that_is_changed_is_seen(monkeypatch):
    def renaming(table, *arguments, **keywords):
        table.index.name = "changed"
        return SELECT(table, *arguments, **keywords)

    monkeypatch.setattr(phidesign, "select", renaming)
    assert "index are different" in outcome_of("labels", 2).fault


@pytest.mark.parametrize("seed", [70, 201_738, 703_021, 203_569])
def test_a_hard_column_outside_the_model_in_fixed_blocks(seed):
    """In the first two, numerical derivatives leave noise in the lost constant. In the third, only a prior
    knows of a term within the blocks. The last has a stray run."""
    assert KINDS["combinations"].check(seed, 0.1).verdict == "best"


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("combinations", 32_470), ("combinations", 37_881), ("curves", 21_486), ("proofs", 55_799)],
)
def test_a_tight_bound_and_a_target_allow_for_the_error_of_their_rows(kind, seed):
    """The first three have numerical derivatives, and the last a base that lacks a direction."""
    assert KINDS[kind].check(seed, KINDS[kind].effort).verdict == "best"


def test_existing_runs_share_blocks_that_leave_no_crossed_effect():
    assert KINDS["layouts"].check(702_806, 0.2).verdict == "best"
