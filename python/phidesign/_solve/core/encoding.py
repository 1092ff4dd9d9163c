"""The candidates as the core's points: in a region, in a factorial's cells, or in a tree of rows."""

import math
from collections.abc import Callable
from itertools import cycle, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.bundles import times
from ..._base.types import Floats, Integers, Mask
from ..._candidates.pool.array_store import ArrayStore
from ..._candidates.pool.factorial import Cells, find_cells
from ..._candidates.space import SpaceCandidates
from ..._factors.regions.axis import Axis
from ..._factors.regions.region import Region
from ..._factors.regions.settling import snapped
from ..._factors.tables.factors import Factor
from ..._limits.rules import Rules
from ..._models.linear.product_basis import ProductBasis
from ..._problem.problem import Problem
from .. import tuning

Converter = Callable[[NDArray[Any]], NDArray[Any]]


class Factorial(NamedTuple):
    """A pool's own rows as a basis, as `Factorial` in the core describes it."""

    array: NDArray[Any]
    rows: NDArray[np.int32]
    caps: Floats
    columns: Integers
    scales: Floats
    touched: list[Integers]


class RowList(NamedTuple):
    """Any rows as a basis, as `RowList` in the core describes it."""

    offsets: list[Integers]
    rows: Floats
    caps: Floats
    labels: dict[int, Integers]


class Encoding(NamedTuple):
    """As `Encoding` and `Problem` in the core describe it. `encode` and `decode` go from designs to points
    and back.

    A row of the problem is `map` @ the basis's elements, or those themselves. `touches` says which factors
    each element depends on. The `rules` are for the basis's rows, or else for the region. `sample` has
    allowed points, and `cap` is the most runs at any point of a region.
    """

    basis: ProductBasis | Factorial | RowList
    map: Floats | None
    grid_levels: Integers
    sample: Floats
    rules: Rules
    encode: Converter = np.asarray
    decode: Converter = np.asarray
    factor_strata: Integers | None = None
    region: Region | None = None
    touches: Mask | None = None
    cap: float = math.inf
    allows: Callable[[Floats], Mask] | None = None
    depth: int = 1
    loaded: bool = False

    @property
    def rows(self) -> Floats:
        assert isinstance(self.basis, RowList)
        return self.basis.rows

    @classmethod
    def of_region(cls, problem: Problem, space: SpaceCandidates) -> "Encoding":
        region, basis, strata = space.region, space.basis, problem.spec.strata
        assert basis is not None
        mapping = (np.eye(space.pool.width) if basis.map is None else basis.map)[problem.columns]
        if region.blends:
            # What the map does off the mixtures' sums is arbitrary, and may be huge. So it is made 0 there.
            vectors = _row_space(basis.values(space.points))
            mapping = mapping @ vectors.T @ vectors
        return cls(basis, mapping, basis.grid_levels, space.points, problem.rules)._replace(
            factor_strata=strata.factor_strata if strata else None,
            region=region,
            touches=basis.touches,
            cap=float(problem.spec.rules.caps[0]),
            allows=region.allows if region.functions else None,
        )

    @classmethod
    def of_rows(
        cls,
        problem: Problem,
        rows: Floats,
        rules: Rules,
        members: Integers,
        labels: Integers,
        strata: Integers,
    ) -> "Encoding":
        """The rows of these `members` are sorted by their `labels`, which have a row for each depth of the
        tree but the last. Each depth is in one of the `strata`."""
        changes = np.logical_or.accumulate(np.diff(labels, prepend=-1) != 0)
        # Each row's node at each depth, from the root to itself.
        nodes = [np.zeros(len(rows), np.int64), *(changes.cumsum(axis=1) - 1), np.arange(len(rows))]
        offsets = [
            np.append(below[np.unique(above, return_index=True)[1]], below[-1] + 1)
            for above, below in pairwise(nodes)
        ]
        branches = [nodes[depth + 1] - firsts[nodes[depth]] for depth, firsts in enumerate(offsets)]
        blocks, whitener, named = problem.spec.strata, problem.uniform.whitener, {}
        for depth in (
            np.flatnonzero(strata < blocks.units.depth).tolist() if blocks and not blocks.units.nested else ()
        ):
            branches[depth] = np.unique(labels[depth], return_inverse=True)[1]
            named[depth] = branches[depth][changes[depth]]
        paths, order = np.column_stack(branches).astype(np.float64), np.argsort(members)
        counts = np.array([places.max() + 1 for places in branches])

        def decode(points: Floats) -> Integers:
            node = np.zeros(len(points), np.int64)
            for depth, (firsts, places) in enumerate(zip(offsets, points.T.astype(np.int64), strict=True)):
                if depth in named:
                    keys = nodes[depth][changes[depth]] * counts[depth] + named[depth]
                    node = np.searchsorted(keys, node * counts[depth] + places)
                else:
                    node = firsts[node] + places % (firsts[node + 1] - firsts[node])
            return members[node]

        loaded, whitened = bool(blocks and blocks.loaded), times(rows[..., problem.columns], whitener)
        if loaded:
            whitened = np.concatenate([whitened, rows[..., -1:]], axis=-1)
        elif blocks and blocks.units.fixed is not None and not problem.spec.shared:
            whitened -= whitened.mean(axis=0)
        basis = RowList(offsets, whitened.reshape(len(rows), -1), rules.caps, named)
        return cls(basis, np.asarray(np.linalg.inv(whitener).mT, np.float64), counts, paths, rules)._replace(
            encode=lambda runs: paths[order[np.searchsorted(members, runs, sorter=order)]],
            decode=decode,
            factor_strata=strata,
            depth=rows.shape[-2] if rows.ndim > 2 else 1,
            loaded=loaded,
        )

    @classmethod
    def of_points(
        cls,
        problem: Problem,
        points: Floats,
        labels: Integers,
        strata: Integers,
        present: Integers | None = None,
    ) -> "Encoding":
        """A tree of some points of a region. If one design is `present` in it, at these rows, it is the only
        one that is encoded, with the included runs in it."""
        whole, spec = problem.in_blocks, problem.spec
        assert spec.space is not None
        copies = (points[:, None] == spec.required_points).all(axis=2).sum(axis=1)
        between = (snapped(spec.space.region, points) != points)[:, ~spec.space.region.continuous].any(axis=1)
        rules = whole.rules.at(points, np.where(between, copies if present is None else 1, np.inf))
        by_rows = cls.of_rows(whole, spec.rows_at(points), rules, np.arange(len(points)), labels, strata)
        places: dict[bytes, list[int]] = {}
        for row in range(len(points)) if present is None else present.tolist():
            places.setdefault((points[row] + 0.0).tobytes(), []).append(row)

        def encode(design: Floats) -> Floats:
            """Repeats take turns among the rows that they have."""
            turns = {key: cycle(rows) for key, rows in places.items()}
            chosen = [next(turns[point.tobytes()]) for point in design + 0.0]
            return by_rows.encode(np.array(chosen, np.int64))

        return by_rows._replace(encode=encode, decode=lambda found: points[by_rows.decode(found)])


