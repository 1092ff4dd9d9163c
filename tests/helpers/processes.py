"""For what can be seen only in a process that nothing else has touched, or that is interrupted."""

import signal
import subprocess
import sys
import textwrap
import threading
from contextlib import contextmanager

import pytest


def in_a_new_process(code, **options):
    """What the code prints. It must succeed."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, timeout=200, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextmanager
def hearing_ctrl_c():
    """A shell's background job ignores the signal."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def stopped_by_ctrl_c():
    """It comes after half a second, and must be enough. More follow only so that a failing test ends."""
    ended, presses = threading.Event(), []

    def press():
        while not ended.wait(60 if presses else 0.5):
            presses.append(signal.raise_signal(signal.SIGINT))

    with hearing_ctrl_c():
        (finger := threading.Thread(target=press)).start()
        try:
            with pytest.raises(KeyboardInterrupt):
                yield
        finally:
            ended.set()
            finger.join()
    assert len(presses) == 1
