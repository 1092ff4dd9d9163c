"""Pools that strain floating point, each small enough to enumerate, with answers that no scaling harms."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import phidesign
import pytest

from tests.helpers import oracles

POWERS = [0, 1e-9, 0.5, 1, 2.5, 4, 20, 1e6, math.inf]
CHOICES = {
    "d": [1, 2, 3, 4],
    "spare": [0, 1, 3, 5],
    "runs": ["d", "n", "between"],
    "p": POWERS,
    "replicates": [False, True],
    "entries": ["normal", "heavy", "signs", "whole"],
    "blemish": ["none", "zero rows", "repeated rows", "tiny row", "huge row"],
    "closeness": [1, 1, 1e-3, 1e-6, 1e-9, 1e-14],
    "exponent": [0, 0, 150, -150, 40, -40],
    "spread": [0, 0, 6, 12],
}


@dataclass(frozen=True)
class Recipe:
    """n is d + `spare`. The last column is `closeness` from the first. The columns' sizes lie `spread` powers
    of ten apart, and the most extreme is 10^`exponent`."""

    seed: int
    d: int
    spare: int
    runs: str
    p: float
    replicates: bool
    entries: str
    blemish: str
    closeness: float
    exponent: int
    spread: int

    @classmethod
    def drawn(cls, seed):
        rng = np.random.default_rng([seed, 1])
        return cls(seed, **{name: options[rng.integers(len(options))] for name, options in CHOICES.items()})

    @property
    def k(self):
        return self.d + {"d": 0, "n": self.spare, "between": (self.spare + 1) // 2}[self.runs]

    @cached_property
    def plain(self):
        """The pool before its columns are scaled."""
        rng, shape = np.random.default_rng(self.seed), (self.d + self.spare, self.d)
        rows = {
            "normal": rng.standard_normal(shape),
            "heavy": rng.standard_cauchy(shape),
            "signs": rng.choice([-1.0, 1.0], shape),
            "whole": rng.integers(-2, 3, shape).astype(float),
        }[self.entries]
        last = slice(len(rows) - (self.spare + 1) // 2, None)
        if self.blemish == "repeated rows":
            rows[last] = rows[0]
        elif self.blemish == "zero rows":
            rows[last] = 0
        elif self.blemish != "none":
            rows[-1] *= 1e-7 if self.blemish == "tiny row" else 1e5
        if self.closeness < 1 and self.d > 1:
            rows[:, -1] = rows[:, 0] + self.closeness * rows[:, -1]
        peaks = np.abs(rows).max(axis=0)
        return rows / np.where(peaks > 0, peaks, 1)

    @cached_property
    def scales(self):
        """Powers of two, so that scaling loses nothing."""
        tens = self.exponent - math.copysign(1, self.exponent) * np.linspace(0, self.spread, self.d)
        return np.random.default_rng(self.seed).permutation(2.0 ** np.trunc(tens * math.log2(10)))

    @property
    def rows(self):
        return self.plain * self.scales

    @cached_property
    def independence(self):
        """The shortest combination of the columns, once each has length 1."""
        return _independence(self.plain[None])[0]

    def log_values(self, designs):
        """For each row of indices. Variances come from the inverse, where those that count are large."""
        chosen = self.plain[designs]
        regular = _independence(chosen) > 1e-13
        factors = np.where(regular[:, None, None], np.linalg.qr(chosen, mode="r"), np.eye(self.d))
        mean_log = -2 * np.log(np.abs(factors.diagonal(axis1=1, axis2=2)) * self.scales).mean(axis=1)
        if self.p < 0.5:
            return np.where(regular, mean_log, math.inf)
        unit = self.scales.min()
        roots = np.linalg.svd(np.linalg.inv(factors) * (unit / self.scales)[:, None], compute_uv=False)
        logs = 2 * np.log(roots[:, 0]) - 2 * math.log(unit)
        if self.p < math.inf:
            logs += np.log(((roots / roots[:, :1]) ** (2 * self.p)).mean(axis=1)) / self.p
        return np.where(regular, logs, math.inf)

    @cached_property
    def log_optimum(self):
        return self.log_values(oracles.designs(len(self.plain), self.k, self.replicates)).min()


def _independence(stack):
    lengths = np.linalg.norm(stack, axis=1, keepdims=True)
    return np.linalg.svd(stack / np.where(lengths > 0, lengths, 1), compute_uv=False)[:, -1]


def check(recipe, prove=False, effort=0.05):
    """Holds `select` to a right answer, or to a refusal that is deserved. Says which it was."""
    rows, refusal = recipe.rows, None
    try:
        design = phidesign.select(
            rows,
            recipe.k,
            recipe.p,
            replicates=recipe.replicates,
            rng=recipe.seed,
            effort=effort,
            threads=1,
            prove=prove,
        )
    except phidesign.InputError as error:
        refusal = str(error)
    np.testing.assert_array_equal(rows, recipe.rows)
    if refusal is not None:
        dependent = recipe.independence < 1e-10 and "rank" in refusal
        extreme = "Rescale" in refusal and recipe.independence * recipe.scales.min() < 1e-151
        assert dependent or extreme, refusal
        return "refused"
    assert len(design.indices) == recipe.k
    assert recipe.replicates or design.counts.max() == 1
    assert 0 < design.bound <= design.value < math.inf
    # The oracle's own rounding grows as the columns near dependence. It takes p = 1e-9 for 0.
    noise = 1e-11 + 3e-15 / _independence(recipe.plain[design.indices][None])[0] + 2e-6 * (recipe.p == 1e-9)
    assert math.log(design.value) == pytest.approx(recipe.log_values(design.indices[None])[0], abs=noise)
    assert math.log(design.bound) <= recipe.log_optimum + noise
    relaxation = design.relaxation
    assert relaxation.weights.sum() == pytest.approx(recipe.k)
    figures = [relaxation.value, relaxation.certificate, design.standard_errors, design.prediction_variance]
    assert all(np.isfinite(figure).all() for figure in [*figures, design.information, design.eigenvalues])
    return "best" if math.log(design.value) <= recipe.log_optimum + 1e-5 + noise else "valid"
