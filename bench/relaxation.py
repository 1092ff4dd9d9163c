"""`relax` on every problem, and beside Clarabel on the whole pool: `python -m bench.relaxation`."""

import math
import multiprocessing
from collections.abc import Iterator
from multiprocessing.connection import Connection

import cvxpy as cp
import numpy as np
import phidesign

from bench.problems import PROBLEMS
from bench.report import print_table, timed
from tests.helpers import oracles

CRITERIA = {"D": 0, "A": 1, "p = 4": 4, "E": math.inf}
PATIENCE = 60.0


def own_rows() -> Iterator[list[str]]:
    for name, problem in PROBLEMS.items():
        rows, cells = problem.rows(), [name]
        for p in CRITERIA.values():
            result, seconds = timed(phidesign.relax, rows, problem.k, p, replicates=problem.replicates)
            bound = oracles.proven_bound(rows, problem.k, p, problem.replicates, result.certificate)
            cells.append(f"{seconds:.2f} s, {oracles.value(rows, p, result.weights) / bound - 1:.0e}")
        yield cells


def solve_by_cvxpy(name: str, criterion: str, pipe: Connection) -> None:
    problem = PROBLEMS[name]
    rows = problem.rows()
    n, d = rows.shape
    pipe.send("ready")
    x = cp.Variable(n, bounds=[0, 1])
    information = cp.reshape((rows[:, :, None] * rows[:, None, :]).reshape(n, -1).T @ x, (d, d), order="C")
    objective = {
        "D": lambda m: -cp.log_det(m),
        "A": lambda m: cp.matrix_frac(np.eye(d), m),
        "E": lambda m: -cp.lambda_min(m),
    }
    program = cp.Problem(cp.Minimize(objective[criterion](information)), [cp.sum(x) == problem.k])
    try:
        program.solve(cp.CLARABEL)
    except cp.SolverError:
        pipe.send("failed")
    else:
        pipe.send(program.status)


def cvxpy_rows() -> Iterator[list[str]]:
    context = multiprocessing.get_context("spawn")
    for name in ("gauss-1k", "gauss-10k"):
        rows = PROBLEMS[name].rows()
        for criterion in "DAE":
            ours = np.median([timed(phidesign.relax, rows, PROBLEMS[name].k, criterion)[1] for _ in range(3)])
            pipe, far_end = context.Pipe()
            process = context.Process(target=solve_by_cvxpy, args=(name, criterion, far_end))
            process.start()
            pipe.recv()
            finished, theirs = timed(pipe.poll, PATIENCE)
            status = pipe.recv() if finished else "stopped"
            process.kill()
            process.join()
            yield [name, criterion, f"{ours:.2f} s", f"{theirs:.1f} s, {status}", f"{theirs / ours:.0f}×"]


if __name__ == "__main__":
    print_table(["problem", *CRITERIA], own_rows())
    print_table(["problem", "criterion", "relax", "Clarabel", "ratio"], cvxpy_rows())
