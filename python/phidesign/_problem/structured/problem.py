"""The problem of sparse rows or of a kernel, as it was stated and as the solvers see it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.call import Call
from ..._base.errors import InputError, arg
from ..._base.types import Integers
from ..._candidates.structured.edges import Edges
from ..._candidates.structured.listing import Listing
from ..._limits.conflicts import NO_RUNS
from ..._limits.linear_limit import apart
from ..._limits.rules import Rules
from ..presolve import checked_size, presolved_rules, require_bounded
from . import tuning
from .kernel import KernelStructure
from .sparse import SparseStructure


@dataclass(frozen=True)
class StructuredSpecification:
    """All but the number of runs. `edges` are the candidates, if they are a graph's."""

    listing: Listing
    criterion: str
    p: float
    structure: SparseStructure | KernelStructure
    rules: Rules
    included: Integers
    edges: Edges | None = None


@dataclass(frozen=True)
class StructuredProblem:
    """Choose runs within `rules`, so that their value in the `structure` is least. The included runs are in
    that already, and out of the rules. `feasible_runs` are a feasible design, or hold feasible weights."""

    spec: StructuredSpecification
    k: int | None
    rules: Rules
    structure: SparseStructure | KernelStructure
    feasible_runs: Integers

    @property
    def usual_work(self) -> float:
        structure = self.structure
        rugged = not (isinstance(structure, SparseStructure) and structure.rows.regular)
        costs = structure.step_cost, structure.value_cost
        return tuning.usual_work(*costs, self.rules, self.spec.p, rugged=rugged)

    @property
    def forced(self) -> Integers | None:
        """The only design, if the rules leave no choice."""
        rules = self.rules
        if rules.most < 1:
            return NO_RUNS
        return (
            np.arange(len(rules.caps)).repeat(rules.caps.astype(np.int64))
            if rules.capacity == rules.k
            else None
        )

    def failure(self) -> str:
        """For a search that has found no design."""
        within = " and ".join(limit.name for limit in self.spec.rules.limits)
        if isinstance(self.structure, KernelStructure):
            return (
                f"No {self.k} sites were found{f' within {within}' * bool(within)} that each tell more than "
                f"the others do. Use a smaller {arg('k')}, or give the Kernel some {arg('noise')}."
            )
        goal = "connects the graph" if self.spec.edges else "estimates every term"
        cure = "Loosen that" if within else f"Use a larger {arg('k')}, or give a prior"
        return f"No design was found that {goal}{f' and keeps to {within}' * bool(within)}. {cure}."

    def whole_design(self, runs: Integers) -> Integers:
        return np.sort(np.concatenate([self.spec.included, runs]))


def presolve_structured(
    spec: StructuredSpecification, k: Any, call: Call, *, whole_runs: bool
) -> StructuredProblem:
    k, structure = checked_size(k, spec.rules), spec.structure.including(spec.included)
    stated = spec.rules.sized(k)
    if k is None:
        require_bounded(stated)
    rules, feasible_runs = presolved_rules(stated, spec.included, 0, call, whole=whole_runs)
    if isinstance(structure, SparseStructure):
        _require_regular(spec, structure, k, rules, call, whole_runs=whole_runs)
    elif k is None and not structure.interest.size:
        raise InputError(
            f"Criterion {spec.criterion} of a Kernel is for each of k sites, so one site alone would be "
            f"best. Give {arg('k')} beside the budget, or use {arg('criterion', 'I')}."
        )
    else:
        structure = replace(structure, k=rules.typical + len(spec.included) if k is None else k)
        if (
            len(spec.included)
            and not structure.interest.size
            and structure.parts[0].root(structure.held) is None
        ):
            raise InputError(
                f"One site in {arg('include')} tells no more than the others. Leave it out, or give the "
                f"Kernel some {arg('noise')}."
            )
    return StructuredProblem(spec, k, rules, structure, feasible_runs)


def _require_regular(
    spec: StructuredSpecification,
    structure: SparseStructure,
    k: int | None,
    rules: Rules,
    call: Call,
    *,
    whole_runs: bool,
) -> None:
    rows, usable = structure.rows, rules.ceiling >= (1 if whole_runs else 1e-9)
    if rows.regular:
        return
    limits = " that the limits allow" * (not usable.all())
    if spec.edges is None:
        known = int(np.count_nonzero(rows.known))
        if rows.pattern.log_determinant(rows.weights(usable.astype(float)), call.report) is None:
            fault = f"The candidates{limits} cannot estimate all {rows.width:,} terms"
        elif whole_runs and rules.most + known < rows.width:
            fault = f"{rules.most_whole + len(spec.included):,} runs cannot estimate {rows.width:,} terms"
        else:
            return
        raise InputError(
            f"{fault}. Use more runs or fewer columns, or give a prior, as in {arg('prior', 0.01)}."
        )
    needed = int(rows.parts(rows.known).max())
    if whole_runs and k is not None and k - len(spec.included) < needed:
        _require_linked(spec.edges, rows.parts(rows.weights(np.ones(rows.size))), "")
        raise InputError(
            f"No {k:,} edges can connect the graph, which is in {needed + 1:,} parts without the candidates. "
            f"The smallest {arg('k')} that can is {needed + len(spec.included):,}."
        )
    _require_linked(spec.edges, rows.parts(rows.weights(usable.astype(float))), limits)
    if whole_runs and rules.most_whole < needed:
        raise InputError(
            f"It takes {needed:,} more edges to connect the graph, and the limits allow "
            f"{rules.most_whole:,}. Raise {arg('k')} or the budget."
        )
    for budget in (limit for limit in spec.rules.limits if limit.is_budget and whole_runs):
        tree = structure.spanning(NO_RUNS, usable / (1 + np.argsort(np.argsort(budget.amounts))), call)
        if (cost := math.fsum(budget.amounts[np.append(tree, spec.included)])) > budget.upper[0]:
            least, limit = apart(cost, budget.upper[0])
            raise InputError(
                f"The cheapest edges that connect the graph cost {least}, but {budget.name} allows {limit}. "
                "Raise it."
            )


def _require_linked(edges: Edges, parts: Integers, limits: str) -> None:
    if parts.any():
        sizes = np.bincount(parts)
        first, second = (
            edges.nodes[np.argmax(parts == part)] for part in np.argsort(sizes, kind="stable")[[0, -1]]
        )
        raise InputError(
            f"No edges can connect the graph: with every candidate{limits} it is in {len(sizes):,} parts, "
            f"and nothing leads from node {first!r:.40} to node {second!r:.40}. Check those labels, add "
            "candidates between the parts, or design each part by itself."
        )
