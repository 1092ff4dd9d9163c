"""What is confounded with what: within the model, and with the terms of a larger one."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._base.errors import abridged
from .._base.span import column_lengths
from .._base.types import Floats
from .._models.linear.terms import Term
from . import tuning
from .experiment import Experiment
from .omitted import Omitted, nothing_omitted


class Correlations(NamedTuple):
    """The correlation of each of the `effects` with each of them, and then with each `omitted` one, from 0
    to 1. An effect of several columns has the largest that any combination of them has."""

    effects: list[str]
    omitted: list[str]
    sizes: Floats


def dependent_columns(experiment: Experiment) -> list[int]:
    """The columns that those before them determine, in these runs."""
    nulls, found = experiment.span.outside.copy(), []
    for column in reversed(range(nulls.shape[1])):
        if len(nulls) and np.linalg.norm(parts := nulls[:, column]) > 1e-7:
            nulls = scipy.linalg.null_space(parts[None]).T @ nulls
            found.append(column)
    return found[::-1]


def alias_matrix(experiment: Experiment, omitted: Omitted) -> tuple[list[str], list[str], Floats]:
    """A = (XᵀV⁻¹X)⁻¹ XᵀV⁻¹Z, with the names of its rows and columns: the estimates have the mean β + Aγ.

    The model's dependent columns cannot be in X, so they are the first of Z.
    """
    dependent, terms = dependent_columns(experiment), experiment.terms
    kept = [place for place in range(len(terms)) if place not in dependent]
    fitted = experiment.independent(experiment.rows[:, kept])
    others = experiment.independent(np.hstack([experiment.rows[:, dependent], omitted.rows]))
    lengths = column_lengths(fitted)
    scaled = np.zeros((len(kept), others.shape[1]))
    scaled = scipy.linalg.lstsq(fitted / lengths, others)[0] if scaled.size else scaled
    scaled[np.abs(scaled) < 1e-10 * column_lengths(others)] = 0
    columns = [*(terms[place] for place in dependent), *omitted.names]
    return [terms[place] for place in kept], columns, scaled / lengths[:, None]


def dependencies(experiment: Experiment) -> list[str]:
    """A sentence for each column that has no estimate of its own. Fixed blocks take the intercept anyway."""
    rows, columns, matrix = alias_matrix(experiment, nothing_omitted(experiment))
    fixed, sentences = any(level.ratio == np.inf for level in experiment.blocks), []
    shared = "the blocks" + " or the nuisance" * bool(
        experiment.units and experiment.units.covariates is not None
    )
    for name, weights in zip(columns, matrix.T, strict=True):
        used, values = np.flatnonzero(weights), experiment.rows[:, experiment.terms.index(name)]
        others = [rows[place] for place in used]
        if fixed and name == "Intercept":
            continue
        if not np.ptp(values) and not experiment.nonlinear and (not values.any() or len(used) < 2):
            beside = f"it is confounded with {others[0]}" if others else "it cannot be estimated"
            sentences.append(f"{name} is the same in every run, so {beside}.")
        elif fixed:
            sentences.append(f"{name} is confounded with {in_a_list([*others, shared])}.")
        elif experiment.nonlinear or not others or len(used) > tuning.MOST_NAMED:
            sentences.append(
                f"{name} is confounded with {in_a_list(others)}." if others else f"No run depends on {name}."
            )
        else:
            equation = f"{name} = {_combination(others, weights[used])}"
            sentences.append(f"{name} is confounded with {in_a_list(others)}: in every run, {equation}.")
    return first_few(sentences, "terms have no estimate of their own")


def _combination(names: Sequence[str], weights: Floats) -> str:
    text = ""
    for name, weight in zip(names, weights.tolist(), strict=True):
        size = f"{abs(weight):.4g}"
        part = size if name == "Intercept" else name if size == "1" else f"{size} * {name}"
        text += f" {'-' if weight < 0 else '+'} {part}" if text else "-" * (weight < 0) + part
    return text


def correlations(experiment: Experiment, omitted: Omitted) -> Correlations:
    """The effects' correlations among the runs, allowing for any blocks or weights."""
    ones = experiment.independent(np.ones((len(experiment.rows), 1)))
    ones, loadings = ones / (np.linalg.norm(ones) or 1), experiment.loadings()

    def basis(columns: Floats) -> Floats:
        independent = experiment.independent(columns)
        lengths = column_lengths(columns * loadings)
        left, values, _ = np.linalg.svd(
            (independent - ones @ (ones.T @ independent)) / lengths, full_matrices=False
        )
        return np.asarray(left * (values > 1e-9))

    terms = [term for term in omitted.terms if term.parts]
    bases = [basis(experiment.rows @ changes) for changes in experiment.directions]
    for term, centred in zip(omitted.terms, omitted.centred, strict=True):
        bases += [basis(centred * _varies(omitted, term))] * bool(term.parts)
    count, starts = len(experiment.effects), np.cumsum([0, *(vectors.shape[1] for vectors in bases)])
    every = np.hstack([ones[:, :0], *bases])
    products = every[:, : starts[count]].T @ every
    sizes, wide = np.abs(products[np.ix_(starts[:count], starts[:-1])]), np.diff(starts) > 1
    for row, column in np.argwhere(wide[:count, None] | wide):
        cell = products[starts[row] : starts[row + 1], starts[column] : starts[column + 1]]
        sizes[row, column] = np.linalg.norm(cell, 2)
    names = [effect.name for effect in experiment.effects]
    return Correlations(names, [term.name for term in terms], np.minimum(sizes, 1))


