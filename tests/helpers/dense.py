"""The value of any design, from the inverse of its readings' whole covariance matrix."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import phidesign
import scipy.linalg

from tests.helpers import blocked
from tests.helpers.responses import Readings, Response

POWERS = {"D": 0, "A": 1, "I": 1, "E": math.inf}


def labels(blocks):
    """Each run's block, with a row for each level."""
    return np.array([np.repeat(np.arange(len(level.sizes)), level.sizes) for level in blocks])


def grouped(readings, owners):
    """The readings of each bundle, padded to one length; and last a run with none, for short designs."""
    members = [np.flatnonzero(owners == owner) for owner in range(owners.max() + 2)]
    places = np.full((len(members), max(map(len, members))), -1)
    for place, rows in zip(places, members, strict=True):
        place[: len(rows)] = rows

    def gathered(array, padding):
        array = np.concatenate([array, np.full_like(array[:, :1], padding)], axis=1)[:, places]
        return array.reshape(len(array), len(places), -1, *array.shape[4:])

    return Readings(*map(gathered, readings, (0, 1, 0)))


def information(readings, designs, blocks_of_runs, ratios):
    """Xᵀ V⁻¹ X for each scenario and design, where V = diag(variances) + Σ ratio Z Zᵀ over the levels.

    The effects of a fixed level are eliminated from V⁻¹.
    """
    slopes, variances, loadings = (
        array[:, designs].reshape(len(array), len(designs), -1, *array.shape[3:]) for array in readings
    )
    if not len(ratios):
        return slopes.swapaxes(-1, -2) @ (slopes / variances[..., None])
    owners = np.repeat(blocks_of_runs, readings.slopes.shape[2], axis=1)
    effects = [loadings[..., None] * (level[:, None] == np.unique(level)) for level in owners]
    covariance = variances[..., None] * np.eye(variances.shape[-1])
    for z, ratio in zip(effects, ratios, strict=True):
        covariance = covariance + z @ z.swapaxes(-1, -2) * (ratio if ratio < math.inf else 0)
    inverse = np.linalg.inv(covariance)
    if math.inf in ratios:
        # The innermost fixed level spans those around it.
        z = [z for z, ratio in zip(effects, ratios, strict=True) if ratio == math.inf][-1]
        pulled = inverse @ z
        inverse = inverse - pulled @ np.linalg.solve(z.swapaxes(-1, -2) @ pulled, pulled.swapaxes(-1, -2))
    return slopes.swapaxes(-1, -2) @ inverse @ slopes


