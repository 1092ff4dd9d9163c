"""The public `compare`."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from .._analysis import aliasing, power, tuning
from .._base import checks
from .._base.errors import InputError, InputTypeError, Message, warn
from .._base.status import Status
from .._base.types import Floats
from .._models.linear.polynomial import NAMES
from .._results import aliases, summaries
from .._results.comparison import (
    ALIAS_CORRELATION,
    ALIAS_SIZE,
    EFFICIENCY,
    EXISTING,
    LACK_OF_FIT,
    POWER,
    PURE_ERROR,
    Comparison,
)
from .._results.design import Design

CURE = "Pass each one's runs to evaluate, with the same candidates and keywords, and compare those results."


def compare(
    *designs: Design, names: Iterable[str] | None = None, effect: float = 2, alpha: float = 0.05
) -> Comparison:
    """Sets designs for one model side by side: relative efficiency, prediction variance, aliasing and power.

    They may differ in their criterion, their size and their random blocks. An efficiency of 50% means that
    the design would have to be run twice to match the best of them. Predictions are at the first one's
    candidates.

    Args:
        *designs: Two or more results of `select` or `evaluate`.
        names: One for each. The default is "design 1", "design 2" and so on.
        effect, alpha: As for `Design.power`.
    """
    effect, alpha = power.checked(effect, alpha)
    names = _checked(designs, names)
    if designs[0]._drawn:
        return _of_values(designs, names, effect, alpha)
    variances, largest = _variances(designs)
    means = [float(each.mean()) for each in variances]
    scores = {
        "D": [design._precision.criterion(0, design._target) for design in designs],
        "A": [design._precision.criterion(1, design._target) for design in designs],
        "I": means,
    }
    rows: dict[str, Sequence[float]] = {"runs": [len(design.indices) for design in designs]}
    if any(earlier := [len(design._plot_data.earlier) for design in designs]):
        rows[EXISTING] = earlier
    # Their own value may be over other rows, or a mean over scenarios.
    shared = len({design.criterion for design in designs}) == 1 and not any(design.over for design in designs)
    predicts = designs[0].criterion == "I" or designs[0].p is None
    if shared and not designs[0]._omitted and (not predicts or _same_candidates(designs)):
        scores[designs[0].criterion] = [design.value for design in designs]
    for criterion, values in scores.items():
        rows[EFFICIENCY + criterion] = _efficiencies(values)
    rows["mean prediction variance"] = means
    rows["largest prediction variance"] = largest
    rows |= _aliasing(designs)
    rows[PURE_ERROR] = [design.pure_error_df for design in designs]
    rows[LACK_OF_FIT] = [design.lack_of_fit_df for design in designs]
    if designs[0]._experiment.every_effect:
        every = [design._tests(effect) for design in designs]
        for name, tests in zip(names, every, strict=True):
            for sentence in power.obstacles(tests):
                warn(f"In {name}, {sentence[0].lower()}{sentence[1:]}")
        for alike in zip(*every, strict=True):
            rows[POWER + alike[0].effect.name] = [test.power(alpha) for test in alike]
    return _side_by_side(names, rows, variances, effect, alpha)


def _efficiencies(values: Sequence[float]) -> list[float]:
    return [0 if value == math.inf else min(values) / value if value else 1 for value in values]


def _of_values(designs: Sequence[Design], names: list[str], effect: float, alpha: float) -> Comparison:
    """Graphs and kernels have only their values and their prediction variances."""
    variances = [design.prediction_variance for design in designs]
    shared = len({(design.criterion, design.over) for design in designs}) == 1
    values = [
        design._drawn.values() | ({design.criterion: design.value} if shared else {})
        for design in designs
        if design._drawn
    ]
    rows: dict[str, Sequence[float]] = {
        "runs": [len(design.indices) for design in designs],
        **{EFFICIENCY + name: _efficiencies([each[name] for each in values]) for name in values[0]},
        "mean prediction variance": [float(each.mean()) for each in variances],
        "largest prediction variance": [float(each.max()) for each in variances],
    }
    return _side_by_side(names, rows, variances, effect, alpha)


def _side_by_side(
    names: list[str], rows: dict[str, Sequence[float]], variances: list[Floats], effect: float, alpha: float
) -> Comparison:
    shares = np.linspace(0, 1, tuning.QUANTILES)
    quantiles = np.array([np.quantile(each, shares, method="nearest") for each in variances])
    return Comparison(tuple(names), tuple(rows), np.array(list(rows.values())), quantiles, effect, alpha)


def _same_candidates(designs: Sequence[Design]) -> bool:
    return all(np.array_equal(designs[0]._plot_data.sample, other._plot_data.sample) for other in designs)


def _variances(designs: Sequence[Design]) -> tuple[list[Floats], list[float]]:
    """The prediction variances at the first design's candidates, and each design's largest."""
    precisions = [design._precision for design in designs]
    if not _same_candidates(designs):
        precisions = [precision.predicting(precisions[0]) for precision in precisions]
    return [each.at_candidates for each in precisions], [each.largest_variance for each in precisions]


def _aliasing(designs: Sequence[Design]) -> dict[str, Sequence[float]]:
    """The rows on aliasing with the terms that `aliases` shows, if there are any."""
    sizes, largest, any_omitted = [], [], False
    for design in designs:
        experiment, omitted = design._experiment, aliases.shifted(design, summaries.omitted_if_few(design))
        estimates, _, matrix = aliasing.alias_matrix(experiment, omitted)
        found = aliasing.correlations(experiment, omitted)
        sizes.append(float(np.sum(matrix[np.array(estimates) != "Intercept"] ** 2)))
        largest.append(float(found.sizes[:, len(found.effects) :].max(initial=0).round(12)))
        any_omitted |= bool(omitted.names)
    return {ALIAS_SIZE: sizes, ALIAS_CORRELATION: largest} if any_omitted else {}


def _checked(designs: Sequence[Design], given: Iterable[str] | None) -> list[str]:
    """The designs' names, once it is known that their figures mean the same."""
    for stray in (stray for stray in designs if not isinstance(stray, Design)):
        cure = "Write compare(*designs)" if isinstance(stray, list | tuple) else "Pass runs to evaluate first"
        raise InputTypeError(
            f"compare takes results of select or evaluate; got {type(stray).__name__}. {cure}."
        )
    if len(designs) < 2:
        raise InputError("compare needs two or more designs, as in compare(first, second).")
    numbered = [f"design {place + 1}" for place in range(len(designs))]
    names = numbered if given is None else checks.column_names(given, "names")
    if not len(set(names)) == len(names) == len(designs):
        raise InputError(f"names must have a different name for each of the {len(designs)} designs.")
    for name, design in zip(names, designs, strict=True):
        if design.status == Status.INFEASIBLE and design.value < design.bound and design.indices.min() < 0:
            sentence = f"{name!r} is infeasible, so the comparison may flatter it: {design.reason}."
            warn(Message(sentence, design.reason))
    first = designs[0]
    for name, other in zip(names[1:], designs[1:], strict=True):
        if difference := _difference(first, other):
            raise InputError(
                f"{names[0]!r} and {name!r} differ in {difference}, so they cannot be compared. {CURE}"
            )
    return names


