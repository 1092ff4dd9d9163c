import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import phidesign
import pytest
from phidesign import Nonlinear, Range, Space
from phidesign._base.call import Call

from tests.helpers import pools
from tests.helpers.processes import hearing_ctrl_c, in_a_new_process

ROWS = pools.gaussian(30, 3)


@pytest.fixture(autouse=True)
def usual_handler():
    with hearing_ctrl_c():
        yield


def dropped_press():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("place", ["condition", "model"])
def test_a_press_that_a_function_drops_still_stops_the_search(place):
    calls = []

    def counted(answer):
        calls.append(len(calls) == 20 and dropped_press())
        return answer

    where, model = lambda t: counted(t.a * t.b < 0.5), "quadratic"
    if place == "model":
        where, model = (), Nonlinear(lambda t, m, h: counted(m * t.a / (h + t.b)), {"m": 1, "h": 2})
    space = Space(a=Range(0, 1), b=Range(0, 1), where=where)
    with pytest.raises(KeyboardInterrupt):
        phidesign.select(space, 7, model=model, rng=0)
    stopped = len(calls)
    assert len(phidesign.select(space, 7, model=model, rng=0).runs) == 7
    assert stopped < (len(calls) - stopped) / 2
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_press_after_the_last_report_is_not_lost():
    with pytest.raises(KeyboardInterrupt), Call(1).running():
        dropped_press()


def test_a_call_in_another_thread_goes_on():
    with ThreadPoolExecutor(1) as other, suppress(KeyboardInterrupt), Call(1).running():
        dropped_press()
        error = other.submit(phidesign.select, ROWS, 5, effort=0.1).exception()
    assert error is None


def test_a_programs_own_handler_is_kept():
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(1))
    with (call := Call(1)).running():
        signal.raise_signal(signal.SIGINT)
        call.report()
    signal.raise_signal(signal.SIGINT)
    assert heard == [1, 1]


def test_a_native_handler_is_kept():
    """That of faulthandler writes the stack, and then hands on to Python's."""
    code = """
        import faulthandler, signal, sys, phidesign
        signal.signal(signal.SIGINT, signal.default_int_handler)
        faulthandler.register(signal.SIGINT, sys.stdout, chain=True)
        phidesign.select([[1, 0], [0, 1], [1, 1]], 2)
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            print("stopped")
    """
    printed = in_a_new_process(code)
    assert "most recent call first" in printed
    assert printed.endswith("stopped\n")
