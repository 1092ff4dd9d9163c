"""Python exits cleanly while a daemon thread is in a long call."""

import subprocess
import sys

import pytest

PROGRAM = """
import atexit, sys, threading, time
import numpy as np, phidesign
from phidesign._base.stops import STOPS

rows = np.random.default_rng(0).standard_normal((400, 12))
ranges = {{name: phidesign.Range(-1, 1) for name in "abcde"}}
cube, ball = phidesign.Space(ranges), phidesign.Space(ranges, where=lambda t: (t**2).sum(axis=1) <= 2)
costs = np.random.default_rng(0).integers(10**9, size=30)
spent = costs[:15].sum()
tight = [phidesign.Budget(costs, spent), phidesign.Budget(10**9 - costs, 15 * 10**9 - spent)]

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.2)

def work():
    while True:
        phidesign.{call}

# Its deletion keeps the interpreter shutting down until the thread has asked for the GIL.
sys.slow = Slow()
if not {awaited}:
    atexit.unregister(STOPS.end_calls)
threading.Thread(target=work, daemon=True).start()
time.sleep({seconds})
"""
SWAPS = "select(rows, 14, 'E', time_limit=600, threads=2)"
IN_THE_CORE = [
    "select(rows, 14, prove=True, time_limit=600, threads=2)",
    "select(cube, 23, model='quadratic', time_limit=600, threads=2)",
    "select(ball, 23, model='quadratic', time_limit=600)",
    "select(cube, model='quadratic', blocks=phidesign.Blocks([5] * 5), time_limit=600)",
    "sweep(rows, range(13, 40), 'E', effort=1000)",
]
ELSEWHERE = [
    "select(rows[:30, :3], 15, constraints=tight, time_limit=600)",
    "relax(np.random.default_rng(0).standard_normal((3000, 100)), 150, 'E')",
    "evaluate(rows, range(14), prove=True, time_limit=600)",
    "randomized_exchange(rows, 200, 4, 0.01)",
]


def exits_in_silence(call, awaited, seconds):
    code = PROGRAM.format(call=call, awaited=awaited, seconds=seconds)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_search_does_not_spoil_the_exit():
    exits_in_silence(SWAPS, True, 0.4)


@pytest.mark.slow
@pytest.mark.parametrize("call", IN_THE_CORE + ELSEWHERE)
def test_no_other_call_spoils_the_exit(call):
    exits_in_silence(call, True, 2)


@pytest.mark.slow
@pytest.mark.parametrize("call", [SWAPS, *IN_THE_CORE])
def test_the_core_survives_a_shutdown_that_did_not_wait_for_it(call):
    exits_in_silence(call, False, 2)
