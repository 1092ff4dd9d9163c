"""The sparse linear algebra gives what dense NumPy does."""

import math

import numpy as np
import pytest
import scipy.sparse
from phidesign._base.call import Call
from phidesign._base.powers import Fractions
from phidesign._problem.structured.sparse import SparseRows
from scipy.linalg import helmert

from tests.helpers import oracles
from tests.helpers.structured import incidence, pose_graph

CALL = Call(threads=1)


def drawn(kind):
    """Rows, their weights, and a basis of the directions that count. The full graph has wide supernodes."""
    rng = np.random.default_rng(0)
    if kind == "pool":
        rows = np.vstack([rng.standard_normal((150, 90)) * (rng.random((150, 90)) < 0.04), np.eye(90)])
    elif kind == "full":
        rows = incidence(np.column_stack([*np.triu_indices(80, 1), np.ones(3160)]), 80)
    else:
        rows = incidence(np.vstack(pose_graph(200, 300)[:2]), 200)
    matrix, (size, width), centred = scipy.sparse.csr_array(rows), rows.shape, kind != "pool"
    entries = matrix.indptr.astype(int), matrix.indices.astype(int), matrix.data
    basis = helmert(width).T if centred else np.eye(width)
    return (
        SparseRows(*entries, width, size, size, np.zeros(size), centred),
        rows @ basis,
        rng.uniform(0.1, 2, size),
        basis,
    )


@pytest.mark.parametrize("kind", ["pool", "pose", "full"])
@pytest.mark.parametrize("shift", [0.0, 0.3, 2 - 1j])
def test_the_selected_inverse_is_the_dense_one(core, kind, shift):
    sparse, rows, weights, basis = drawn(kind)
    matrix = rows.T @ (rows * weights[:, None]) + shift * np.eye(sparse.rank)
    inverse = np.linalg.inv(matrix)
    forms, diagonal, log_determinant, _ = sparse.pattern.invert(
        weights.astype(type(shift)), shift, CALL.report
    )
    np.testing.assert_allclose(forms, np.sum(rows @ inverse * rows, axis=1), rtol=1e-9, atol=1e-13)
    np.testing.assert_allclose(diagonal, np.diag(basis @ inverse @ basis.T), rtol=1e-9)
    assert log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1], rel=1e-11)


@pytest.mark.parametrize("kind", ["pool", "pose", "full"])
@pytest.mark.parametrize("p", [0, 1e-7, 0.05, 0.5, 1, 2, 7.5, 40, 1e4])
def test_a_gradient_is_the_dense_one_within_its_own_margins(kind, p):
    sparse, rows, weights, _ = drawn(kind)
    values, vectors = np.linalg.eigh(rows.T @ (rows * weights[:, None]))
    shares = (values[0] / values) ** p
    found = sparse.gradient(weights, p, CALL)
    logs = -np.log(values / values[0])
    exact = (np.log1p(np.expm1(p * logs).mean()) / p if p else logs.mean()) - math.log(values[0])
    assert abs(found.log_value - exact) <= found.margin + 1e-11 < 1e-6
    scores = (rows @ vectors) ** 2 @ (shares / values) / shares.sum()
    assert (np.abs(found.scores - scores) <= found.errors + 1e-11 * max(p, 1) * scores.max()).all()
    assert weights @ found.errors < 1e-3


@pytest.mark.parametrize("kind", ["pool", "pose", "full"])
def test_the_lowest_eigenvalues_are_the_dense_ones(core, kind):
    sparse, rows, weights, _ = drawn(kind)
    exact = np.linalg.eigvalsh(rows.T @ (rows * weights[:, None]))
    assert 1 / sparse.value(weights, math.inf, CALL) == pytest.approx(exact[0], rel=1e-9)
    assert sparse.value(weights, 1e9, CALL) == pytest.approx(oracles.value(rows, 1e9, weights), rel=1e-8)
    values, vectors = sparse.pattern.lowest(weights, np.zeros((sparse.width, 0)), 16, 400, CALL.report)
    np.testing.assert_allclose(values[:3], exact[:3], rtol=1e-6)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(16), atol=1e-10)


@pytest.mark.parametrize("p", [1e-9, 0.09, 0.1, 0.7, 3, 7.9, 8, 100, 1e7])
@pytest.mark.parametrize("spread", [4, 1e5, 1e13])
def test_fractions_are_within_their_stated_error_everywhere(p, spread):
    fit, rng = Fractions.of(p, spread), np.random.default_rng(0)
    t = np.append(spread ** rng.random(20_000), 1 + rng.exponential(min(1 / p, 0.2), 5000))
    found = (fit.residues / (t[:, None] - fit.poles)).real.sum(axis=1) + fit.reciprocal / t + fit.constant
    exact = np.expm1(-p * np.log(t)) / p if fit.offset else t**-p
    assert np.abs(found - exact)[t <= spread].max() <= fit.error + 1e-13 * fit.magnitude < 1e-7
