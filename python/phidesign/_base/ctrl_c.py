"""Remembers a Ctrl-C. NumPy drops any error that is raised while it compares dtypes, as pandas often does."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from . import native


class CtrlC(threading.local):
    """Only the main thread hears it. A program that has a handler of its own keeps that."""

    _presses: Sequence[int] = ()

    def check(self) -> None:
        if self._presses:
            raise KeyboardInterrupt

    @contextmanager
    def remembered(self) -> Iterator[None]:
        usual, presses = signal.default_int_handler, list[int]()
        if threading.current_thread() != threading.main_thread() or signal.getsignal(signal.SIGINT) != usual:
            yield
            return

        def press(number: int, _: object) -> None:
            presses.append(number)
            raise KeyboardInterrupt

        try:
            self._presses = presses
            native.core.on_ctrl_c(press)
            yield
            self.check()
        finally:
            self._presses = ()
            native.core.on_ctrl_c(usual)


CTRL_C = CtrlC()
