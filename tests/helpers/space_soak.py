"""Generated spaces against fine grids in them."""

import numpy as np
import phidesign
import pytest

from tests.helpers import figures, spaces


def coded(case, runs):
    """The rows of these runs, as the space codes them."""
    existing = case.keywords.get("existing")
    return phidesign.model_matrix(case.space, case.model, runs=runs, existing=existing).rows


def has_full_rank(rows):
    lengths = np.linalg.norm(rows, axis=0)
    return np.linalg.matrix_rank(rows / np.where(lengths > 0, lengths, 1), 1e-7) == rows.shape[1]


def grid_design(case, rows, k, design):
    """The best design that is found among the grid's `rows`, which are coded as the space is."""
    keywords = dict(case.keywords)
    if "existing" in keywords:
        keywords["existing"] = coded(case, keywords["existing"])
    if "target" in keywords:
        keywords["target"] = design._target
    return phidesign.select(rows, k, replicates=True, effort=0.05, rng=0, threads=1, **keywords)


def check(seed, effort=0.3):
    """Our value and our bound, over the grid design's value and the grid's best weights'.

    It is None if the problem is rightly refused, and empty if the grid has no design to compare with.
    """
    case, rng = spaces.generated(seed), np.random.default_rng(seed)
    rows = coded(case, case.fine)
    k, options = rows.shape[1] + int(rng.integers(8)), {"model": case.model, "threads": 1, **case.keywords}
    try:
        design = phidesign.select(case.space, k, rng=seed, effort=effort, **options)
    except phidesign.InputError:
        if has_full_rank(rows):
            raise
        return None
    figures.check(design)
    assert len(design.runs) == k
    assert case.keeps(design.runs).all()
    assert design.bound > 0
    try:
        chosen = grid_design(case, rows, k, design)
    except phidesign.InputError:
        if has_full_rank(rows):
            raise
        return ()
    value, weights = chosen.value, chosen.relaxation.value
    # For I, only `evaluate` has the space's own average. It costs as much as `select`.
    if (averaged := options["criterion"] == "I") or rng.random() < 0.25:
        graded = phidesign.evaluate(case.space, case.fine.iloc[chosen.indices], **options)
        assert graded.status != "infeasible", graded.reason
        value, weights = (graded.value,) * 2 if averaged else (value, weights)
        assert graded.value == pytest.approx(value, rel=1e-6)
        assert graded.bound <= min(value, weights) * (1 + 1e-9)
    assert design.bound <= min(value, weights) * (1 + 1e-9)
    return design.value / value, design.bound / weights
