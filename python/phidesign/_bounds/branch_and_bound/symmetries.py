"""The symmetries of a pool: the orthogonal maps that permute its rows, up to sign, and keep some matrices.

They are the automorphisms of the rows' inner products, found by fixing one row after another and sorting the
rest by their products with it. A graph package would need a vertex for every pair of rows to hold those.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats, Integers
from .. import tuning

# Products that differ by less than this are taken as equal. A map must then be exact to the second figure.
NEAR, EXACT = 1e-8, 1e-11
# What a bound gives up for the rounding in such maps.
SYMMETRY_MARGIN = 1e-8


class _Split(NamedTuple):
    """The cells after one more point is fixed: each point's, and the cells and products in sorted order."""

    point: int
    cells: Integers
    sorted_cells: Integers
    sorted_products: Floats


def generators(rows: Floats, kinds: Integers, kept: list[Floats]) -> list[Integers]:
    """Permutations that generate the symmetries, or some if the search is long. They keep each row's kind.

    The rows are no longer than 1, and no two of a kind are equal or opposite.
    """
    finder = _Finder(rows, kinds, [matrix / np.abs(matrix).max() for matrix in kept if matrix.any()])
    return finder.generators()


def _split(cells: Integers, products: Floats, point: int = -1) -> _Split:
    order = np.lexsort((products, cells))
    apart = (np.diff(cells[order]) != 0) | (np.diff(products[order]) > NEAR)
    labels, finer = np.concatenate([[0], np.cumsum(apart)]), np.empty_like(cells)
    finer[order] = labels
    return _Split(point, finer, labels, products[order])


class _Finder:
    """The search for symmetries. Its points are the rows and then their negatives."""

    def __init__(self, rows: Floats, kinds: Integers, kept: list[Floats]) -> None:
        self._rows, self._kept, self._points = rows, kept, np.vstack([rows, -rows])
        # Any one sum of the matrices is kept too. Irrational weights keep their parts from cancelling.
        metric = np.eye(rows.shape[1]) + sum(form / math.sqrt(2 + place) for place, form in enumerate(kept))
        self._partners = self._points @ metric
        first = _split(np.tile(kinds, 2), np.sum(self._points * self._partners, axis=1))
        if first.sorted_cells[-1] + 1 < len(rows):
            squares = np.square(rows @ self._partners[: len(rows)].T)
            first = _split(first.cells, np.tile(np.sqrt(np.einsum("ij,ij->i", squares, squares)), 2))
        self._path = [first]
        self._tries = tuning.symmetry_tries(len(rows))

    def generators(self) -> list[Integers]:
        size, path = len(self._rows), self._path
        if path[0].sorted_cells[-1] + 1 == size:
            return []
        while (sizes := np.bincount(path[-1].cells)).max() > 1:
            point = int(np.argmax(sizes[path[-1].cells]))
            path.append(_split(path[-1].cells, self._products(point), point))
            if len(path) > 2 * self._rows.shape[1] + 10:
                return []
        found, orbits = [], np.arange(2 * size)
        for depth in range(len(path) - 1, 0, -1):
            point, cells = path[depth].point, path[depth - 1].cells
            failed: list[int] = []
            for other in np.flatnonzero(cells == cells[point]).tolist():
                if orbits[other] == orbits[point] or orbits[other] in orbits[failed]:
                    continue
                if (images := self._extended(depth, cells, other)) is None:
                    failed.append(other)
                    continue
                found.append(images[:size] % size)
                orbits = _joined(orbits, images)
        return [images for images in found if (images != np.arange(size)).any()]

    def _products(self, point: int) -> Floats:
        """The point itself is set apart, even from one that is all but equal."""
        products: Floats = self._points @ self._partners[point]
        products[point] += 1
        return products

    def _extended(self, depth: int, cells: Integers, image: int) -> Integers | None:
        """A symmetry that takes the path's point at this depth to `image`, and its earlier cells to these."""
        self._tries -= 1
        if self._tries < 0:
            return None
        split, products = self._path[depth], self._products(image)
        order = np.lexsort((products, cells))
        if np.abs(products[order] - split.sorted_products).max() > NEAR:
            return None
        if depth + 1 == len(self._path):
            return order[split.cells] if self._is_symmetry(order[split.cells]) else None
        finer = np.empty_like(cells)
        finer[order] = split.sorted_cells
        for other in np.flatnonzero(finer == split.cells[self._path[depth + 1].point]).tolist():
            if (images := self._extended(depth + 1, finer, other)) is not None:
                return images
        return None

    def _is_symmetry(self, images: Integers) -> bool:
        """The map leaves alone what the rows do not span."""
        rows, identity = self._rows, np.eye(self._rows.shape[1])
        moved = self._points[images[: len(rows)]]
        linear = identity + np.linalg.lstsq(rows, moved - rows, rcond=1e-9)[0]
        forms = [identity, *self._kept]
        errors = [rows @ linear - moved, *(linear.T @ form @ linear - form for form in forms)]
        whole = len(np.unique(images[: len(rows)] % len(rows))) == len(rows)
        return whole and max(float(np.abs(error).max()) for error in errors) < EXACT


def _joined(orbits: Integers, images: Integers) -> Integers:
    """Each point's orbit, once every point is in that of its image."""
    from scipy.sparse import coo_array, csgraph

    size = len(orbits)
    links = coo_array((np.ones(size), (orbits, orbits[images])), shape=(size, size))
    return np.asarray(csgraph.connected_components(links, directed=False)[1][orbits])
