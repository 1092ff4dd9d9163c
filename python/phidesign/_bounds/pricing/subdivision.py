"""The bound over a region with linear conditions, for a polynomial in a few continuous factors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..._base import native
from ..._base.call import Call
from ..._base.types import EPSILON, Floats, Integers
from ..._candidates.space import SpaceCandidates
from ..._factors.regions.faces import Face, face_count, faces
from ..._limits.rules import Rules
from ..._models.linear.product_basis import ProductBasis
from .. import tuning
from .simplices import Cover, Rows, covering, longest_on_box, patches

# Halving a box loses a unit of rounding for each degree. No box is halved more often along one axis.
MOST_HALVINGS = 30


class ScoreBound(NamedTuple):
    reached: float
    tolerance: float
    most_work: float
    seconds: float
    report: native.Report


@dataclass(frozen=True)
class Subdivision:
    """Polytopes that cover a region, and the degree of the score along each of their edges.

    A face that conditions cut is bounded on the simplices of its cover, if it has one; any other on its box.
    """

    space: SpaceCandidates
    faces: list[Face]
    degrees: list[Integers]
    covers: tuple[Cover | None, ...] = ()

    @classmethod
    def of(
        cls, space: SpaceCandidates, basis: ProductBasis, rules: Rules, seconds: float
    ) -> "Subdivision | None":
        """None if there are too many. To make them fewer, factors of many levels are taken as continuous."""
        region, width = space.region, space.pool.width
        forms = [limit.form for limit in rules.limits if limit.form]
        tabled = np.union1d(basis.tabled, np.flatnonzero(sum(form.strides for form in forms)))
        limited = np.any([(form.slopes != 0) | (form.strides > 0) for form in forms], axis=0)
        modelled = basis.touches.any(axis=0) | limited
        # A group of factors that neither the model nor a limit reads cannot change the score.
        read = np.concatenate([tabled[:0], *(group for group in region.groups() if modelled[group].any())])
        free, found = read[region.continuous[read]], []
        if np.isin(free, tabled).any():
            return None
        units = [blend.members for blend in region.blends if blend.members[0] in read]
        units += list(np.setdiff1d(read, [member for unit in units for member in unit])[:, None])
        stepped = [unit for unit in units if not np.isin(unit, [*free, *tabled]).any()]
        stepped.sort(key=lambda unit: -region.axes[unit[0]].count)
        for unit in (free[:0], *(unit for unit in stepped if region.axes[unit[0]].count > tuning.FEW_LEVELS)):
            free = np.concatenate([free, unit])
            most = tuning.MOST_ENTRIES / width / 3 ** min(len(free) - len(region.blends), 3)
            if face_count(region, free) > tuning.most_faces(seconds):
                break
            listed, extents = np.setdiff1d(read, free), np.ptp(space.points, axis=0)
            if pieces := faces(region, listed, free, min(most, tuning.MOST_POLYTOPES), extents):
                pieces = [_where_open(face, rules) for face in pieces]
                found.append(cls(space, pieces, [_degrees(basis, face) for face in pieces]))
                if found[-1].nodes * width <= tuning.FEW_ENTRIES:
                    break
        fitting = [way for way in found if way.nodes * width <= tuning.MOST_ENTRIES and way.is_steady]
        if not found:
            return None
        best, covers = min(fitting, key=lambda way: way.nodes, default=found[-1]), []
        most = min(tuning.MOST_COEFFICIENTS, seconds * tuning.COEFFICIENTS_A_SECOND) / len(best.faces)
        for face in best.faces:
            covers.append(covering(face, basis.powers, most, tuning.MOST_CORNERS / len(best.faces)))
            if covers[-1] is None and not fitting:
                return None
        return replace(best, covers=tuple(covers))

    @property
    def nodes(self) -> float:
        pairs = zip(self.faces, self.degrees, strict=True)
        return sum(len(face.origins) * math.prod(map(float, degrees + 1)) for face, degrees in pairs)

    @property
    def is_steady(self) -> bool:
        """Whether each polynomial is small enough to subdivide, and to interpolate accurately."""
        return all(
            math.prod(map(float, degrees + 1)) <= tuning.LARGEST_PATCH
            and degrees.max(initial=0) <= tuning.HIGHEST_DEGREE
            for degrees in self.degrees
        )

    def highest(
        self,
        problem: Rows,
        factor: Floats,
        discount: Callable[[Floats], Floats],
        peak: float,
        tol: float,
        most_work: float,
        deadline: float,
        call: Call,
    ) -> tuple[float, Floats]:
        """A limit on the score, which is to be within `tol` of the highest; and the terms' largest sizes.

        The score includes a `discount`, which is linear on each polytope. Some point reaches the `peak`.
        """
        highest, sizes, work = 0.0, np.zeros(problem.width), 0.0
        assert self.space.basis is not None
        on_box = longest_on_box(problem, self.space.basis, factor) if any(self.covers) else 0
        for place, face in enumerate(self.faces):
            degrees, cover = self.degrees[place], self.covers[place]
            share = 1 / (len(self.faces) - place)
            allowed, end = (most_work - work) * share, call.elapsed + (deadline - call.elapsed) * share
            if cover is None:
                coefficients, peaks, error = self._bernstein(problem, face, degrees, factor, discount, call)
                mapped = [row for simplex in face.simplices for row in simplex.rows]
                cutting = np.setdiff1d(np.arange(len(face.normals)), mapped)
                normals, limits = face.normals[cutting], face.limits[:, cutting]
                close_in = partial(native.core.ceiling, degrees + 1, coefficients, normals, limits)
            else:
                powers, coefficients, peaks, error = patches(problem, self.space, cover, factor, on_box, call)
                corners = cover.corners.reshape(-1, cover.corners.shape[2])
                linear = discount(corners).reshape(len(coefficients), -1)
                coefficients = coefficients + linear @ powers.T / (2 * cover.degree)
                error += 1e-12 * float(np.abs(linear).max())
                close_in = partial(native.core.simplex_ceiling, powers, coefficients)
            proven, peak, used = close_in(ScoreBound(peak, tol, allowed, end - call.elapsed, call.report))
            highest, sizes, work = max(highest, proven + error), np.maximum(sizes, peaks), work + used
        return max(highest, peak), sizes

    def _bernstein(
        self,
        problem: Rows,
        face: Face,
        degrees: Integers,
        factor: Floats,
        discount: Callable[[Floats], Floats],
        call: Call,
    ) -> tuple[Floats, Floats, float]:
        """The score's coefficients on each polytope's box, each term's largest size, and how far rounding may
        take the polynomial that they give from the score."""
        rules = [_interpolation(degree) for degree in degrees.tolist()]
        mesh = np.array(np.meshgrid(*(rule[0] for rule in rules), indexing="ij"))
        nodes = mesh.reshape(len(rules), int(np.prod(degrees + 1))).T
        # Each component in turn takes a share of what is left, which maps a box onto the whole simplex.
        for edges in (list(simplex.edges) for simplex in face.simplices):
            nodes[:, edges[1:]] *= np.cumprod(1 - nodes[:, edges[:-1]], axis=1)
        offsets, size = nodes @ face.edges, len(face.origins) * len(nodes)
        scores, peaks = np.empty(size), np.zeros(problem.width)
        step = 1 + tuning.BLOCK_ENTRIES // problem.width
        for first in range(0, size, step):
            origins, places = np.divmod(np.arange(first, min(first + step, size)), len(nodes))
            rows = problem.reduced(self.space.rows_at(points := face.origins[origins] + offsets[places]))
            scores[first : first + step] = np.sum((rows @ factor) ** 2, axis=1) + discount(points)
            peaks = np.maximum(peaks, np.abs(rows).max(axis=0))
            call.report()
        coefficients = scores.reshape(-1, *(degrees + 1))
        for _, inverse in rules:
            coefficients = np.tensordot(coefficients, inverse, (1, 1))
        # The nodes are rounded too, by a share of the settings' size. Markov's inequality bounds that error.
        largest = np.abs(scores).max()
        spans = self.space.region.sizes_in_widths
        misplaced = 4 * float(degrees**2 @ ((face.edges != 0) * spans).max(axis=1)) * largest
        evaluation = problem.width * float(np.linalg.norm(peaks @ np.abs(factor))) * math.sqrt(largest)
        growth = math.prod(float(np.abs(inverse).sum(axis=1).max()) for _, inverse in rules)
        lebesgue = math.prod(1 + 2 / math.pi * math.log(degree) for degree in degrees.tolist())
        halving = MOST_HALVINGS * degrees.sum() * np.abs(coefficients).max()
        conversion = 2 * (1 + degrees.sum()) * growth * largest
        error = EPSILON * (lebesgue * (misplaced + 2 * evaluation) + conversion + halving)
        return coefficients.reshape(len(face.origins), -1), peaks, float(error)


def _where_open(face: Face, rules: Rules) -> Face:
    """A quota's factors are listed, so a polytope is all in one group. None is needed where no run may be."""
    kept = rules.open_at(face.origins)
    return replace(face, origins=face.origins[kept], limits=face.limits[kept]) if kept.any() else face


def _degrees(basis: ProductBasis, face: Face) -> Integers:
    """Of the score, along each edge. It is twice the model's, in the factors that change along that edge."""
    changing = face.edges != 0
    for simplex in face.simplices:
        changing[np.ix_(simplex.edges, simplex.members)] = True
    return np.asarray(2 * np.maximum((basis.powers @ changing.T).max(axis=0), 1))


@cache
def _interpolation(degree: int) -> tuple[Floats, Floats]:
    """Chebyshev's extreme points on [0, 1], and the matrix from values there to Bernstein coefficients."""
    nodes, powers = np.sin(np.linspace(0, math.pi / 2, degree + 1))[:, None] ** 2, np.arange(degree + 1)
    counts = [math.comb(degree, power) for power in range(degree + 1)]
    return nodes[:, 0], np.linalg.inv(counts * nodes**powers * (1 - nodes) ** (degree - powers))
