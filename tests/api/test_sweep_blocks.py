"""`sweep` repeats the given blocks to make up each size."""

import math
from dataclasses import replace

import numpy as np
import phidesign
import pytest
from phidesign import Blocks, Budget, Range, Space

from tests.helpers import combined, dense, responses

TABLE = phidesign.grid(h=[-1, 1], x=[-1, -0.2, 1])


def sweep(candidates, ks, **keywords):
    return phidesign.sweep(candidates, ks, **keywords, effort=0.2, rng=0, threads=1)


@pytest.mark.parametrize(
    ("given", "layouts"),
    [
        ([Blocks([2], 3, ["h"])], {4: [[2, 2]], 6: [[2, 2, 2]]}),
        ([Blocks([2, 1], 1, ["h"])], {3: [[2, 1]], 5: [[2, 1, 2]]}),
        ([Blocks([3, 2], math.inf)], {3: [[3]], 5: [[3, 2]]}),
        ([Blocks([2] * 4)], {4: [[2, 2]], 6: [[2, 2, 2]]}),
        ([Blocks([3], 2, ["h"]), Blocks([2, 1], 0.5)], {6: [[3, 3], [2, 1, 2, 1]]}),
    ],
    ids=["one block", "in turn", "fixed", "fewer than given", "nested"],
)
def test_each_size_has_the_optimum_of_its_blocks(given, layouts):
    keywords = {"model": "linear", "criterion": "A", "replicates": True}
    result = sweep(TABLE, layouts, blocks=given, **keywords)
    for design, (k, sizes) in zip(result.designs, layouts.items(), strict=True):
        blocks = [replace(level, sizes=repeated) for level, repeated in zip(given, sizes, strict=True)]
        judge = dense.Judge(responses.linear("linear"), TABLE, keywords | {"blocks": blocks})
        limits = np.zeros(7), np.array([k] * 6 + [0])
        assert combined.Case(set(), TABLE, keywords, judge, TABLE, np.arange(6), k, *limits, []).verify(
            design
        )
        assert [list(level.sizes) for level in design.layout] == sizes


def test_in_a_space_under_a_budget():
    """A fixed pair tells Δx² / 2 about the slope, and the budget buys three whole spans."""
    pairs, budget = Blocks([2], math.inf), Budget("x", 3)
    result = sweep(Space(x=Range(0, 1)), [2, 4, 6, 8], model="x", blocks=pairs, constraints=[budget])
    assert result.values == pytest.approx([2, 1, 2 / 3, 2 / 3], rel=1e-4)
    assert (result.bounds <= np.array([2, 1, 2 / 3, 2 / 3]) * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("blocks", "size", "cure"),
    [(Blocks([4]), 10, 12), (Blocks([3, 2]), 7, 8), ([Blocks([4]), Blocks([2, 2])], 6, 8)],
)
def test_a_size_that_whole_blocks_do_not_make_up_is_refused(blocks, size, cure):
    keywords = {"model": "linear", "replicates": True, "blocks": blocks}
    with pytest.raises(phidesign.InputError, match=rf"(?is)(?=.*\b{size}\b)(?=.*block).*\. \w"):
        sweep(TABLE, [size, 20], **keywords)
    assert len(sweep(TABLE, [cure], **keywords).designs[0].indices) == cure
