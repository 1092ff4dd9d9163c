"""A criterion's aims, in the form that the C++ search reads."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.spectrum import Spectrum, left_singular
from ..._base.types import Floats
from ..._candidates.pool.pool import sample
from ..._models.linear.product_basis import ProductBasis
from ..._problem.aims.aim import Aim, Largest, Power, Symmetric
from ..._problem.aliasing import AliasObjective
from ..._problem.problem import Problem
from .. import tuning
from .encoding import Encoding

POWER, SYMMETRIC, LARGEST, ALIASING = range(4)
NOTHING = np.zeros((0, 0))


class CoreAim(NamedTuple):
    """As `Aim` in the core describes it, with its matrices transposed."""

    kind: int
    weight: float
    order: float
    functions: Floats
    points: Floats = NOTHING
    reading: Floats = NOTHING


def core_aims(problem: Problem, encoding: Encoding, near: Spectrum) -> tuple[list[CoreAim], ...]:
    """For each scenario, in units of the largest deviation that is `near`."""
    objective, count = problem.objective, near.deviations.shape[-1]
    if isinstance(objective, AliasObjective):
        functions = (near.whitener.T @ objective.effects)[: objective.terms] / math.sqrt(objective.unit)
        return ([CoreAim(ALIASING, 1, math.log(objective.most / near.deviations[0] ** 2), functions.T)],)
    roots = near.whitener.mT if objective.target is None else near.whitener.mT @ objective.target
    roots = roots[..., :count, :].reshape(-1, count, count) / near.deviations[..., :1].reshape(-1, 1, 1)
    return tuple(
        [_described(aim, root, encoding) for aim in aims]
        for aims, root in zip(objective.aims, roots, strict=False)
    )


def _described(aim: Aim, root: Floats, encoding: Encoding) -> CoreAim:
    if isinstance(aim, Largest):
        return _largest(aim, root, encoding)
    # Orthogonal functions keep the small variances accurate, and D needs only their product.
    lengths, axes = left_singular(root @ aim.functions)
    if isinstance(aim, Power) and aim.p == 0:
        lengths = np.full(len(lengths), math.exp(np.log(lengths).mean()))
    functions = (axes[:, : len(lengths)] * lengths).T
    if isinstance(aim, Symmetric):
        return CoreAim(SYMMETRIC, aim.weight, aim.order, functions)
    assert isinstance(aim, Power)
    return CoreAim(POWER, aim.weight, aim.p, functions)


def _largest(aim: Largest, root: Floats, encoding: Encoding) -> CoreAim:
    """Of many predictions, it has those that are worst nearby, and a sample of the others."""
    predictions, factor, basis = aim.predictions, aim.factor(root), encoding.basis
    count = tuning.watched_predictions(len(root))
    places = np.union1d(predictions.highest(factor, count)[0], sample(predictions.pool.size, count // 2))
    described = CoreAim(LARGEST, aim.weight, 0, predictions.pool.rows(places) @ factor)
    if predictions.points is None or not isinstance(basis, ProductBasis):
        return described
    return described._replace(
        points=predictions.points[places], reading=factor if basis.map is None else basis.map.T @ factor
    )
