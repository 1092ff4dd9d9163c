"""Changes the warnings filters for a moment, around a call into a library that has no other switch."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

# The filters are global. Two threads that saved and restored them out of turn would leave them changed.
_turn = threading.RLock()


@contextmanager
def filtered(
    action: Literal["error", "ignore"], message: str = "", category: type[Warning] = Warning, module: str = ""
) -> Iterator[None]:
    """Other threads see the filter too, so make it narrow."""
    with _turn, warnings.catch_warnings():
        warnings.filterwarnings(action, message, category, module)
        yield


def _after_fork() -> None:
    """A thread that held the lock does not live on in the child."""
    global _turn
    _turn = threading.RLock()


os.register_at_fork(after_in_child=_after_fork)
