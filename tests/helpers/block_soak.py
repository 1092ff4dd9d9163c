"""Generated spaces in blocks, against fine grids in them."""

import math
import warnings

import numpy as np
import phidesign

from tests.helpers import blocked, figures, spaces
from tests.helpers.space_soak import coded, has_full_rank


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


def _drawn_runs(fine, levels, rng):
    """The places in the grid of a random design, in which each block's hard factors are its first run's."""
    places = []
    starts = [np.repeat(np.cumsum([0, *own.sizes[:-1]]), own.sizes) for own in levels]
    for run in range(len(starts[0])):
        allowed = np.ones(len(fine), dtype=bool)
        for level, start in zip(levels, starts, strict=True):
            for name in level.hard if start[run] < run else ():
                allowed &= fine[name].to_numpy() == fine[name].iloc[places[start[run]]]
        places.append(rng.choice(np.flatnonzero(allowed)))
    return places


def _some_design_estimates(case, fine, levels, rng):
    """Whether one of some random designs estimates every term, or under fixed blocks all but the level."""
    sizes, ratios = [own.sizes for own in levels], [own.ratio for own in levels]
    if not has_full_rank(fine):
        return False
    rows, wanted = np.linalg.qr(fine)[0] * math.sqrt(len(fine)), fine.shape[1] - (math.inf in ratios)
    designs = (rows[_drawn_runs(case.fine, levels, rng)] for _ in range(10))
    return any(np.linalg.matrix_rank(blocked.whitened(own, sizes, ratios), 1e-5) >= wanted for own in designs)


def _verify(case, levels, fine, design):
    figures.check(design)
    assert design.bound > 0
    assert case.keeps(design.runs).all()
    for level, blocks in zip(levels, design.blocks.reshape(len(design.runs), -1).T, strict=True):
        assert np.bincount(blocks).tolist() == list(level.sizes)
        assert (design.runs.groupby(blocks)[list(level.hard)].nunique() == 1).all(axis=None)
    if case.keywords.keys() & {"existing", "prior"}:
        return
    rows = coded(case, design.runs)
    wanted = rows.T @ blocked.precision([own.sizes for own in levels], [own.ratio for own in levels]) @ rows
    sizes = np.linalg.norm(rows, axis=0) + 1e-300
    assert np.abs((design.information - wanted) / sizes / sizes[:, None]).max() < 1e-9
    if (proof := design.relaxation).centres is not None:
        assert proof.bound <= blocked.recomputed_bound(fine, proof) * (1 + 1e-9)


def in_a_space(seed, effort=0.3):
    """Our value over that of a design from the grid, and our efficiency.

    It is None if the problem is rightly refused, and empty if the grid has no design to compare with.
    """
    case, rng = spaces.generated(seed), np.random.default_rng(seed)
    fine = coded(case, case.fine)
    levels = layout(case, fine.shape[1], rng)
    options = {"model": case.model, "blocks": levels, "threads": 1, **case.keywords}
    if "existing" in options:
        # A hard factor may change among them, so they must be stated to be one block.
        options["existing"] = [options["existing"]]
    try:
        design = phidesign.select(case.space, **options, rng=seed, effort=effort)
    except phidesign.InputError as error:
        # Fixed blocks take away the level, and so any one component of a mixture.
        lost = "target" in options and levels[-1].ratio == math.inf and "overall level" in str(error)
        if not lost and _some_design_estimates(case, fine, levels, rng):
            raise
        return None
    _verify(case, levels, fine, design)
    try:
        with warnings.catch_warnings(action="ignore"):
            runs = phidesign.select(case.fine, **options, replicates=True, rng=seed, effort=effort).runs
    except phidesign.InputError:
        return ()
    graded = phidesign.evaluate(case.space, runs, **options)
    assert graded.status != "infeasible"
    assert max(design.bound, graded.bound) <= graded.value * (1 + 1e-9)
    return design.value / graded.value, design.efficiency