def factorial_of(problem: Problem) -> tuple[Cells, Encoding] | None:
    """If the pool is a factorial of single rows."""
    candidates, pool, rules = problem.spec.candidates, problem.pool, problem.rules
    if problem.subspace or pool.bundled or not isinstance(store := pool.store, ArrayStore):
        return None
    settings, factors, bare = candidates.store, candidates.factors or (), not candidates.coded
    cells = find_cells(settings.array, bare=bare) if isinstance(settings, ArrayStore) else None
    if not cells:
        return None
    some = np.unique(cells.rows[cells.cells[problem.sample(tuning.start_sample(problem))]]).astype(np.int64)
    if (some := some[rules.caps[some] > 0]).size == 0 or rules.caps[some].sum() < rules.typical:
        return None
    sample, array, columns, rng = cells.points(some), store.array, problem.columns, np.random.default_rng(0)
    touches = np.zeros((len(columns), len(cells.counts)), dtype=bool)
    probes = sample[rng.integers(len(sample), size=tuning.PROBES)]
    rows = array[cells.indices(probes)][:, columns]
    for factor, others in enumerate(cells.neighbours(probes, rng)):
        touches[:, factor] = (array[others[others >= 0]][:, columns] != rows[others >= 0]).any(axis=0)
    sizes = np.abs(rows).max(axis=0).astype(np.float64)
    sizes[sizes == 0] = 1
    ordered = [len(read) == 1 and not (factors and factors[read[0]].levels) for read in cells.sources]
    axes = tuple(
        Axis(Factor("", None if is_ordered else ()), 0, count - 1, 1)
        for count, is_ordered in zip(cells.counts, ordered, strict=True)
    )
    basis = Factorial(array, cells.rows, rules.caps, columns, 1 / sizes, list(map(np.flatnonzero, touches.T)))
    levels = np.full(len(axes), tuning.LISTED_LEVELS)
    encoding = Encoding(basis, np.diag(sizes), levels, sample, rules, cells.points, cells.indices)
    return cells, encoding._replace(region=Region(axes), touches=touches)


def _row_space(rows: Floats) -> Floats:
    """An orthonormal basis, as rows. The square is far quicker, and serves if what it drops is truly null."""
    squares, vectors = np.linalg.eigh(rows.T @ rows)
    kept = squares > 1e-12 * squares[-1]
    if np.linalg.norm(rows @ vectors[:, ~kept]) < 1e-8 * np.sqrt(squares[-1]):
        return np.asarray(vectors[:, kept].T)
    values, vectors = np.linalg.svd(rows, full_matrices=False)[1:]
    return np.asarray(vectors[values > 1e-8 * values[0]])
