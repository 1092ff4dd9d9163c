"""Bad input beside blocks, and to limits in a space: the error names the cause, and the cure works."""

import math
import re

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import GLM, Blocks, Budget, Nonlinear, Quota, Range, Space

TABLE = phidesign.grid(h=[-1, 1], x=[-1, 0, 0.5, 1])
COSTS = np.array([1.0, 2, 3, 4, 1, 2, 3, 4])
PLOTS = Blocks([2, 2], hard=["h"])
LISTED = {"candidates": TABLE, "model": "linear", "blocks": PLOTS}
OPEN = {"candidates": Space(a=Range(0, 1), b=Range(0, 2), kind=["p", "q"]), "k": 6, "model": "linear"}
BUNDLED = LISTED | {"bundle": list("ABCDDEFG"), "blocks": Blocks([2, 2])}
LOGISTIC = GLM("linear", "binomial", [0, 1, 1])
CURVE = Nonlinear(lambda t, base, gain, rate: base + gain * t.h + np.exp(rate * t.x), [0, 1, 1])


def limit(*rules):
    return {"constraints": list(rules)}


def runs(**columns):
    return {"include": pd.DataFrame(columns)}


# A call, what spoils it, what mends it, and the words that the error must have.
FAULTS = {
    "more included runs than places": (LISTED, {"include": range(5)}, {"include": [0, 1, 4]}, ["include"]),
    "included runs that need a third plot": (
        LISTED | {"candidates": phidesign.grid(h=[-1, 0, 1], x=[-1, 1])},
        {"include": [0, 2, 4]},
        {"include": [0, 4]},
        ["include", "hard|block"],
    ),
    "included runs that overfill a plot": (
        LISTED | {"blocks": Blocks([3, 3], hard=["h"]), "replicates": True},
        {"include": [0, 1, 2, 3, 4]},
        {"include": [0, 1, 2, 4]},
        ["include", "hard|block"],
    ),
    "an included run that no candidate can share a plot with": (
        LISTED,
        runs(h=[0.3], x=[0.2]),
        runs(h=[1], x=[0.2]),
        ["include", "hard|block"],
    ),
    "a budget that cannot fill the blocks": (
        LISTED,
        limit(Budget(COSTS, 5)),
        limit(Budget(COSTS, 6)),
        ["budget"],
    ),
    "a quota above the blocks' size": (
        LISTED,
        limit(Quota("h", at_least=3)),
        limit(Quota("h", at_least=2)),
        ["quota"],
    ),
    "a quota that whole plots cannot meet": (
        LISTED,
        limit(Quota("h", at_least={1: 1}, at_most={1: 1})),
        limit(Quota("h", at_least={1: 1}, at_most={1: 2})),
        ["quota", "hard|block"],
    ),
    "a k that is not the blocks' size": (LISTED | limit(Budget(COSTS, 20)), {"k": 5}, {"k": 4}, ["block"]),
    "a hard factor that changes in a bundle": (
        BUNDLED,
        {"blocks": PLOTS},
        {"blocks": PLOTS, "bundle": list("AABCDEFG")},
        ["bundle", r"\bh\b"],
    ),
    "blocks for more bundles than there are": (
        BUNDLED,
        {"blocks": Blocks([4, 4])},
        {"blocks": Blocks([4, 4]), "replicates": True},
        ["replicates"],
    ),
    **{
        f"a hard factor of a {name} in fixed blocks": (
            LISTED | {"model": model, "replicates": True},
            {"blocks": Blocks([3, 3], math.inf, ["h"])},
            {"blocks": Blocks([3, 3], 1, ["h"])},
            ["fixed"],
        )
        for name, model in (("GLM", LOGISTIC), ("Nonlinear", CURVE))
    },
    "the level of a GLM as the target in fixed blocks": (
        LISTED | {"model": LOGISTIC, "blocks": Blocks([3, 3], math.inf)},
        {"target": ["Intercept"]},
        {"target": ["x"]},
        ["fixed"],
    ),
    "costs with a product, as text": (
        OPEN,
        limit(Budget("1 + a*b", 9)),
        limit(Budget("1 + a", 9)),
        ["linear"],
    ),
    "costs with a square": (
        OPEN,
        limit(Budget(lambda t: 1 + t.a**2, 9)),
        limit(Budget(lambda t: 1 + t.a, 9)),
        ["linear"],
    ),
    "costs that bend near one end": (
        OPEN,
        limit(Budget(lambda t: 1 + t.a + 5 * np.maximum(t.b - 1.98, 0), 9)),
        limit(Budget(lambda t: 1 + t.a + t.b / 4, 9)),
        ["linear"],
    ),
    "costs whose slope depends on a level": (
        OPEN,
        limit(Budget(lambda t: 1 + t.a * (t.kind == "q"), 9)),
        limit(Budget(lambda t: 1 + t.a / 2 + (t.kind == "q") / 2, 9)),
        ["linear"],
    ),
    "costs below zero": (OPEN, limit(Budget("1 - b", 3)), limit(Budget("2 - b", 3)), ["cost", "negative|0"]),
    "costs that are missing": (
        OPEN,
        limit(Budget(lambda t: t.kind.map({"p": 1.0}).astype(float), 9)),
        limit(Budget(lambda t: t.kind.map({"p": 1.0, "q": 2.0}).astype(float), 9)),
        ["cost"],
    ),
    "costs of an unknown factor": (OPEN, limit(Budget("1 + c", 9)), limit(Budget("1 + a", 9)), [r"\bc\b"]),
    "costs that are a category": (OPEN, limit(Budget("kind", 3)), limit(Budget("a", 3)), ["kind"]),
    "costs as a list": (OPEN, limit(Budget([1, 2, 3], 9)), limit(Budget("1 + a", 9)), ["cost"]),
    "a budget below k of the cheapest run": (
        OPEN,
        limit(Budget("1 + a", 5)),
        limit(Budget("1 + a", 7)),
        ["budget"],
    ),
    "a budget that leaves a factor no room": (
        OPEN,
        limit(Budget("1 + a", 6)),
        limit(Budget("1 + a", 6.5)),
        ["budget"],
    ),
    "a free run and no k": (
        OPEN | {"k": None},
        limit(Budget("a", 6)),
        limit(Budget("1 + a", 9)),
        [r"\bk\b"],
    ),
    "included runs that pass the budget": (
        OPEN | runs(a=[1, 1], b=[0, 2], kind=["p", "q"]),
        limit(Budget("a", 1.5)),
        limit(Budget("a", 2.5)),
        ["budget", "include"],
    ),
    "a quota on a range": (OPEN, limit(Quota("a", at_most=2)), limit(Quota("kind", at_most=3)), ["level"]),
    "a quota on an unknown level": (
        OPEN,
        limit(Quota("kind", at_least={"r": 1})),
        limit(Quota("kind", at_least={"q": 1})),
        [r"\br\b"],
    ),
    "a quota that rules out a level of the model": (
        OPEN,
        limit(Quota("kind", at_most={"q": 0})),
        limit(Quota("kind", at_most={"q": 1})),
        ["quota"],
    ),
    "quotas that leave too few runs": (
        OPEN,
        limit(Quota("kind", at_most=2)),
        limit(Quota("kind", at_most=3)),
        ["quota"],
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_error_names_the_cause_and_the_cure_works(fault):
    call, spoilt, mended, words = FAULTS[fault]
    options = {"effort": 0.02, "rng": 0, "threads": 1}
    with pytest.raises((phidesign.InputError, phidesign.InputTypeError)) as caught:
        phidesign.select(**call | spoilt, **options)
    message = str(caught.value)
    assert all(re.search(word, message, re.IGNORECASE) for word in words), message
    assert re.search(r"[.?] [A-Z]|; \w|must", message), f"no cure follows the cause: {message}"
    assert len(message) < 500
    assert phidesign.select(**call | mended, **options).value < math.inf
