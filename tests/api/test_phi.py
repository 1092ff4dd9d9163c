import math

import numpy as np
import pytest
from phidesign import InputError, phi

from tests.helpers import oracles, pools

ROWS = pools.gaussian(12, 5)
MATRIX = ROWS.T @ ROWS


def test_named_criteria_have_their_closed_forms():
    assert phi(MATRIX, "D") == pytest.approx(np.linalg.det(MATRIX) ** (-1 / 5), rel=1e-12)
    assert phi(MATRIX, "a") == pytest.approx(np.trace(np.linalg.inv(MATRIX)) / 5, rel=1e-12)
    assert phi(MATRIX, "E") == pytest.approx(1 / np.linalg.eigvalsh(MATRIX)[0], rel=1e-12)
    assert phi([[1, 0], [0, 2]], 2) == pytest.approx(math.sqrt(5 / 8), rel=1e-14)


def test_grows_with_p_and_is_continuous_at_both_ends():
    values = [phi(MATRIX, p) for p in (0, 1e-9, 1e-3, 0.5, 1, 7, 1e3, 1e9, math.inf)]
    assert (np.diff(values) > 0).all()
    assert values[1] == pytest.approx(values[0], rel=1e-8)
    assert values[-2] == pytest.approx(values[-1], rel=1e-8)


@pytest.mark.parametrize("p", [*oracles.POWERS, 500])
@pytest.mark.parametrize("scale", [1e-300, 7, 1e300])
def test_is_inversely_proportional_to_scale(p, scale):
    assert phi(scale * MATRIX, p) * scale == pytest.approx(phi(MATRIX, p), rel=1e-11)


def test_columns_of_very_different_scales_keep_their_digits():
    scales = np.array([1e12, 1e-12, 1, 1e6, 1e-6])
    graded = MATRIX * scales * scales[:, None]
    assert phi(graded, 0) == pytest.approx(phi(MATRIX, 0), rel=1e-11)
    assert phi(graded, 1) == pytest.approx(np.mean(np.diag(np.linalg.inv(MATRIX)) / scales**2), rel=1e-11)


@pytest.mark.parametrize("p", oracles.POWERS)
@pytest.mark.parametrize("matrix", [np.zeros((2, 2)), np.diag([1.0, 0]), ROWS[:4].T @ ROWS[:4]])
def test_singular_is_infinite(matrix, p):
    assert phi(matrix, p) == math.inf


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (ROWS, "square"),
        ([[1, 2], [0, 1]], "symmetric"),
        (np.diag([1, -1]), "semidefinite"),
        ([[np.nan]], "row 0"),
    ],
)
def test_refuses_what_is_no_information_matrix(matrix, message):
    with pytest.raises(InputError, match=message):
        phi(matrix, 1)
