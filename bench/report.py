"""Output that the benchmarks share."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"

Result = TypeVar("Result")


def timed(function: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[Result, float]:
    start = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - start


def peak_bytes() -> int:
    """Linux only. `getrusage` would carry over the peak of the process that started this one."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def line(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def print_table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    """In Markdown, a row at a time as they are measured."""
    print("", line(*header), "|" + "---|" * len(header), sep="\n")
    for row in rows:
        print(line(*row), flush=True)