def _varies(omitted: Omitted, term: Term) -> bool:
    return bool(np.ptp(omitted.rows[:, term.columns], axis=0).any())


def biases(experiment: Experiment, omitted: Omitted, target: Floats | None = None) -> list[str]:
    """How the omitted terms would disturb the model's effects, or those that have a part in the target."""
    shift = _bias_by_shift(experiment, omitted, target) if omitted.shift else []
    return [*(_biases_by_terms(experiment, omitted, target) if omitted.terms else ()), *shift]


def _bias_by_shift(experiment: Experiment, omitted: Omitted, target: Floats | None) -> list[str]:
    names, _, matrix = alias_matrix(experiment, Omitted(omitted.names[-1:], omitted.rows[:, -1:], ()))
    wanted = {*(experiment.terms if target is None else compress(experiment.terms, map(np.any, target)))}
    wanted.discard("Intercept")
    shares = sorted(zip(names, matrix[:, -1], strict=True), key=lambda pair: -round(abs(pair[1]), 9))
    moved = [f"{name} ({share:.2g})" for name, share in shares if share and name in wanted]
    subject = "A shift between the existing runs and the new ones would bias"
    if not moved:
        return [f"{subject} no effect."]
    return [f"{subject} these estimates, by so much of it: {in_a_list(moved)}. Blocks would allow for it."]


def _biases_by_terms(experiment: Experiment, omitted: Omitted, target: Floats | None) -> list[str]:
    found = correlations(experiment, omitted)
    wanted = [target is None or target[list(effect.columns)].any() for effect in experiment.effects]
    sizes = found.sizes[:, len(found.effects) :] * np.array(wanted, dtype=bool)[:, None]
    if not sizes.size:
        return []
    complete = sizes > 1 - tuning.COMPLETE
    sentences = []
    for effect, row in zip(experiment.effects, complete, strict=True):
        if others := [found.omitted[place] for place in np.flatnonzero(row)]:
            subject = "A contrast of " * (len(effect.functions) > 1) + effect.name
            sentences.append(
                f"{subject} is fully confounded with {in_a_list(others)}, which the model leaves out."
            )
    sentences = first_few(sentences, "effects are fully confounded")
    partial = np.where(complete, 0, sizes)
    row, column = np.unravel_index(np.argmax(partial.round(9)), sizes.shape)
    if partial[row, column] >= tuning.NO_CORRELATION:
        pair = f"{in_a_list([found.effects[row]])} with {in_a_list([found.omitted[column]])}"
        sentences.append(
            f"{'Other' if complete.any() else 'Some'} terms that the model leaves out are partly confounded "
            f"with its effects. The largest correlation is {partial[row, column]:.2f}, of {pair}."
        )
    level = [term.name for term in omitted.terms if term.parts and not _varies(omitted, term)]
    if not sentences and (others := [name for name in found.omitted if name not in level]):
        sentences.append(
            f"No effect is confounded with {in_a_list(others, 'or')}, which the model leaves out."
        )
    unseen = f"These runs cannot show {in_a_list(level, 'or')}, which would be the same in all of them."
    return sentences + [unseen] * bool(level)


def in_a_list(names: Sequence[str], joint: str = "and") -> str:
    shown = [abridged(name, 100) for name in names[: tuning.MOST_NAMED]]
    shown += [f"{len(names) - len(shown):,} more"] * (len(names) > len(shown))
    return f" {joint} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def first_few(sentences: list[str], what: str) -> list[str]:
    more = len(sentences) - tuning.MOST_NAMED
    return sentences if more < 2 else [*sentences[: tuning.MOST_NAMED], f"Another {more:,} {what}."]
