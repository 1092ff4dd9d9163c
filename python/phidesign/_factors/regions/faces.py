"""A region as polytopes, each the image of part of a unit box, on which to bound and to average."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats, Integers
from .listing import combinations_in
from .region import ROUNDING, Region


class Simplex(NamedTuple):
    """A mixture whose components can each take all that the lows leave, and that no condition reads.

    Along its `edges` the polytope is Σ z ≤ 1, which is all that its `rows` of the normals say.
    """

    members: list[int]
    edges: range
    rows: range


@dataclass(frozen=True)
class Face:
    """Parallel polytopes: origin + z @ edges, for z in the unit box with normals @ z ≤ its `limits`."""

    origins: Floats
    edges: Floats
    normals: Floats
    limits: Floats
    simplices: tuple[Simplex, ...]


def _components(region: Region, free: Integers) -> Iterator[tuple[Integers, Integers, int]]:
    """For each free mixture: those that every run has, the others, and how many of the others a run has."""
    for members, _, at_most in region.blends:
        if members[0] in free:
            needed = region.lows[members] > 0
            yield members[needed], members[~needed], at_most - int(needed.sum())


def face_count(region: Region, free: Integers) -> int:
    return math.prod(math.comb(len(optional), spare) for _, optional, spare in _components(region, free))


def faces(
    region: Region, listed: Integers, free: Integers, most: float, extents: Floats | None = None
) -> list[Face] | None:
    """A polytope for each setting of the `listed` factors, and for each choice of a mixture's components.

    The `free` factors are taken as continuous, and a mixture is all free or not at all. The others are left
    at their low ends, and share no condition with these. None if there are more than `most` polytopes.
    `extents` are the ranges that the conditions leave, roughly.
    """
    blends = [blend for blend in region.blends if blend.members[0] in free]
    count = face_count(region, free)
    if count > most or (settings := combinations_in(region, listed, most / count)) is None:
        return None
    choices = [
        [[*needed, *chosen] for chosen in combinations(optional, spare)]
        for needed, optional, spare in _components(region, free)
    ]
    read = region.normals[:, np.concatenate([listed, free])].any(axis=1)
    stated = np.array([condition.limit for condition in region.conditions])[read] + region.noise[read]
    identity, found = np.eye(len(region.axes)), []
    mixed = [member for blend in blends for member in blend.members]
    for choice in product(*choices):
        origins = region.placed(listed, settings)
        edges = [*np.diag(region.widths)[np.setdiff1d(free, mixed)]]
        normals, limits = [*region.normals[read]], [*stated]
        simplices = []
        for (members, total, _), present in zip(blends, choice, strict=True):
            # The widest component makes up the total, and its own bounds become conditions.
            last = max(present, key=lambda member: (region.widths if extents is None else extents)[member])
            origins[:, last] += (spare := total - region.lows[members].sum())
            unlimited = (region.widths[present] >= spare * (1 - ROUNDING)).all()
            if unlimited and not region.normals[:, present].any():
                along = range(len(edges), len(edges) + len(present) - 1)
                simplices.append(Simplex(present, along, range(len(normals), len(normals) + 2)))
            edges += [region.widths[j] * (identity[j] - identity[last]) for j in present if j != last]
            normals += [identity[last], -identity[last]]
            limits += [region.highs[last] + ROUNDING * total, ROUNDING * total - region.lows[last]]
        spans, rows = (np.array(part).reshape(-1, len(identity)) for part in (edges, normals))
        found.append(
            Face(origins, spans, rows @ spans.T, np.array(limits) - origins @ rows.T, tuple(simplices))
        )
    return found