def _difference(first: Design, second: Design) -> str | None:
    if first._drawn or second._drawn:
        stated = [(design.coding, design._candidates, type(design._details)) for design in (first, second)]
        return None if stated[0] == stated[1] else "their candidates"
    ours, theirs = first._experiment, second._experiment
    if ours.terms != theirs.terms or ours.family != theirs.family or ours.nonlinear != theirs.nonlinear:
        return "their models, or in the order of their terms"
    sizes = {design._potential[2] if design._potential else 0 for design in (first, second)}
    if first.potential != second.potential or len(sizes) > 1:
        return "their potential terms, or in the size of those"
    ends = [np.array([experiment.extent.lows, experiment.extent.highs]) for experiment in (ours, theirs)]
    alike = ours.extent.factors == theirs.extent.factors and np.allclose(ends[0], ends[1], rtol=1e-9, atol=0)
    if not alike or [effect.name for effect in ours.effects] != [effect.name for effect in theirs.effects]:
        return "the ranges or levels of their factors"
    guesses = [design.scenarios.parameters if design.scenarios else np.zeros(0) for design in (first, second)]
    if not np.array_equal(guesses[0], guesses[1]):
        return "their guesses of the parameters"
    targets = [np.zeros(0) if design._target is None else design._target for design in (first, second)]
    if not np.array_equal(targets[0], targets[1]):
        return "their targets"
    if not np.allclose(first._prior, second._prior, rtol=1e-6, atol=0):
        return "their priors"
    models = [first._model, *(first._potential or ())[:1]]
    if not _same_candidates([first, second]) and not all(map(_coded_by_ranges, models)):
        return "their candidates, on which this model's columns may depend"
    fixed = {
        bool(design.nuisance) or any(level.ratio == math.inf for level in design.layout)
        for design in (first, second)
    }
    what = (
        "they have a nuisance or fixed blocks"
        if first.nuisance or second.nuisance
        else "their blocks are fixed"
    )
    return f"whether {what}" if len(fixed) > 1 else None


def _coded_by_ranges(model: str | None) -> bool:
    """A named model is coded by the factors' ranges alone, but a formula may take centres or knots from the
    candidates, through any function but the plainest."""
    return model in NAMES or not re.search(r"\b(?![IC]\(|log\(|sqrt\(|exp\()\w+\(", model or "")
