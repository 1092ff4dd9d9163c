"""Which features go together, and which stages solve a problem that has them."""

from collections.abc import Callable
from enum import Enum
from itertools import combinations
from typing import Any, NamedTuple

from .._base.errors import InputError, arg
from .._bounds.bounds import RowBounds
from .._bounds.lists import ListBounds
from .._bounds.region import RegionBounds
from .._problem.problem import Problem
from .._problem.structured.problem import StructuredProblem
from .best import Best, BestPoints, BestRuns, BestStructured
from .improvers.annealing import Annealing
from .improvers.coordinates import Cells, Coordinates
from .improvers.descent import Descent
from .improvers.greedy import Greedy
from .improvers.improver import Improver
from .improvers.refinement import Refinement
from .improvers.steps import Steps
from .improvers.swaps import Swaps


class Feature(Enum):
    """What a call may ask for. Each has its heading in the manual's table, and its words in a message."""

    SPACE = "a `Space`", "a Space"
    LIMITS = "`include`, `Budget`, `Quota`", "these limits"
    BLOCKS = "`blocks`", arg("blocks")
    UNITS = (
        "`nuisance`, `covariance`, or a model in the columns of `units`",
        f"{arg('nuisance')}, {arg('covariance')} or a model in the columns of {arg('units')}",
    )
    BUNDLES = "bundles, or several responses", "runs of several rows or responses"
    GLM = "a `GLM`", "a GLM"
    NONLINEAR = "a `Nonlinear`", "a Nonlinear model"
    SCENARIOS = "several scenarios", "several guesses of the parameters"
    PROJECT = '`on_singular="project"`', arg("on_singular", "project")
    PROVE = "`prove`", arg("prove", True)


# A node of branch and bound adds up one row for each run.
CONFLICTS = {
    frozenset((Feature.PROVE, other)): "Leave it out, and a design from a list still has a proven bound."
    for other in (Feature.BLOCKS, Feature.UNITS, Feature.BUNDLES, Feature.SCENARIOS)
}
# They take their turns in this order. Each says which problems it applies to.
IMPROVERS: tuple[type[Improver[Problem]], ...] = (
    Greedy,
    Swaps,
    Cells,
    Coordinates,
    Annealing,
    Refinement,
    Descent,
)


class Plan(NamedTuple):
    """The kinds of the best design, and of the improvers."""

    best: Callable[..., Best]
    improvers: tuple[type[Improver[Any]], ...]


def require_compatible(features: set[Feature]) -> None:
    """The only place that refuses a pair of features."""
    for first, second in combinations([feature for feature in reversed(Feature) if feature in features], 2):
        if cure := CONFLICTS.get(frozenset((first, second))):
            raise InputError(f"{first.value[1]} cannot be used with {second.value[1]}. {cure}")


def plan(problem: Problem | StructuredProblem) -> Plan:
    if isinstance(problem, StructuredProblem):
        return Plan(BestStructured, (Steps,))
    improvers = tuple(improver for improver in IMPROVERS if improver.applies(problem))
    return Plan(BestPoints if problem.by_points else BestRuns, improvers)


def bounds_for(problem: Problem) -> type[RowBounds]:
    return RegionBounds if RegionBounds.applies(problem) else ListBounds
