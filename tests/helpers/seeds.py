"""Which seeds the generated problems get: in the tests, and in their long runs from the command line."""

import argparse

import pytest


def slow_after(count, seeds):
    """The plain tests take the first few, and `.ci/run` takes them all."""
    return [pytest.param(own, marks=[pytest.mark.slow] * (place >= count)) for place, own in enumerate(seeds)]


def seeds_asked_for(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given = parser.parse_args()
    return range(given.first, given.first + given.count)
