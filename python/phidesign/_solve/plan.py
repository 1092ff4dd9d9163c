"""Which features go together, and which stages solve a problem that has them."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

from .._base.call import Call
from .._base.errors import InputError, arg
from .._bounds.aims.tangents import TangentBounds
from .._bounds.bounds import RowBounds
from .._bounds.definitive import DefinitiveBounds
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
    UNITS = "`nuisance`, `covariance`", f"{arg('nuisance')} or {arg('covariance')}"
    MODELLED_UNITS = "a model in the columns of `units`", f"a model in the columns of {arg('units')}"
    BUNDLES = "bundles, or several responses", "runs of several rows or responses"
    GLM = "a `GLM`", "a GLM"
    NONLINEAR = "a `Nonlinear`", "a Nonlinear model"
    SCENARIOS = "several scenarios", "several guesses of the parameters"
    PROJECT = '`on_singular="project"`', arg("on_singular", "project")
    AIMS = "G, `ESP`, or several criteria", "criterion G, ESP or several criteria"
    ALIAS = "the alias criterion", "The alias criterion"
    CENTRE = "`center_points`", arg("center_points")
    PURE_ERROR = "`pure_error`", arg("pure_error")
    DEFINITIVE = "`definitive`", arg("definitive", True)
    PROVE = "`prove`", arg("prove", True)


def _refused(feature: Feature, reason: str, *others: Feature) -> dict[frozenset[Feature], str]:
    return {frozenset((feature, other)): reason for other in others}


_LISTS = "Leave it out, and a design from a list still has a proven bound."
_ONE_SETTING = "It is about runs that have one setting each, which are theirs to choose. Leave it out."
CONFLICTS = {
    # A node of branch and bound adds up one row for each run, under linear limits, and steps by Φ_p's closed
    # forms.
    **_refused(Feature.PROVE, _LISTS, Feature.BLOCKS, Feature.UNITS, Feature.MODELLED_UNITS, Feature.BUNDLES),
    **_refused(
        Feature.PROVE, _LISTS, Feature.SCENARIOS, Feature.AIMS, Feature.PURE_ERROR, Feature.DEFINITIVE
    ),
    **_refused(Feature.CENTRE, _ONE_SETTING, Feature.BUNDLES, Feature.MODELLED_UNITS),
    **_refused(Feature.DEFINITIVE, _ONE_SETTING, Feature.BUNDLES, Feature.MODELLED_UNITS),
    **_refused(
        Feature.PURE_ERROR, "It counts the repeats of single readings. Leave it out.", Feature.BUNDLES
    ),
    **_refused(
        Feature.DEFINITIVE,
        "Mirror pairs clear the main effects only where every run has one weight. Use a linear model.",
        *(Feature.GLM, Feature.NONLINEAR, Feature.SCENARIOS),
    ),
    **_refused(
        Feature.ALIAS, "That has no larger model to be aliased with. Use criterion D.", Feature.NONLINEAR
    ),
    **_refused(Feature.ALIAS, "Each has an alias matrix of its own. Give one guess.", Feature.SCENARIOS),
    **_refused(Feature.ALIAS, "Dependent terms have no alias matrix. Leave some out.", Feature.PROJECT),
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
    heeding = (improver for improver in IMPROVERS if improver.heeds_patterns or not problem.pattern)
    improvers = tuple(improver for improver in heeding if improver.applies(problem))
    return Plan(BestPoints if problem.by_points else BestRuns, improvers)


def bounds_of(problem: Problem, call: Call, *, entering: int = 0, tol: float | None = None) -> RowBounds:
    """A search wants so many `entering` candidates, and `relax` has a `tol`."""
    if DefinitiveBounds.applies(problem):
        return DefinitiveBounds(problem, call, partial(bounds_of, problem.without_pattern()))
    kind = RegionBounds if RegionBounds.applies(problem) else ListBounds
    if problem.objective.aims:
        return TangentBounds(problem, call, kind, entering=entering, tol=tol)
    return kind(problem, call, entering=entering, tol=tol)
