"""Which seeds the generated problems get in the tests."""

import pytest


def slow_after(count, seeds):
    """The plain tests take the first few, and `.ci/run` takes them all."""
    return [pytest.param(own, marks=[pytest.mark.slow] * (place >= count)) for place, own in enumerate(seeds)]
