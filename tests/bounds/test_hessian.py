import numpy as np
import pytest
from phidesign._bounds.relaxation import newton, tuning
from phidesign._bounds.relaxation.hessian import Hessian
from phidesign._bounds.relaxation.subproblem import Subproblem
from phidesign._limits.capped_simplex import CappedSimplex

from tests.helpers import pools


@pytest.mark.parametrize("p", [0, 0.5, 1, 4, 30])
@pytest.mark.parametrize(("size", "width"), [(70, 10), (90, 4)], ids=["dense", "low-rank"])
@pytest.mark.parametrize("nuisance", [0, 2])
def test_the_newton_system_is_the_gradients_derivative(p, size, width, nuisance, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_PRODUCTS", 1)
    monkeypatch.setattr(tuning, "PANEL_ROWS", 32)
    rng = np.random.default_rng(0)
    domain = CappedSimplex(np.ones(size), size / 2)
    subproblem = Subproblem(
        pools.gaussian(size, width) / 6,
        np.linspace(1, 0.7, width - nuisance),
        p,
        domain,
        np.eye(width) / 9,
        -np.inf,
    )
    weights, move, diagonal = (
        rng.uniform(0.3, 0.7, size),
        rng.standard_normal(size),
        rng.uniform(1e-4, 1e-3, size),
    )

    def iterate(at):
        return subproblem.iterate(at, subproblem.spectrum(at), p)

    derivative = (iterate(weights - 1e-5 * move).scores - iterate(weights + 1e-5 * move).scores) / 2e-5
    solve = newton.hessian(iterate(weights)).factorise(diagonal)
    np.testing.assert_allclose(solve((derivative + diagonal * move)[:, None])[:, 0], move, atol=1e-4)


@pytest.mark.parametrize(("scale", "accuracy"), [(1, 1e-4), (1e15, 1e-9)], ids=["single", "beyond-its-range"])
def test_a_rough_system_is_solved_to_single_precision_or_better(scale, accuracy):
    rows, right = pools.gaussian(200, 30) * scale, pools.gaussian(200, 2, seed=1)
    diagonal = np.linspace(1, 50, 200) * scale**4
    solve = Hessian(rows, np.ones((30, 30)), np.eye(30), rough=True).factorise(diagonal)
    matrix = (rows @ rows.T) ** 2 + np.diag(diagonal)
    for columns in (right, right[:, :1]):
        np.testing.assert_allclose(matrix @ solve(columns), columns, atol=accuracy)
