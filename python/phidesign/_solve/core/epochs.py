"""The C++ search, from one epoch to the next."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import native
from ..._base.call import Call
from ..._base.spectrum import Spectrum
from ..._base.types import Floats, Integers
from ..._bounds.relaxation.approximate_design import ApproximateDesign
from ..._limits.listed import CoreLimits
from ..._models.linear.product_basis import ProductBasis
from ..._problem.problem import Problem
from ..._rounding.parameters import exchange_parameters
from .. import tuning
from .encoding import Encoding
from .pattern import CorePattern
from .problem import CoreProblem
from .units import CoreUnits

START_KINDS = ("exchange", "independent", "uniform")


class Turn(NamedTuple):
    """When a stretch of search ends: at a value of `goal`, after about `pause` of work, after `left` at most,
    or after so many `seconds`. Work is in nominal seconds, and the whole search has done so much `work`
    before. It is `insisting` if that has found no design."""

    goal: float
    pause: float
    left: float
    seconds: float
    work: float = 0
    insisting: bool = False


class Elite(NamedTuple):
    """A good design, and the seed of the settings that found it."""

    points: NDArray[Any]
    style: int


class Epoch(NamedTuple):
    """As `Epoch` and `TaskSettings` in the core describe it."""

    seed: int
    first_task: int
    least_tasks: int
    pause_work: float
    most_work: float
    seconds: float
    log_goal: float
    threads: int
    batch: int = 1
    task_work: float = math.inf
    start_kind: int = 0
    exchange: object = None


class CoreSearch:
    """Keeps the best designs, and counts the `tasks` and the `work`. Swaps start in the `start_kind`."""

    def __init__(self, call: Call, seed: int) -> None:
        self._call, self.seed, self.start_kind = call, seed, "exchange"
        self._elites: list[Elite] = []
        self.tasks = self._epochs = 0
        self.work, self._finer = 0.0, 1

    @property
    def designs(self) -> list[NDArray[Any]]:
        return [elite.points for elite in self._elites]

    def swap(
        self,
        problem: Problem,
        approximate: ApproximateDesign,
        prices: Floats,
        others: Integers,
        starts: list[Integers],
        turn: Turn,
        meanwhile: Callable[[], object] = lambda: None,
        least_tasks: int = tuning.LEAST_TASKS,
    ) -> list[Integers]:
        """The best designs after an epoch among the support and `others`, which are most promising first.

        One of its threads calls `meanwhile` first, which nothing in the epoch depends on.
        """
        support = approximate.indices[np.argsort(-approximate.weights, kind="stable")]
        known = [support, others, *starts, *self.designs]
        members, firsts = np.unique(np.concatenate(known), return_index=True)
        order = np.argsort(firsts)
        shortlist, places = members[order], np.argsort(order)
        described = CoreProblem.of_shortlist(problem, approximate, prices, shortlist)
        encoding = described.encoding._replace(
            encode=lambda runs: places[np.searchsorted(members, runs), None],
            decode=lambda points: shortlist[points[:, 0].astype(np.int64)],
        )
        exchange = exchange_parameters(problem.width, problem.p, tuning.START_EPS, np.array(described.shares))
        epoch = self._epoch(described, approximate.spectrum, turn, least_tasks)
        epoch = epoch._replace(start_kind=START_KINDS.index(self.start_kind), exchange=exchange)
        return self._run(described._replace(encoding=encoding), starts, epoch, meanwhile)

    def move(
        self,
        problem: Problem,
        encoding: Encoding,
        near: Spectrum,
        starts: list[NDArray[Any]],
        turn: Turn,
        usual_work: float,
        fillings: Sequence[NDArray[Any]] = (),
        *,
        patterned: bool = False,
    ) -> list[NDArray[Any]]:
        """The best designs after an epoch of moves over points. With `fillings` to start from, it anneals,
        and can keep to the problem's pattern."""
        whole, spec, rules = problem.in_blocks, problem.spec, encoding.rules
        if rules.limits and encoding.region:
            self._finer = min(self._finer * tuning.FINER**turn.insisting, tuning.FINEST)
            encoding = encoding._replace(grid_levels=(encoding.grid_levels - 1) * self._finer + 1)
        in_region = isinstance(encoding.basis, ProductBasis)
        limits = CoreLimits.in_region(rules) if in_region else CoreLimits.of(rules)
        # A design's own spectrum would hide how faint a prior is in the directions that it leaves out. Every
        # other epoch has the prior as it is, since a polish under a raised one ends a little off.
        self._epochs += 1
        described, k = None, whole.rules.typical
        if self._epochs % 2 and whole.objective.base.size and k * whole.pool.height < whole.width:
            described = CoreProblem.of(whole, encoding, whole.uniform, limits, k, raising=True)
        if not described or not described.raised:
            described = CoreProblem.of(whole, encoding, near, limits, k, raising=False)
        if spec.strata:
            units, (encode, decode) = CoreUnits.of(whole, encoding), (encoding.encode, encoding.decode)
            described = described._replace(
                units=units,
                required=encode(spec.required_points if problem.by_points else spec.required),
                full=whole.rules.capacity + spec.extra_runs == whole.rules.most,
                encoding=encoding._replace(
                    encode=lambda design: encode(design)[units.order],
                    decode=lambda points: decode(points[np.argsort(units.order)]),
                ),
            )
        if patterned:
            order = described.units.order if described.units else None
            described = described._replace(pattern=CorePattern.of(problem, encoding, order))
        described = described._replace(fillings=[described.encoding.encode(design) for design in fillings])
        epoch = self._epoch(described, near, turn, max(len(starts), tuning.LEAST_COORDINATE_TASKS))._replace(
            seed=~self.seed % 2**64,
            # The caller's functions hold the GIL, and need not be safe on several threads.
            threads=1 if encoding.allows else self._call.threads,
            batch=tuning.batch_of_tasks(usual_work) if turn.left else 1,
            task_work=usual_work / tuning.USUAL_TASKS,
        )
        return self._run(described, starts, epoch, lambda: None)

    def _epoch(self, described: CoreProblem, near: Spectrum, turn: Turn, least_tasks: int) -> Epoch:
        has_goal = turn.goal and not described.raised
        log_goal = math.log(turn.goal / near.value(described.p)) if has_goal else -math.inf
        ends = turn.pause, turn.left, turn.seconds, log_goal
        return Epoch(self.seed, self.tasks, least_tasks, *ends, self._call.threads)

    def _run(
        self,
        described: CoreProblem,
        starts: Sequence[NDArray[Any]],
        epoch: Epoch,
        meanwhile: Callable[[], object],
    ) -> list[NDArray[Any]]:
        encode, decode = described.encoding.encode, described.encoding.decode
        elites = [Elite(encode(design), style) for design, style in self._elites]
        given = [encode(start) for start in starts]
        found, tasks, work = native.core.search(described, elites, given, epoch, self._call.report, meanwhile)
        self._elites = [Elite(decode(points), style) for points, style in found]
        self.tasks, self.work = self.tasks + tasks, self.work + work
        return self.designs
