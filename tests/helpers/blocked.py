"""Problems in blocks, and their answers from the runs' covariance matrix and from enumeration."""

import math
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
import phidesign
import scipy.linalg
import scipy.optimize

from tests.helpers import figures, oracles, pools

# Quadratics on the cube with a ratio of 1: factors, hard factors, blocks, runs in each, levels, criterion,
# and det(Y)^(1/d) or the mean variance. The first is Goos and Vandebroek's; the others are pyoptex 1.2.1's.
KNOWN = [
    (3, 1, 9, 3, None, "D", 7.95318),
    (4, 2, 10, 3, 3, "D", 7.76240),
    (4, 2, 10, 3, 3, "I", 0.619090),
    (4, 2, 10, 3, None, "D", 7.77345),
    (4, 2, 10, 3, None, "I", 0.618178),
    (3, 0, 7, 4, None, "D", 10.8092),
]


def cube_target(factors):
    """The K with which criterion A is the quadratic's mean variance over the cube."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    places = np.array(list(product(range(3), repeat=factors)))
    rows = np.hstack([pools.interactions(nodes[places], 2), nodes[places] ** 2])
    rows *= np.sqrt((weights[places] / 2).prod(axis=1))[:, None]
    return np.linalg.cholesky(rows.T @ rows * rows.shape[1])


def precision(sizes, ratios):
    """V⁻¹, for each level's sizes and ratio. A fixed level's effects are eliminated from it."""
    members = [scipy.linalg.block_diag(*(np.ones((size, 1)) for size in own)) for own in sizes]
    covariance = np.eye(len(members[0]))
    for own, ratio in zip(members, ratios, strict=True):
        covariance += own @ own.T * (ratio if ratio < math.inf else 0)
    inverse = np.linalg.inv(covariance)
    for own, ratio in zip(members, ratios, strict=True):
        if ratio == math.inf:
            inverse -= inverse @ own @ np.linalg.pinv(own.T @ inverse @ own, hermitian=True) @ own.T @ inverse
    return inverse


def whitened(rows, sizes, ratios):
    """Rows R, along the last two axes, for which RᵀR = Xᵀ V⁻¹ X."""
    values, vectors = np.linalg.eigh(precision(sizes, ratios))
    return (vectors * np.sqrt(values * (values > 1e-13))).T @ rows


def values_of(information, p, target=None):
    """Along the last two axes. It is inf if the target, or else any term, cannot be estimated."""
    target = np.eye(information.shape[-1]) if target is None else target
    values, vectors = np.linalg.eigh(information)
    kept = values > 1e-10 * np.maximum(values[..., -1:], 1)
    turned = np.swapaxes(vectors, -1, -2) @ target
    blind = (np.abs(turned) * ~kept[..., None]).max(axis=(-1, -2)) > 1e-6
    roots = turned / np.sqrt(np.where(kept, values, np.inf))[..., None]
    variances = np.maximum(np.linalg.svd(roots, compute_uv=False) ** 2, 1e-100)
    return np.where(blind, np.inf, oracles.phi_of_eigenvalues(1 / variances, p))


def recomputed_bound(rows, relaxation, base=None):
    """By the manual's recipe."""
    plain, ones = rows @ relaxation.certificate, np.column_stack([rows, np.ones(len(rows))])
    strata = [plain, *(plain - ones @ centre for centre in relaxation.centres)]
    scores = relaxation.shares @ np.sum(np.array(strata) ** 2, axis=2)
    held = 0 if base is None else np.sum(relaxation.certificate * (base @ relaxation.certificate))
    if relaxation.replicates is True:
        return 1 / (scores.max(axis=1).sum() + held)
    scores = np.repeat(scores, max(relaxation.replicates, 1), axis=1)
    return 1 / (scores[scipy.optimize.linear_sum_assignment(scores, maximize=True)].sum() + held)


