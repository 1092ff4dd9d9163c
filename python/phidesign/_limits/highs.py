"""The one way into HiGHS.

HiGHS keeps a set of workers for each thread that calls it. They outlive the call, a forked child waits for
them for ever, and their number cannot be changed once the caller's own program has used HiGHS. So each
program is solved on a new thread that has no workers, while the calling thread stays free to notice Ctrl-C.
"""

import threading
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats, Mask
from . import tuning

FAILURE = (
    "The constraints leave so little room that rounding error defeats the solver. Raise a budget's limit a "
    "little, or round the costs."
)


class Program(NamedTuple):
    """Minimise costs · x for least ≤ matrix @ x ≤ most and lower ≤ x ≤ upper.

    The matrix may be sparse. `whole` says which entries of x are whole numbers, or that all or none are.
    """

    costs: Floats
    matrix: Any
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats
    whole: bool | Mask = False


class Verdict(Enum):
    """How a program came out, as HiGHS sees it, within its tolerances."""

    SOLVED = auto()
    INFEASIBLE = auto()
    OUT_OF_TIME = auto()
    FAILED = auto()


class Answer(NamedTuple):
    """What HiGHS returns for a program. `duals` are how fast the least cost rises with each row's limit."""

    verdict: Verdict
    x: Floats
    duals: Floats


def solve(program: Program, report: Callable[[], None] = lambda: None, /, **options: Any) -> Answer:
    """`options` are HiGHS's own. `report` is called now and then, and may raise."""
    import highspy

    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(_model(program, highspy))
    _run(highs, report)
    status, solution = highspy.HighsModelStatus, highs.getSolution()
    verdicts = {
        status.kOptimal: Verdict.SOLVED,
        status.kInfeasible: Verdict.INFEASIBLE,
        status.kTimeLimit: Verdict.OUT_OF_TIME,
    }
    verdict = verdicts.get(highs.getModelStatus(), Verdict.FAILED)
    return Answer(verdict, np.array(solution.col_value), np.array(solution.row_dual))


def _model(program: Program, highspy: Any) -> Any:
    from scipy import sparse

    model, matrix = highspy.HighsLp(), sparse.csc_array(program.matrix)
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = program.costs, program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.least, program.most
    entries = model.a_matrix_
    entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
    if np.any(program.whole):
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        flags = np.broadcast_to(program.whole, matrix.shape[1]).tolist()
        model.integrality_ = [kinds[whole] for whole in flags]
    return model


def _run(highs: Any, report: Callable[[], None]) -> None:
    stop, done, errors = threading.Event(), threading.Event(), []

    def work() -> None:
        try:
            highs.run()
        except Exception as error:
            errors.append(error)
        finally:
            done.set()

    for poll in (highs.cbSimplexInterrupt, highs.cbMipInterrupt):
        poll.subscribe(lambda event: event.interrupt(stop.is_set()))
    worker = threading.Thread(target=work)
    try:
        worker.start()
        while not done.wait(tuning.WAKE_SECONDS):
            report()
    finally:
        stop.set()
        if worker.ident is not None:
            worker.join()
        # The callback refers to the solver, which the collector could then never free.
        highs.setCallback(None, None)
    if errors:
        raise errors[0]
