"""Ends the calls in daemon threads before Python shuts down.

Python kills such a thread wherever it next asks for the GIL, which aborts the process if that is inside
HiGHS. BLAS frees its buffers at exit, too, whoever is using them.
"""

import atexit
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# A call that is stuck, as in the caller's own function, holds up the exit no longer than this.
LONGEST_WAIT, BETWEEN_LOOKS = 5.0, 0.005


class Exit:
    """At exit, every other thread's call raises SystemExit at its next `check`, which ends it in silence."""

    def __init__(self) -> None:
        self._callers: list[threading.Thread] = []
        self._exiting: int | None = None

    def check(self) -> None:
        if self._exiting is not None and self._exiting != threading.get_ident():
            raise SystemExit

    @contextmanager
    def awaited(self) -> Iterator[None]:
        """Around a call."""
        self._callers.append(caller := threading.current_thread())
        try:
            self.check()
            yield
        finally:
            self._callers.remove(caller)

    def end_calls(self) -> None:
        self._exiting, deadline = threading.get_ident(), time.monotonic() + LONGEST_WAIT
        # After a fork, the parent's callers are no threads of this process.
        while set(self._callers) & set(threading.enumerate()) and time.monotonic() < deadline:
            time.sleep(BETWEEN_LOOKS)


EXIT = Exit()
atexit.register(EXIT.end_calls)
