"""Generated problems in blocks: `python -m tests.helpers.block_soak 300`.

Lists are set against enumeration, and spaces against fine grids in them.
"""

import math
import warnings

import numpy as np
import phidesign

from tests.helpers import blocked, spaces
from tests.helpers.seeds import seeds_asked_for


def layout(case, width, rng):
    """With enough runs and plots for most models."""
    names = [str(name) for name in rng.permutation(case.fine.columns)]
    size, ratio = int(rng.integers(2, 6)), [0.3, 1, 1, 10, math.inf][rng.integers(5)]
    sizes = [size] * (2 * math.ceil((width + 4) / (size - 1) / 2) + 2)
    sizes[0] += rng.integers(2)
    inner = phidesign.Blocks(
        sizes, ratio, names[: 0 if ratio == math.inf else rng.integers(min(3, len(names)))]
    )
    if rng.random() < 0.8:
        return [inner]
    return [phidesign.Blocks(np.add(sizes[::2], sizes[1::2]), 2, inner.hard[:1]), inner]


def in_a_space(seed, effort=0.3):
    """Our value over that of a design from the grid, and our efficiency; or None if the model is refused."""
    case = spaces.generated(seed)
    options = {"model": case.model, "threads": 1, **case.keywords}
    existing = options.get("existing")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Each table in existing")
        try:
            width = len(phidesign.model_matrix(case.space, case.model, runs=case.fine[:1]).terms)
            phidesign.select(case.space, 3 * width, **options, effort=0.001)
        except phidesign.InputError:
            return None
        options["blocks"] = levels = layout(case, width, np.random.default_rng(seed))
        try:
            design = phidesign.select(case.space, **options, rng=seed, effort=effort)
        except phidesign.InputError as error:
            if "whole plots are too few" in str(error) or "overall level" in str(error):
                return None
            raise
        assert case.keeps(design.runs).all(), seed
        for level, blocks in zip(levels, design.blocks.reshape(len(design.runs), -1).T, strict=True):
            assert (design.runs.groupby(blocks)[list(level.hard)].nunique() == 1).all(axis=None), seed
        assert 0 < design.bound <= design.value * (1 + 1e-9), seed
        rows = phidesign.model_matrix(case.space, case.model, runs=design.runs, existing=existing).rows
        if existing is None and "prior" not in options:
            wanted = (
                rows.T
                @ blocked.precision([own.sizes for own in levels], [own.ratio for own in levels])
                @ rows
            )
            sizes = np.linalg.norm(rows, axis=0) + 1e-300
            assert np.abs((design.information - wanted) / sizes / sizes[:, None]).max() < 1e-9, seed
        fine = phidesign.model_matrix(case.space, case.model, runs=case.fine, existing=existing).rows
        if (proof := design.relaxation).centres is not None and existing is None and "prior" not in options:
            assert proof.bound <= blocked.recomputed_bound(fine, proof) * (1 + 1e-9), seed
        try:
            with warnings.catch_warnings(action="ignore"):
                runs = phidesign.select(case.fine, **options, replicates=True, rng=seed, effort=effort).runs
        except phidesign.InputError:
            return None
        graded = phidesign.evaluate(case.space, runs, **options)
    assert graded.status != "infeasible", seed
    assert max(design.bound, graded.bound) <= graded.value * (1 + 1e-9), seed
    return design.value / graded.value, design.efficiency


def main():
    seeds = seeds_asked_for(__doc__)
    warnings.simplefilter("error")
    found = [own for seed in seeds if (own := blocked.check(seed)) is not None]
    print(f"Lists: {len(found)} have a design, and the optimum is found in {sum(found)}.")
    ratios, efficiencies = np.array([own for seed in seeds if (own := in_a_space(seed, 1))]).T
    print(
        f"Spaces: {len(ratios)} have a design. Our value over the grid's: median {np.median(ratios):.4f}, "
        f"worst {ratios.max():.4f}. Median efficiency {np.median(efficiencies):.3f}."
    )


if __name__ == "__main__":
    main()
