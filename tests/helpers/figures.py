"""What must hold of any design that `select` returns, whatever the problem."""

import math

import numpy as np


def check(design):
    """A variance is infinite for what a design with a target cannot estimate, but never NaN."""
    assert 0 <= design.bound <= design.value < math.inf
    relaxation = design.relaxation
    for name in ("information", "eigenvalues", "budget_use"):
        assert np.isfinite(getattr(design, name)).all(), name
    for name in ("weights", "value", "bound", "certificate"):
        assert np.isfinite(getattr(relaxation, name)).all(), name
    for name in ("standard_errors", "target_errors", "prediction_variance"):
        assert (getattr(design, name) >= 0).all(), name
