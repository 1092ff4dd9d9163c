"""Holds BLAS to one thread while any call runs, and then puts the setting back.

Threaded BLAS sums in an order that depends on the number of threads, which would change the design. On
matrices this small it is also slower.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_threads(library: Any, count: int) -> None:
    """From 3.8, threadpoolctl lets one thread at a time set OpenBLAS, and ignores the rest until it is told.

    The call that ends last, and so must put the setting back, may be in any thread.
    """
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=True)


@cache
def _is_per_thread(library: Any) -> bool:
    """Asked just after the library was set to one thread. MKL and OpenMP then leave other threads alone."""
    seen: list[int] = []
    other = threading.Thread(target=lambda: seen.append(library.get_num_threads()))
    other.start()
    other.join()
    return seen != [1]


class SerialBlas:
    """Holds BLAS to one thread.

    Overlapping calls share one hold on a setting of the whole process, and the last to end lets go.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: list[int] = []
        self._shared: dict[Any, int] = {}

    @contextmanager
    def held(self) -> Iterator[None]:
        per_thread: dict[Any, int] = {}
        self._holders.append(threading.get_ident())
        try:
            with self._lock:
                for library in _libraries():
                    if (count := library.get_num_threads()) not in (1, None):
                        per_thread[library] = count
                        _set_threads(library, 1)
                        if not _is_per_thread(library):
                            self._shared.setdefault(library, per_thread.pop(library))
            yield
        finally:
            with self._lock:
                self._holders.remove(threading.get_ident())
                _restore(per_thread)
                if not self._holders:
                    _restore(self._shared)

    def guard_forks(self) -> None:
        """A fork waits while the setting changes, or the child could inherit OpenBLAS's own lock, held."""
        os.register_at_fork(
            before=self._lock.acquire, after_in_parent=self._lock.release, after_in_child=self._in_child
        )

    def _in_child(self) -> None:
        """Only the forking thread lives on there."""
        self._lock.release()
        self._holders = [holder for holder in self._holders if holder == threading.get_ident()]
        if not self._holders:
            _restore(self._shared)


def _restore(counts: dict[Any, int]) -> None:
    while counts:
        _set_threads(*counts.popitem())


SERIAL_BLAS = SerialBlas()
SERIAL_BLAS.guard_forks()
