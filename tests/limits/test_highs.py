"""What is assumed of HiGHS: its time limit, its interrupt and its threads."""

import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import phidesign
import pytest
from phidesign import Budget, InputError
from phidesign._limits import highs

from tests.helpers import pools
from tests.helpers.processes import hearing_ctrl_c, in_a_new_process


def split_evenly(pairs=4, size=50):
    """Budgets that must each be spent exactly, which no integer program decides in minutes."""
    costs = np.random.default_rng(0).integers(10**4, size=(pairs, size))
    halves = costs.sum(axis=1) // 2
    budgets = [Budget(cost, half) for cost, half in zip(costs, halves, strict=True)]
    budgets += [
        Budget(10**4 - cost, 10**4 * size // 2 - half) for cost, half in zip(costs, halves, strict=True)
    ]
    return {"candidates": pools.gaussian(size, 3), "k": size // 2, "constraints": budgets}


def test_an_integer_program_gets_only_what_is_left_of_the_time_limit(monkeypatch):
    granted, solve = [], highs.solve

    def watched(program, *report, **options):
        granted.extend([options["time_limit"]] if program.whole else [])
        return solve(program, *report, **options)

    monkeypatch.setattr(highs, "solve", watched)
    with pytest.raises(InputError, match=r"0\.5 s did not show.*longer time_limit"):
        phidesign.select(**split_evenly(), time_limit=0.5)
    assert max(granted, default=0) <= 0.5


def test_ctrl_c_stops_an_integer_program(monkeypatch):
    before, solve = threading.active_count(), highs.solve

    def interrupted(program, *report, **options):
        return solve(
            program, *([lambda: signal.raise_signal(signal.SIGINT)] if program.whole else []), **options
        )

    monkeypatch.setattr(highs, "solve", interrupted)
    with hearing_ctrl_c(), pytest.raises(KeyboardInterrupt):
        phidesign.select(**split_evenly(), time_limit=1e6)
    assert threading.active_count() == before


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="it preloads a C function")
@pytest.mark.parametrize("before", ["ours()", "theirs()", "theirs(); ours()"])
def test_a_forked_child_does_not_wait_for_lost_workers(before, tmp_path, monkeypatch):
    """HiGHS starts workers only on a machine of more than two cores, so this one claims eight."""
    source = b"int get_nprocs(void) { return 8; }"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "cores.so"], input=source, check=True
    )
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "cores.so"))
    printed = in_a_new_process(
        f"""
        import multiprocessing, highspy, numpy as np, phidesign

        def ours():
            costs = np.random.default_rng(1).integers(100, size=16)
            spent = costs[:8].sum()
            budgets = [phidesign.Budget(costs, spent), phidesign.Budget(100 - costs, 800 - spent)]
            design = phidesign.select(np.vander(np.arange(16), 2), 8, constraints=budgets, effort=0.1)
            return bool(costs[design.indices].sum() == spent)

        def theirs():
            solver = highspy.Highs()
            solver.silent()
            solver.maximize(solver.addIntegral(0, 1.5))

        {before}
        with multiprocessing.get_context("fork").Pool(1) as child:
            print(child.apply_async(ours).get(60))
        """
    )
    assert printed == "True\n"
