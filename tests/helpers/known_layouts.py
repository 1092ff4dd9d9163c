"""Layouts with published or proven figures, each judged from its runs in NumPy."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import phidesign
from phidesign import Blocks, Space, grid

from tests.helpers.layouts import flags, informations


class Known(NamedTuple):
    """`solve` takes the keywords of a search. The `figure` of its design is to be the `goal` or higher."""

    solve: Callable
    figure: Callable
    goal: float


def cube(count, levels=(-1, 0, 1)):
    return Space({f"x{place}": list(levels) for place in range(count)})


def polynomial(points, model):
    pairs = [one * other for one, other in itertools.combinations(points.T, 2)] * (model != "linear")
    return np.column_stack(
        [np.ones(len(points)), *points.T, *pairs, *[*(points.T**2)] * (model == "quadratic")]
    )


def information(rows, units, blocks, others=()):
    """With the dense covariance of these blocks, and `others` as further fixed columns."""
    columns = [(flags(units, level.names), level.ratio) for level in blocks]
    random = sum(
        (ratio * own @ own.T for own, ratio in columns if ratio < math.inf), np.zeros((len(rows),) * 2)
    )
    fixed = np.column_stack(
        [np.zeros((len(rows), 0)), *others, *(own for own, ratio in columns if ratio == math.inf)]
    )
    return informations(rows[None], np.ones((1, len(rows))), random, fixed)[0]


def determinant(runs, model, blocks):
    """det(XᵀV⁻¹X)^(1/d), without the intercept if fixed blocks take it."""
    rows = polynomial(runs.filter(regex=r"^x\d").to_numpy(float), model)
    rows = rows[:, any(level.ratio == math.inf for level in blocks) :]
    for level in blocks:
        assert (runs.groupby(list(level.names))[list(level.hard)].nunique() == 1).all(axis=None)
    return math.exp(np.linalg.slogdet(information(rows, runs, blocks))[1] / rows.shape[1])


def surface(space, model, units, blocks, goal):
    solve = partial(phidesign.select, space, model=model, units=units, blocks=blocks)
    return Known(solve, lambda design: determinant(design.runs, model, blocks), goal)


def varieties(count, units, blocks, goal, nuisance=None):
    """The geometric mean of the efficiency factors."""

    def figure(design):
        others = [np.vander(design.runs.u, 3)] if nuisance else []
        found = information(flags(design.runs, ["variety"]), design.runs, blocks, others) * count / len(units)
        return math.exp(np.log(np.linalg.eigvalsh(found)[1:]).mean())

    table = grid(variety=[f"V{number:03}" for number in range(count)])
    keywords = {"model": "variety", "units": units, "blocks": blocks or None, "nuisance": nuisance}
    return Known(partial(phidesign.select, table, **keywords), figure, goal)


def crossover(count, subjects, variance):
    """Three periods, with carry-over. The figure is less the mean variance of a difference."""
    drugs = "ABCD"[:count]
    table = pd.DataFrame(
        {"sequence": "".join(order), "period": period, "drug": order[period], "after": ("A", *order)[period]}
        for order in itertools.product(drugs, repeat=3)
        for period in range(3)
    )
    model, blocks = "drug + after + C(period)", [Blocks("subject", math.inf)]
    terms = phidesign.model_matrix(table, model).terms
    effects = np.array([[term == f"drug[T.{drug}]" for drug in drugs] for term in terms])
    target = effects @ np.linalg.qr(np.eye(count) - 1 / count)[0][:, :-1]

    def figure(design):
        others = [flags(design.runs, [name]) for name in ("after", "period")]
        found = information(flags(design.runs, ["drug"]), design.runs, blocks, others)
        return -2 * np.mean(1 / np.linalg.eigvalsh(found)[1:])

    keywords = {"model": model, "target": target, "bundle": "sequence", "blocks": blocks}
    solve = partial(phidesign.select, table, None, "A", units=grid(subject=range(subjects)), **keywords)
    return Known(solve, figure, -variance)


def two_way(rows, columns):
    return grid(row=range(rows), column=range(columns))


def both(ratio=1, by_row=(), by_column=()):
    return [
        Blocks("row", ratio, [f"x{at}" for at in by_row]),
        Blocks("column", ratio, [f"x{at}" for at in by_column]),
    ]


OVENS = grid(oven=range(10), batch=range(3), run=range(2))
IN_OVENS = [Blocks("oven", hard=["x0", "x1"]), Blocks("batch"), Blocks(["oven", "batch"])]
SQUARE = grid(row=range(4), column=range(4), plot=range(3))
GIVEN = pd.DataFrame({"u": [0.46, 0.54, 0.58, 0.60, 0.73, 0.77, 0.82, 0.84, 0.89, 0.95]})
TWO = (-1, 1)
# The first three are JMP's designs or better ones in Trinca and Gilmour (arXiv 2410.18734). The strip plots
# meet their bound, and the plate's figure is a plain coordinate search's. The varieties in rows and columns
# are from blocksdesign, and those on ten units from Harville (1974). The crossovers are those of Williams,
# and of Patterson and Lucas.
KNOWN = {
    "7 days × 4 times, random": surface(cube(3), "quadratic", two_way(7, 4), both(), 9.671030),
    "7 days × 4 times, fixed": surface(cube(3), "quadratic", two_way(7, 4), both(math.inf), 11.171988),
    "10 ovens × 3 batches": surface(cube(5), "quadratic", OVENS, IN_OVENS, 11.966345),
    "strip plot, linear": surface(
        cube(7, TWO), "linear", two_way(4, 8), both(1, [0, 1], range(2, 7)), 4.90332
    ),
    "strip plot, interactions": surface(
        cube(5, TWO), "interactions", two_way(4, 8), both(1, [0, 1], [2, 3, 4]), 9.87403
    ),
    "plate of 4 × 6": surface(cube(3), "quadratic", two_way(4, 6), both(), 8.03211),
    "Trojan square": varieties(12, SQUARE, [*both(math.inf), Blocks(["row", "column"], math.inf)], 0.717671),
    "272 varieties on 544 plots": varieties(272, two_way(16, 34), both(math.inf), 0.888650),
    "5 treatments on ten given units": varieties(5, GIVEN, [], 0.916621, "u + I(u**2)"),
    "crossover of 3 in 6 subjects": crossover(3, 6, 0.416667),
    "crossover of 4 in 12 subjects": crossover(4, 12, 0.308824),
}
