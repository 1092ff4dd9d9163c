# Every build of the core has this interface. Its probes, for tests and benchmarks, are left out.

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from ._base.types import Floats, Integers
from ._rounding.parameters import ExchangeParameters
from ._search.epoch import Elite, Epoch
from ._search.shortlist import Shortlist

def supported_instruction_sets() -> list[str]: ...
def survey(pool: NDArray[Any], threads: int, report: Callable[[], None], /) -> tuple[Floats, Floats]: ...
def best_scores(
    pool: NDArray[Any], factor: Floats, count: int, seed: int, threads: int, report: Callable[[], None], /
) -> tuple[Integers, Floats]: ...
def all_scores(pool: NDArray[Any], factor: Floats, threads: int, report: Callable[[], None], /) -> Floats: ...
def exchange(
    rows: Floats,
    weights: Floats,
    scales: Floats,
    p: float,
    parameters: ExchangeParameters,
    seed: int,
    trace: bool,
    seconds: float,
    report: Callable[[], None],
    /,
) -> tuple[Integers, bool, int, NDArray[Any]]: ...
def search(
    shortlist: Shortlist,
    elites: list[Elite],
    starts: list[Integers],
    parameters: ExchangeParameters,
    epoch: Epoch,
    log_goal: float,
    seconds: float,
    report: Callable[[], None],
    /,
) -> tuple[list[tuple[Integers, int]], int, float]: ...
