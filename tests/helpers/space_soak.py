"""Generated spaces against fine grids in them: `python -m tests.helpers.space_soak 500`."""

import warnings

import numpy as np
import phidesign
import pytest

from tests.helpers import spaces
from tests.helpers.seeds import seeds_asked_for


def grid_design(case, k, design):
    """The best design that is found among the grid's points, graded as a design of the space.

    The grid is coded as the space is, and I keeps the space's own average, so both have one criterion.
    """
    keywords = dict(case.keywords)
    existing = keywords.pop("existing", None)
    coded = phidesign.model_matrix(case.space, case.model, runs=case.fine, existing=existing)
    if existing is not None:
        keywords["existing"] = phidesign.model_matrix(case.space, case.model, runs=existing).rows
    if "target" in keywords:
        keywords["target"] = design._target
    chosen = phidesign.select(coded.rows, k, replicates=True, effort=0.3, rng=0, threads=1, **keywords)
    graded = phidesign.evaluate(case.space, case.fine.iloc[chosen.indices], model=case.model, **case.keywords)
    assert graded.status != "infeasible", graded.reason
    if keywords["criterion"] != "I":
        assert graded.value == pytest.approx(chosen.value, rel=1e-6)
    return graded, (chosen.relaxation.value if keywords["criterion"] != "I" else graded.value)


def check(seed, effort=0.3):
    """Our value and our bound, over the grid design's value and the grid's best weights'; or None if
    refused."""
    case = spaces.generated(seed)
    try:
        width = len(phidesign.model_matrix(case.space, case.model, runs=case.fine[:1]).terms)
        k = width + int(np.random.default_rng(seed).integers(8))
        design = phidesign.select(
            case.space, k, model=case.model, rng=seed, effort=effort, threads=1, **case.keywords
        )
    except phidesign.InputError:
        # Then the grid cannot estimate the model either.
        with pytest.raises(phidesign.InputError):
            phidesign.select(
                phidesign.model_matrix(case.space, case.model, runs=case.fine).rows, 500, replicates=True
            )
        return None
    assert len(design.runs) == k
    assert case.keeps(design.runs).all()
    assert 0 < design.bound <= design.value
    try:
        graded, weights = grid_design(case, k, design)
    except phidesign.InputError:
        return None
    assert max(design.bound, graded.bound) <= min(graded.value, weights) * (1 + 1e-9)
    return design.value / graded.value, design.bound / weights


def main():
    seeds = seeds_asked_for(__doc__)
    warnings.simplefilter("error")
    ratios = np.array([own for seed in seeds if (own := check(seed, 1))])
    print(
        f"{len(ratios)} of {len(seeds)} spaces could estimate their model, and no bound was above a grid "
        "design."
    )
    for name, column in zip(("value over the grid design's", "bound over the grid's"), ratios.T, strict=True):
        print(
            f"Our {name}: least {column.min():.4f}, median {np.median(column):.4f}, most {column.max():.4f}"
        )


if __name__ == "__main__":
    main()
