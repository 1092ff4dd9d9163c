"""A call that is out of time does only its least work, and Ctrl-C is heard. Nothing is timed."""

import numpy as np
import phidesign
import pytest
from phidesign._base import spectrum
from phidesign._base.call import Call
from phidesign._candidates.pool.array_store import ArrayStore

from tests.helpers import pools

TABLE = phidesign.grid(**dict.fromkeys("abcdefghij", (-1, 0, 1)))


@pytest.mark.parametrize("model", ["quadratic", ".**2"])
def test_a_table_is_passed_over_twice(model, monkeypatch):
    passes = []
    for name in ("survey", "best", "scores", "factor"):
        method = getattr(ArrayStore, name)
        monkeypatch.setattr(
            ArrayStore, name, lambda *a, m=method, **k: passes.append(a[0].shape[0]) or m(*a, **k)
        )
    design = phidesign.select(TABLE, 80, model=model, time_limit=1e-9)
    assert (passes.count(len(TABLE)), design.status) == (2, "time_limit")
    assert 0 < design.bound <= design.value < np.inf


@pytest.mark.parametrize("model", ["quadratic", ".**2"])
def test_ctrl_c_is_heard_while_the_model_is_built(model, monkeypatch):
    def interrupt(call):
        assert call.note == "building the model"
        raise KeyboardInterrupt

    monkeypatch.setattr(Call, "report", interrupt)
    with pytest.raises(KeyboardInterrupt):
        phidesign.select(TABLE, 80, model=model)


@pytest.mark.parametrize("criterion", ["D", "A", "E"])
def test_a_wide_pool_takes_no_spectrum_of_all_its_columns(criterion, monkeypatch):
    sizes, left_singular = [], spectrum.left_singular
    monkeypatch.setattr(
        spectrum, "left_singular", lambda matrix: sizes.append(len(matrix)) or left_singular(matrix)
    )
    design = phidesign.select(pools.gaussian(200, 1200), 30, criterion, prior=0.01, time_limit=1e-9)
    assert (max(sizes), len(design.eigenvalues)) == (200, 1200)
