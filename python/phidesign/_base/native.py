"""Chooses the build of the C++ core that suits this CPU."""

import importlib
import importlib.util
import os
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

from .errors import warn
from .types import Floats, Integers

OVERRIDE = "PHIDESIGN_INSTRUCTION_SET"
INSTRUCTION_SETS = ("baseline", "avx2", "avx512")

Report: TypeAlias = Callable[[], None]


class Pattern(Protocol):
    """As in `cpp/problem/sparse/pattern.hpp`. Each method takes a weight for every row, and gives None or 0
    if they leave the information singular."""

    fits: bool
    entries: float
    work: float

    def order(self) -> Integers: ...

    def log_determinant(self, weights: NDArray[Any], report: Report, /) -> Any: ...

    def invert(self, weights: NDArray[Any], shift: complex, report: Report, /) -> Any: ...

    def least_eigenvalue(self, weights: Floats, report: Report, /) -> float: ...

    def lowest(
        self, weights: Floats, start: Floats, count: int, steps: int, report: Report, /
    ) -> tuple[Floats, Floats] | None: ...

    def scores(self, vectors: Floats, shares: Floats, /) -> Floats: ...

    def step(
        self, known: Floats, size: int, p: float, count: int, task: object, report: Report, /
    ) -> tuple[Integers | None, float]: ...


class Core(Protocol):
    """What every build offers, less its probes for tests and benchmarks.

    An `object` is read by its attributes. Its class belongs to a stage, and has the same name in C++.
    """

    Pattern: Callable[[Integers, Integers, Floats, int, bool, float, float], Pattern]

    def supported_instruction_sets(self) -> list[str]: ...

    def on_ctrl_c(self, handler: Callable[[int, Any], object], /) -> None: ...

    def survey(self, pool: NDArray[Any], threads: int, report: Report, /) -> tuple[Floats, Floats]: ...

    def best_scores(
        self, pool: NDArray[Any], factor: Floats, count: int, seed: int, threads: int, report: Report, /
    ) -> tuple[Integers, Floats]: ...

    def all_scores(self, pool: NDArray[Any], factor: Floats, threads: int, report: Report, /) -> Floats: ...

    def best_total(self, gains: Floats, upper: Floats, total: float, exact: bool, /) -> float: ...

    def project(self, point: Floats, softness: Floats, upper: Floats, total: float, /) -> Floats: ...

    def exchange(
        self,
        rows: Floats,
        weights: Floats,
        scales: Floats,
        p: float,
        parameters: object,
        seed: int,
        trace: bool,
        seconds: float,
        report: Report,
        /,
    ) -> tuple[Integers, bool, float, int, NDArray[Any] | None]: ...

    def search(
        self,
        problem: object,
        elites: Sequence[object],
        starts: Sequence[NDArray[Any]],
        epoch: object,
        report: Report,
        meanwhile: Callable[[], object],
        /,
    ) -> tuple[list[tuple[Floats, int]], int, float]: ...

    def step_kernel(
        self, parts: list[Any], interest: Floats, held: Integers, runs: float, task: object, report: Report, /
    ) -> tuple[Integers | None, float]: ...

    def choose_nearby(self, problem: object, seconds: float, report: Report, /) -> tuple[Integers, float]: ...

    def wander(
        self, region: object, starts: Floats, moves: int, radius: float, extreme: float, seed: int, /
    ) -> Floats: ...

    def shake(self, region: object, starts: Floats, radius: float, seed: int, /) -> Floats: ...

    def ceiling(
        self, shape: Integers, coefficients: Floats, normals: Floats, limits: Floats, aim: object, /
    ) -> tuple[float, float, float]: ...

    def simplex_ceiling(
        self, powers: Integers, coefficients: Floats, aim: object, /
    ) -> tuple[float, float, float]: ...

    def descend(
        self, branching: object, log_cutoff: float, most_work: float, call: object, /
    ) -> tuple[bool, float, list[Integers], int, float]: ...


def built() -> list[str]:
    """The instruction sets that were compiled, slowest first. A wheel has all, and a clone's install one."""
    return [name for name in INSTRUCTION_SETS if importlib.util.find_spec(f"phidesign._core_{name}")]


def supported() -> list[str]:
    """Those that this CPU runs. If it runs none that is built, the least demanding refuses its import."""
    if not (names := built()):
        raise ImportError("phidesign's compiled core is missing. Install the package with pip.")
    return load(names[0]).supported_instruction_sets()


def available() -> list[str]:
    names = built()
    return [name for name in supported() if name in names]


def load(name: str) -> Core:
    return importlib.import_module(f"phidesign._core_{name}")


def _chosen(name: str | None) -> str:
    names = available()
    if name and name not in supported():
        cause = "this CPU cannot run" if name in INSTRUCTION_SETS else "is not the name of a build"
        raise ImportError(
            f"{OVERRIDE} is {name!r}, which {cause}. Unset it, or use one of: {', '.join(names)}."
        )
    if name and name not in names:
        warn(
            f"{OVERRIDE} is {name!r}, which was not compiled, so {names[-1]!r} is used. Unset it, or install "
            "again with CMAKE_ARGS=-DPHIDESIGN_INSTRUCTION_SETS=all."
        )
    return name if name and name in names else names[-1]


instruction_set = _chosen(os.environ.get(OVERRIDE))
core = load(instruction_set)
