"""How closely `time_limit` is kept where set-up is dear, and how soon Ctrl-C is heard.

python -m bench.time_limit
"""

import signal
import threading
import time
from contextlib import suppress
from functools import partial

import numpy as np
import phidesign

from tests.helpers import spaces

from .report import print_table, timed


def problems():
    """A name, a time limit and the call."""
    rng = np.random.default_rng(0)
    costs = rng.integers(10**9, size=30)
    spent = costs[:15].sum()
    budgets = [phidesign.Budget(costs, spent), phidesign.Budget(10**9 - costs, 15 * 10**9 - spent)]
    wide, grid = rng.standard_normal((200, 1200)), phidesign.grid(**dict.fromkeys("abcdefghijkl", (-1, 0, 1)))
    select = partial(partial, phidesign.select, rng=0)
    yield "30 rows, two budgets spent exactly", 0.5, select(wide[:30, :3], 15, constraints=budgets)
    yield "3¹² table, quadratic", 1, select(grid, 110, model="quadratic")
    yield "3¹² table, `.**2`", 1, select(grid, 110, model=".**2")
    yield "1,500 × 600", 3, select(rng.standard_normal((1500, 600)), 700)
    yield "200 × 1,200, a number as the prior", 3, select(wide, 30, prior=0.01)
    yield "200 × 1,200, a diagonal prior", 3, select(wide, 30, prior=rng.uniform(0.01, 0.1, 1200))
    cut, ball = (
        spaces.cube(6, where="x0 + x1 + x2 <= 1"),
        spaces.cube(5, where=lambda t: (t**2).sum(axis=1) <= 2),
    )
    yield "6 ranges and a condition, I", 1, select(cut, 36, "I", model="quadratic")
    yield "5 ranges and a function, E", 1, select(ball, 30, "E", model="quadratic")
    yield "30 ranges, quadratic", 3, select(spaces.cube(30), 600, model="quadratic")
    ordered = spaces.cube(40, where=[f"x{place} <= x{place + 1}" for place in range(39)])
    yield "40 ranges under 39 conditions, I", 1, select(ordered, 50, "I", model="linear")
    blend = phidesign.Space(phidesign.Mixture([f"x{place}" for place in range(40)]))
    yield "a mixture of 40, I", 1, select(blend, 50, "I", model="linear")
    logistic = phidesign.GLM("linear", "binomial", rng.normal(size=(1000, 4)))
    yield "3 ranges, 1,000 scenarios", 1, select(spaces.cube(3), 12, model=logistic)


def seconds(call, limit):
    """A refusal for want of time is an answer too."""

    def answer():
        with suppress(phidesign.InputError):
            call(time_limit=limit)

    return timed(answer)[1]


def wait_for_ctrl_c(call, after):
    """It is pressed again every second, since NumPy drops one that falls within a comparison of dtypes."""
    start, ended = time.perf_counter(), threading.Event()

    def press():
        pause = after
        while not ended.wait(pause):
            signal.raise_signal(signal.SIGINT)
            pause = 1

    threading.Thread(target=press).start()
    with suppress(KeyboardInterrupt):
        call(time_limit=600)
    ended.set()
    return time.perf_counter() - start - after


def rows():
    for name, limit, call in problems():
        least, whole = min(seconds(call, 1e-3) for _ in range(2)), seconds(call, limit)
        wait = max(wait_for_ctrl_c(call, share * limit) for share in (0.1, 0.3, 0.9))
        yield name, f"{limit:g} s", f"{whole / limit:.2f}", f"{least / limit:.2f}", f"{wait:.2f} s"


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    print_table(["problem", "limit", "time / limit", "least work / limit", "longest wait for Ctrl-C"], rows())