@dataclass
class Judge:
    """`keywords` are those of the call. Criterion I averages over `candidates`, with any `masses`."""

    response: Response
    candidates: pd.DataFrame
    keywords: dict
    masses: np.ndarray | None = None

    @property
    def blocks(self):
        return self.keywords.get("blocks", [])

    @property
    def ratios(self):
        return [level.ratio for level in self.blocks]

    @cached_property
    def base(self):
        """The prior, and each table of existing runs as one block at every level."""
        prior, existing = self.keywords.get("prior", 0), self.keywords.get("existing", [])
        base = (prior if np.ndim(prior) == 2 else prior * np.eye(self.response.width))[None, None]
        for table in existing if isinstance(existing, list) else [existing]:
            runs, together = np.arange(len(table))[None], np.zeros((len(self.blocks), len(table)))
            base = base + information(self.response.readings(table), runs, together, self.ratios)
        return base

    def _whitened(self, table, masses=None):
        """Each scenario's rows u and loadings t, scaled so that a sum over them is a mean."""
        slopes, variances, loadings = self.response.readings(table)
        masses = np.ones(len(table)) if masses is None else masses
        scale = np.sqrt(masses[:, None] / masses.sum() / variances.shape[2] / variances)
        rows = (slopes * scale[..., None]).reshape(len(slopes), -1, slopes.shape[-1])
        return zip(rows, (loadings * scale).reshape(len(slopes), -1), strict=True)

    def _target(self, rows, loadings, predicted, predicted_loadings):
        level = np.linalg.lstsq(rows, loadings, rcond=1e-10)[0]
        lost = math.inf in self.ratios and np.allclose(rows @ level, loadings, rtol=0, atol=1e-9)
        if self.keywords["criterion"] == "I":
            if lost:
                # The mean prediction is weighted as the readings are: u − t m, for the least-squares m.
                mean = predicted_loadings @ predicted / (predicted_loadings @ predicted_loadings)
                predicted = predicted - np.outer(predicted_loadings, mean)
            _, sizes, directions = np.linalg.svd(predicted, full_matrices=False)
            kept = sizes > 1e-9 * sizes[0]
            return directions[kept].T * sizes[kept] * math.sqrt(kept.sum())
        if "target" in self.keywords:
            return self.keywords["target"]
        span = np.eye(len(level))
        if "on_singular" in self.keywords:
            span = scipy.linalg.orth(rows.T @ rows + self.base[0, 0], 1e-10)
        return span @ scipy.linalg.null_space(level[None] @ span) if lost else span

    @cached_property
    def targets(self):
        """Each scenario's K, for which the value is Φ_p((Kᵀ Y⁻ K)⁻¹)."""
        listed = list(self._whitened(self.candidates, self.masses))
        predicted = self._whitened(self.keywords["over"]) if "over" in self.keywords else listed
        return [self._target(*first, *second) for first, second in zip(listed, predicted, strict=True)]

    def information(self, readings, designs):
        """Outermost blocks are independent, so each filling of one is worked out once."""
        if not self.blocks:
            return self.base + information(readings, designs, None, [])
        total, blocks_of_runs = self.base, labels(self.blocks)
        for block in range(len(self.blocks[0].sizes)):
            inside = blocks_of_runs[0] == block
            codes = np.ravel_multi_index(designs[:, inside].T, [readings.slopes.shape[1]] * inside.sum())
            _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
            fillings = designs[firsts][:, inside]
            total = total + information(readings, fillings, blocks_of_runs[:, inside], self.ratios)[:, places]
        return total

    def values(self, readings, designs):
        """The geometric mean over the scenarios, for each design's places in `readings`."""
        p = POWERS.get(self.keywords["criterion"], self.keywords["criterion"])
        pairs = zip(self.information(readings, designs), self.targets, strict=True)
        return np.exp(
            np.log([blocked.values_of(matrices, p, target) for matrices, target in pairs]).mean(axis=0)
        )

    def value(self, runs):
        """Of a table of runs in order of block."""
        return float(self.values(self.response.readings(runs), np.arange(len(runs))[None])[0])

    def check_blocks(self, design):
        """The design reports the blocks that were asked for, in order."""
        if self.blocks:
            reported = np.reshape(design.blocks, (len(design.indices), -1)).T
            np.testing.assert_array_equal(reported, labels(self.blocks))


def drawn_blocks(rng, features, sizes, inner_hard=()):
    """For each level's sizes. Beside both kinds of block, the outer are fixed and the inner random."""
    ratios = [float(rng.choice([0.3, 1, 1, 5])) for _ in sizes]
    if "fixed" in features:
        ratios[0 if "random" in features or rng.random() < 0.7 else -1] = math.inf
    hard = [[] for _ in sizes]
    if "hard" in features:
        hard[-1 if math.inf in ratios else rng.integers(len(sizes))] = ["h"]
        if len(sizes) > 1 and hard[0]:
            hard[1] = list(inner_hard)
    return [phidesign.Blocks(*level) for level in zip(sizes, ratios, hard, strict=True)]


def hides_h(blocks):
    """Whether h is hard in fixed blocks, so that it cannot be in the model."""
    return any(
        "h" in level.hard and any(inner.ratio == math.inf for inner in blocks[place:])
        for place, level in enumerate(blocks)
    )
