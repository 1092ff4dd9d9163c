"""Where a run may go and what it then tells, in the form that the core's search over coordinates reads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.span import column_lengths
from ..._base.types import Floats, Integers, Mask
from ..._candidates.pool.array_store import ArrayStore
from ..._candidates.pool.factorial import Cells, find_cells
from ..._candidates.space import SpaceCandidates
from ..._factors.regions.axis import Axis
from ..._factors.regions.region import Region
from ..._factors.tables.factors import Factor
from ..._models.linear.product_basis import ProductBasis
from ..._problem.problem import Problem
from .. import tuning


@dataclass(frozen=True)
class Factorial:
    """A pool's own rows as a basis, as `Factorial` in the core describes it."""

    array: NDArray[Any]
    rows: NDArray[np.int32]
    caps: Floats
    columns: Integers
    scales: Floats
    touched: list[Integers]


@dataclass(frozen=True)
class Tree:
    """Any rows as a basis, as `Tree` in the core describes it."""

    offsets: list[Integers]
    rows: Floats
    caps: Floats


@dataclass(frozen=True)
class CoreLayout:
    """Blocks on a terrain, as `Units` and `Landscape` in the core describe them."""

    starts: list[Integers]
    loadings: Floats
    factor_strata: Integers
    witnesses: list[Floats]
    full: bool


@dataclass(frozen=True)
class Terrain:
    """As `Terrain` in the core describes it.

    A row of the problem is `map` @ the basis's elements. `sample` has allowed points, and `cap` is the most
    runs at any point of a product basis. `touches` says which factors each element depends on.
    """

    region: Region
    basis: ProductBasis | Factorial | Tree
    map: Floats
    grid_levels: Integers
    sample: Floats
    touches: Mask
    cap: float = np.inf
    allows: Callable[[Floats], Mask] | None = None
    blocks: CoreLayout | None = None

    @classmethod
    def of_space(cls, problem: Problem, space: SpaceCandidates, basis: ProductBasis) -> "Terrain":
        region = space.region
        mapping = (np.eye(space.pool.width) if basis.map is None else basis.map)[problem.columns]
        if region.blends:
            # What the map does off the mixtures' sums is arbitrary, and may be huge. So it is made 0 there.
            vectors = _row_space(basis.values(space.points))
            mapping = mapping @ vectors.T @ vectors
        touches, cap = basis.touches, float(problem.spec.rules.caps[0])
        allows = region.allows if region.functions else None
        return cls(region, basis, mapping, basis.grid_levels, space.points, touches, cap, allows)

    @classmethod
    def of_cells(
        cls,
        cells: Cells,
        ordered: list[bool],
        array: NDArray[Any],
        columns: Integers,
        caps: Floats,
        some: Integers,
    ) -> "Terrain":
        """For these columns of the rows in `array`. `some` are rows that may be chosen."""
        sample = cells.points(some)
        touches, rng = np.zeros((len(columns), len(cells.counts)), dtype=bool), np.random.default_rng(0)
        probes = sample[rng.integers(len(sample), size=tuning.PROBES)]
        rows = array[cells.indices(probes)][:, columns]
        for factor, count in enumerate(cells.counts):
            moved = probes.copy()
            moved[:, factor] = (moved[:, factor] + rng.integers(1, max(count, 2), len(moved))) % count
            others = cells.indices(moved)
            touches[:, factor] = (array[others[others >= 0]][:, columns] != rows[others >= 0]).any(axis=0)
        sizes = np.abs(rows).max(axis=0).astype(np.float64)
        sizes[sizes == 0] = 1
        axes = tuple(
            Axis(Factor("", None if own else ()), 0, count - 1, 1)
            for count, own in zip(cells.counts, ordered, strict=True)
        )
        basis = Factorial(array, cells.rows, caps, columns, 1 / sizes, list(map(np.flatnonzero, touches.T)))
        return cls(
            Region(axes), basis, np.diag(sizes), np.full(len(axes), tuning.LISTED_MARKS), sample, touches
        )

    @classmethod
    def of_clouds(cls, cells: Cells, rows: Floats, columns: Integers) -> "Terrain":
        """For rows in groups, as a factorial of the group, which changes nothing, and the place in it."""
        sizes = column_lengths(rows[:, columns])
        touches = np.tile([False, True], (len(columns), 1))
        axes = tuple(Axis(Factor("", ()), 0, count - 1, 1) for count in cells.counts)
        caps, touched = np.broadcast_to(np.inf, len(rows)), list(map(np.flatnonzero, touches.T))
        basis = Factorial(rows, cells.rows, caps, columns, 1 / sizes, touched)
        return cls(Region(axes), basis, np.diag(sizes), np.array(cells.counts), np.zeros((1, 2)), touches)


def _row_space(rows: Floats) -> Floats:
    """An orthonormal basis, as rows. The square is far quicker, and serves if what it drops is truly null."""
    squares, vectors = np.linalg.eigh(rows.T @ rows)
    kept = squares > 1e-12 * squares[-1]
    if np.linalg.norm(rows @ vectors[:, ~kept]) < 1e-8 * np.sqrt(squares[-1]):
        return np.asarray(vectors[:, kept].T)
    values, vectors = np.linalg.svd(rows, full_matrices=False)[1:]
    return np.asarray(vectors[values > 1e-8 * values[0]])


def factorial_of(problem: Problem) -> tuple[Cells, Terrain] | None:
    """If the pool is a factorial, and each candidate's only limit is its cap."""
    candidates, pool, rules = problem.spec.candidates, problem.pool, problem.rules
    if rules.limits or problem.subspace or pool.bundled or not isinstance(store := pool.store, ArrayStore):
        return None
    settings, factors = candidates.store, candidates.factors or ()
    if not isinstance(settings, ArrayStore) or not (
        cells := find_cells(settings.array, bare=not candidates.coded)
    ):
        return None
    ordered = [len(own) == 1 and not (factors and factors[own[0]].levels) for own in cells.sources]
    some = np.unique(cells.rows[cells.cells[problem.sample(tuning.start_sample(problem))]]).astype(np.int64)
    if (some := some[rules.caps[some] > 0]).size == 0 or rules.caps[some].sum() < rules.typical:
        return None
    return cells, Terrain.of_cells(cells, ordered, store.array, problem.columns, rules.caps, some)