class Small(NamedTuple):
    """A problem whose designs can all be listed. `hard` has each level's columns."""

    rows: np.ndarray
    sizes: list
    ratios: list
    hard: list
    p: float | str
    cap: int | bool
    prior: float | None
    existing: list | None
    target: np.ndarray | None

    @property
    def keywords(self):
        blocks = [phidesign.Blocks(*own) for own in zip(self.sizes, self.ratios, self.hard, strict=True)]
        named = {name: getattr(self, name) for name in ("prior", "existing", "target")}
        return {"criterion": self.p, "replicates": self.cap, "blocks": blocks, **named}

    @property
    def base(self):
        base = (self.prior or 0) * np.eye(self.rows.shape[1])
        for own in self.existing or ():
            base += own.T @ precision([[len(own)]] * len(self.sizes), self.ratios) @ own
        return base

    def information(self, designs):
        rows = self.rows[designs]
        return self.base + np.swapaxes(rows, -1, -2) @ precision(self.sizes, self.ratios) @ rows

    def values(self, designs):
        rows, target = self.rows, self.target
        # It is usually the first column that is constant, but chance can make any combination so.
        # If several are, the existing runs may tell which is lost.
        for known in (np.vstack([rows, *(self.existing or ())]), rows):
            if np.allclose(known @ (constant := np.linalg.lstsq(known, np.ones(len(known)))[0]), 1):
                break
        lost = math.inf in self.ratios and np.allclose(rows @ constant, 1, rtol=0, atol=1e-10)
        if self.p == "I":
            # Terms that no design tells apart are refused, though the predictions could be made.
            if np.linalg.matrix_rank(rows.T @ rows + self.base, 1e-9) < rows.shape[1]:
                return np.full(designs.shape[:-1], math.inf)
            centred = rows - rows.mean(axis=0) * lost
            target = np.linalg.svd(centred, full_matrices=False)[2][: np.linalg.matrix_rank(centred, 1e-9)].T
            target = (
                target * np.linalg.norm(centred @ target, axis=0) * math.sqrt(target.shape[1] / len(rows))
            )
        elif lost and target is None:
            target = np.linalg.svd(constant[None])[2][1:].T
        return values_of(self.information(designs), 1 if self.p == "I" else self.p, target)

    def designs(self):
        """Every one that keeps the rules, with each innermost block sorted."""
        n, found = len(self.rows), np.zeros((1, 0), dtype=np.int8)
        for size in self.sizes[-1]:
            block = np.array(list(combinations_with_replacement(range(n), size)), dtype=np.int8)
            found = np.hstack([np.repeat(found, len(block), axis=0), np.tile(block, (len(found), 1))])
            found = found[self.allows(found)]
        return found

    def allows(self, designs):
        """They may be the first runs only."""
        k, kept = designs.shape[1], np.ones(len(designs), dtype=bool)
        for sizes, columns in zip(self.sizes, self.hard, strict=True):
            firsts = np.repeat(np.cumsum([0, *sizes[:-1]]), sizes)[:k]
            for column in columns:
                kept &= (self.rows[designs, column] == self.rows[designs[:, firsts], column]).all(axis=1)
        if self.cap is not True:
            counts = (designs[:, :, None] == np.arange(len(self.rows))).sum(axis=1)
            kept &= counts.max(axis=1) <= max(self.cap, 1)
        return kept


LAYOUTS = [
    [[2, 2]],
    [[3, 2]],
    [[3, 3]],
    [[2, 2, 2]],
    [[3, 2, 1]],
    [[1, 2, 2]],
    [[4, 2]],
    [[4, 2], [2, 2, 2]],
    [[3, 3], [2, 1, 1, 2]],
    [[3, 2], [1, 2, 2]],
    [[2, 2, 1], [1, 1, 2, 1]],
]


def generated(seed):
    """Some have no design of finite value."""
    rng = np.random.default_rng(seed)

    def one_of(*options):
        return options[rng.integers(len(options))]

    sizes = one_of(*LAYOUTS)
    ratios = [one_of(0, 0.2, 1, 1, 3, 25, math.inf) for _ in sizes]
    cap, width = one_of(True, True, False, 2), int(rng.integers(3, 5))
    rows = rng.normal(size=(int(rng.integers(7, 9)) if cap is False else int(rng.integers(5, 7)), width))
    rows = one_of(rows, rows.round(), rows + 2)
    rows[:, 0] = one_of(1, 1, 1, rows[:, 0])
    hard = [
        [level + 1] * (math.inf not in ratios[level:] and rng.random() < 0.6) for level in range(len(sizes))
    ]
    for column in (column for own in hard for column in own):
        rows[:, column] = rng.permutation(np.resize(one_of([-1, 1], [-1, 0, 1], [0, 1]), len(rows)))
    p = one_of(*oracles.POWERS, "I")
    target = rng.normal(size=(width, one_of(1, 2))) if p != "I" and rng.random() < 0.2 else None
    if target is not None and math.inf in ratios:
        target[0] = 0
    existing = [rows[[own, own]] for own in rng.integers(len(rows), size=one_of(1, 2))]
    for own in existing:
        own[1, -1] += not any(width - 1 in level for level in hard)
    prior = one_of(0.1, 1) if rng.random() < 0.2 else None
    return Small(rows, sizes, ratios, hard, p, cap, prior, existing if rng.random() < 0.25 else None, target)


def check(seed, **options):
    """Whether the optimum is found, or None if there is none and the problem is rightly refused."""
    small = generated(seed)
    designs = small.designs()
    best = min((small.values(own).min() for own in np.array_split(designs, 8) if len(own)), default=math.inf)
    try:
        design = phidesign.select(small.rows, **small.keywords, rng=seed, threads=1, **options)
    except phidesign.InputError:
        if best < math.inf:
            raise
        return None
    figures.check(design)
    assert small.allows(design.indices[None]).all(), seed
    np.testing.assert_allclose(
        design.information, small.information(design.indices), atol=1e-10, err_msg=seed
    )
    np.testing.assert_allclose(design.value, small.values(design.indices), rtol=1e-7, err_msg=seed)
    assert 0 < design.bound <= best * (1 + 1e-9), seed
    if design.relaxation.centres is not None:
        again, bound = recomputed_bound(small.rows, design.relaxation, small.base), design.relaxation.bound
        assert bound <= again * (1 + 1e-12) <= bound * (1 + 1e-7) <= design.bound * (1 + 1e-7), seed
    return bool(design.value <= best * (1 + 1e-6))
