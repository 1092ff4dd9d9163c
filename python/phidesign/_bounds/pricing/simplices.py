"""The score on simplices that cover a face of a region, by its Bernstein coefficients."""

import math
from functools import cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._base.call import Call
from ..._base.types import EPSILON, Floats, Integers
from ..._candidates.space import SpaceCandidates
from ..._factors.regions.faces import Face
from ..._factors.regions.triangulation import boundaries, corner_count, widened_filling
from ..._models.linear.product_basis import ProductBasis
from .. import tuning

# As in the core. Each loses a unit of rounding for each degree.
MOST_HALVINGS = 200


class Rows(Protocol):
    """What is scored: a model's rows, once they are `reduced` to this `width`."""

    @property
    def width(self) -> int: ...

    def reduced(self, rows: Floats) -> Floats: ...


class Cover(NamedTuple):
    """The corners of each simplex, as points of the region, and the model's degree on them."""

    corners: Floats
    degree: int


class Patches(NamedTuple):
    """`powers` and `coefficients` are as `Simplices` in the core describes them. `peaks` are the terms'
    largest sizes, and rounding may take the polynomials so far from the score."""

    powers: Integers
    coefficients: Floats
    peaks: Floats
    error: float


def covering(face: Face, powers: Integers, most_coefficients: float, most_corners: float) -> Cover | None:
    """For a model whose elements have these powers. None if it takes too much, or no condition cuts the
    face."""
    size, degree = len(face.edges), max(int(powers[:, face.edges.any(axis=0)].sum(axis=1).max()), 1)
    each = math.comb(size + 2 * degree, size)
    cut = np.maximum(face.normals, 0).sum(axis=1) > face.limits
    if size < 2 or not cut.any() or degree > tuning.HIGHEST_SIMPLEX_DEGREE or each > tuning.LARGEST_SIMPLEX:
        return None
    most, found = most_coefficients / each, []
    kinds, places = np.unique(face.limits, axis=0, return_inverse=True)
    for kind, stated in enumerate(kinds):
        origins, (normals, limits) = face.origins[places.ravel() == kind], boundaries(face.normals, stated)
        if (most_corners := most_corners - 100 - corner_count(normals)) < 0:
            return None
        if (corners := widened_filling(normals, limits, most / len(origins))) is None:
            return None
        found += [origin + corners @ face.edges for origin in origins]
        most -= len(origins) * len(corners)
    return Cover(corners, degree) if len(corners := np.concatenate(found)) else None


def longest_on_box(problem: Rows, basis: ProductBasis, factor: Floats) -> float:
    """A limit on |Lᵀu| over the whole box. It limits the slopes too, by Markov's inequality.

    It is taken from the coded basis functions, since terms in raw units may be huge and cancel.
    """
    univariates = np.array([*(np.abs(one.table).max(initial=1) for one in basis.univariates), 1])
    rows = np.eye(len(basis.products)) if basis.map is None else basis.map.T
    # The problem may append a constant to each row.
    constant = problem.reduced(np.zeros_like(rows[:1]))
    parts = np.abs((problem.reduced(rows) - constant) @ factor)
    return float(np.linalg.norm(univariates[basis.products].prod(axis=1) @ parts + np.abs(constant @ factor)))


def patches(
    problem: Rows, space: SpaceCandidates, cover: Cover, factor: Floats, on_box: float, call: Call
) -> Patches:
    """Lᵀu is interpolated on each simplex, and the score's coefficients are those of its square.
    `on_box` is the `longest_on_box`."""
    corners, degree = cover
    nodes, inverse = _interpolation(corners.shape[1], degree)
    powers, product = _squaring(corners.shape[1], degree)
    parts, longest, peaks = [], 0.0, problem.reduced(space.pool.peaks[None])[0]
    step = 1 + tuning.BLOCK_ENTRIES // (len(nodes) * max(problem.width, len(nodes)))
    for first in range(0, len(corners), step):
        some = corners[first : first + step]
        # A factor that is the same at every corner must stay exactly that, as it may be a level.
        points = (some[:, :1] + nodes @ (some - some[:, :1])).reshape(-1, some.shape[2])
        rows = problem.reduced(space.rows_at(points))
        vectors = inverse @ (rows @ factor).reshape(len(some), len(nodes), -1)
        grams = (vectors @ vectors.transpose(0, 2, 1)).reshape(len(some), -1)
        parts.append((product @ grams.T).T)
        peaks, longest = np.maximum(peaks, np.abs(rows).max(axis=0)), max(longest, float(grams.max()))
        call.report()
    spans = space.region.sizes_in_widths[np.ptp(corners, axis=1).any(axis=0)]
    # The nodes are rounded, and so is the sum of the terms at each.
    misplaced = 4 * degree**2 * float(spans.sum()) * on_box
    evaluation = (problem.width + len(nodes)) * float(np.linalg.norm(peaks @ np.abs(factor)))
    off = EPSILON * float(np.abs(inverse).sum(axis=1).max()) * (misplaced + evaluation)
    summing = EPSILON * (2 * degree * MOST_HALVINGS + factor.shape[1] + len(nodes)) * longest
    return Patches(powers, np.vstack(parts), peaks, off * (2 * math.sqrt(longest) + off) + summing)


def _powers(vertices: int, degree: int) -> tuple[Integers, Floats]:
    """Of each Bernstein polynomial, and its multinomial coefficient."""
    chosen = combinations_with_replacement(range(vertices), degree)
    powers = np.array([np.bincount(picks, minlength=vertices) for picks in chosen])
    counts = [math.factorial(degree) / math.prod(map(math.factorial, power)) for power in powers]
    return powers, np.array(counts)


@cache
def _interpolation(vertices: int, degree: int) -> tuple[Floats, Floats]:
    """The simplex's lattice, and the matrix from values there to Bernstein coefficients."""
    powers, counts = _powers(vertices, degree)
    nodes = powers / degree
    return nodes, np.linalg.inv(counts * (nodes[:, None] ** powers).prod(axis=2))


@cache
def _squaring(vertices: int, degree: int) -> tuple[Integers, Any]:
    """The powers of twice the degree, and the matrix from products of two coefficients to the square's."""
    import scipy.sparse

    (powers, counts), (doubled, totals) = _powers(vertices, degree), _powers(vertices, 2 * degree)
    places = {power.tobytes(): place for place, power in enumerate(doubled)}
    rows = np.array([places[power.tobytes()] for power in (powers[:, None] + powers).reshape(-1, vertices)])
    weights = np.outer(counts, counts).ravel() / totals[rows]
    return doubled, scipy.sparse.csr_array((weights, (rows, np.arange(len(rows)))))
