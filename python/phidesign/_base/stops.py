"""Stops a call from outside: by Ctrl-C, or in a daemon thread before Python shuts down.

NumPy drops any error that is raised while it compares dtypes, as pandas often does, so a press is remembered.
At exit, Python kills a daemon thread wherever it next asks for the GIL, which aborts the process if that is
inside HiGHS. BLAS frees its buffers then, too, whoever is using them.
"""

import atexit
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from . import native

# A call that is stuck, as in the caller's own function, holds up the exit no longer than this.
LONGEST_WAIT, BETWEEN_LOOKS = 5.0, 0.005


class Stops:
    """A call is stopped at its next `check`. SystemExit ends a thread in silence."""

    def __init__(self) -> None:
        self._callers: list[threading.Thread] = []
        self._exiting: int | None = None
        self._pressed_in: list[int] = []

    def check(self) -> None:
        if self._exiting not in (None, threading.get_ident()):
            raise SystemExit
        if threading.get_ident() in self._pressed_in:
            raise KeyboardInterrupt

    @contextmanager
    def heeded(self) -> Iterator[None]:
        """Around a call. Only the main thread hears Ctrl-C, and a program's own handler is left alone."""
        caller, usual, pressed_in = threading.current_thread(), signal.default_int_handler, list[int]()
        listens = caller is threading.main_thread() and signal.getsignal(signal.SIGINT) is usual

        def press(*_: object) -> None:
            pressed_in.append(threading.get_ident())
            raise KeyboardInterrupt

        self._callers.append(caller)
        try:
            if listens:
                self._pressed_in = pressed_in
                native.core.on_ctrl_c(press)
            self.check()
            yield
            self.check()
        finally:
            self._callers.remove(caller)
            if listens:
                self._pressed_in = []
                native.core.on_ctrl_c(usual)

    def end_calls(self) -> None:
        self._exiting, deadline = threading.get_ident(), time.monotonic() + LONGEST_WAIT
        # After a fork, the parent's callers are no threads of this process.
        while set(self._callers) & set(threading.enumerate()) and time.monotonic() < deadline:
            time.sleep(BETWEEN_LOOKS)


STOPS = Stops()
atexit.register(STOPS.end_calls)
