"""What one call may use, and how it reports: threads, time and the progress bar."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import checks
from .blas import SERIAL_BLAS
from .stops import STOPS

QUIET_SECONDS = 1.0


class Call:
    """One call of a public function: its threads, its clock and its progress bar.

    The clock starts when this is made. Long stages call `report` often, and heed `remaining`.
    """

    def __init__(self, threads: int, time_limit: float | None = None, progress: bool | None = False) -> None:
        self.threads = threads
        self.time_limit = math.inf if time_limit is None else time_limit
        self.note = ""
        # Seconds that are kept back for making the result.
        self.reserve = 0.0
        self._stretch = (0.0, 0.0, 0.0, 1.0)
        self._part = (0, 1)
        self._start = time.perf_counter()
        self._delay = 0.0 if progress else QUIET_SECONDS if progress is None and _watched() else math.inf
        self._bar: Any = None

    @classmethod
    def checked(cls, threads: Any, time_limit: float | None = None, progress: Any = False) -> "Call":
        """From `threads` and `progress` as the caller gave them."""
        return cls(
            checks.thread_count(threads),
            time_limit,
            None if progress is None else checks.flag(progress, "progress"),
        )

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return self.time_limit - self.reserve - self.elapsed

    def part(self, seconds: float) -> "Call":
        """For a stage that has so many seconds to itself, and shows no progress of its own."""
        return Call(self.threads, seconds)

    def begin_part(self, place: int, parts: int) -> None:
        """The work that follows is one of so many equal parts."""
        self._part, self._stretch = (place, parts), (0.0, 0.0, 0.0, 1.0)

    def expect(self, first: float, last: float, seconds: float) -> None:
        """The share of the work done will go from `first` to `last` in about so many seconds."""
        self._stretch = (first, last, self.elapsed, seconds)

    def report(self) -> None:
        """Shows `note`, and the share of the work or else of the time that is done."""
        STOPS.check()
        if self.elapsed < self._delay:
            return
        if self._bar is None:
            self._bar = _new_bar()
        first, last, start, seconds = self._stretch
        done = first + (last - first) * min(1.0, (self.elapsed - start) / seconds)
        done = (self._part[0] + done) / self._part[1]
        self._bar.n = min(1.0, max(done, self.elapsed / self.time_limit))
        self._bar.set_description_str(f"{self.elapsed:.0f} s, {self.note}")

    @contextmanager
    def on_one_thread(self) -> Iterator[None]:
        """While the others are busy."""
        threads, self.threads = self.threads, 1
        try:
            yield
        finally:
            self.threads = threads

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            with STOPS.heeded(), SERIAL_BLAS.held():
                yield
        finally:
            if self._bar is not None:
                self._bar.close()


def _watched() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


def _new_bar() -> Any:
    from tqdm import tqdm

    # tqdm's monitor is a thread that would outlive the call. Its own lock is one of multiprocessing's, and
    # making that settles the program's start method.
    bar_type: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar_type.set_lock(threading.RLock())
    return bar_type(total=1.0, leave=False, bar_format="{percentage:3.0f}%|{bar:30}| {desc}")
