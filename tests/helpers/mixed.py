"""Small seeded problems that mix every feature, with their answers by enumeration and by CVXPY."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import phidesign
import pytest
import scipy.linalg
import scipy.optimize

from tests.helpers import figures, pools

CRITERIA = [0, 0, 0.5, 1, 1, 2, 2.5, 4, 20, math.inf, math.inf, "I"]


@dataclass
class Case:
    rows: np.ndarray
    k: int | None
    criterion: float | str
    keywords: dict

    @cached_property
    def limits(self):
        """lower ≤ x ≤ upper and A x ≤ b, less the size."""
        n, replicates = len(self.rows), self.keywords.get("replicates", False)
        upper = np.full(n, math.inf if replicates is True else 1.0) * (
            1 if isinstance(replicates, bool) else replicates
        )
        lower = np.bincount(self.keywords.get("include", np.zeros(0, int)), minlength=n)
        lines = [(np.zeros(n), 0.0)]
        for item in self.keywords.get("constraints", ()):
            if isinstance(item, phidesign.Budget):
                lines.append((item.costs, item.limit))
                continue
            for label in np.unique(item.groups):
                for sign, limit in ((-1.0, item.at_least), (1.0, item.at_most)):
                    limit = limit.get(label) if isinstance(limit, dict) else limit
                    if limit is not None:
                        lines.append((sign * (item.groups == label), sign * limit))
        return lower, upper, *map(np.array, zip(*lines, strict=True))

    @cached_property
    def base(self):
        d = self.rows.shape[1]
        prior, existing = self.keywords.get("prior", 0.0), self.keywords.get("existing", np.zeros((0, d)))
        return (prior if np.ndim(prior) == 2 else np.eye(d) * prior) + existing.T @ existing

    @property
    def p(self):
        return 1 if self.criterion == "I" else self.criterion

    @cached_property
    def target(self):
        gram = self.rows.T @ self.rows
        if self.criterion == "I":
            values, vectors = np.linalg.eigh(gram / len(self.rows))
            kept = values > 1e-10
            return vectors[:, kept] * np.sqrt(values[kept] * kept.sum())
        if "target" in self.keywords:
            return self.keywords["target"].reshape(len(gram), -1)
        projects = self.keywords.get("on_singular") == "project"
        return scipy.linalg.orth(gram + self.base, 1e-10) if projects else np.eye(len(gram))

    def allows(self, counts, slack=1e-9):
        """Along the last axis."""
        lower, upper, matrix, limits = self.limits
        sized = True if self.k is None else np.abs(counts.sum(axis=-1) - self.k) <= slack
        within = ((lower - slack <= counts) & (counts <= upper + slack)).all(axis=-1)
        return sized & within & (counts @ matrix.T <= limits + slack).all(axis=-1)

    def values(self, counts, noise=1e-11):
        """Φ_p of the target's information, for each row of counts or weights."""
        information = np.einsum("ci,ia,ib->cab", counts, self.rows, self.rows) + self.base
        eigenvalues, vectors = np.linalg.eigh(information)
        seen = eigenvalues > noise * eigenvalues[:, -1:]
        along = vectors.transpose(0, 2, 1) @ self.target
        estimable = np.abs(along * ~seen[:, :, None]).max(axis=(1, 2)) < 1e-7
        roots = along * np.sqrt(seen / np.where(seen, eigenvalues, 1))[:, :, None]
        variances = np.where(estimable[:, None], np.linalg.svd(roots, compute_uv=False) ** 2, 1)
        return np.where(estimable, power_mean(variances, self.p), math.inf)

    def designs(self, most=200_000):
        """Every feasible design, as counts; None if there are too many."""
        lower, upper, matrix, limits = self.limits
        at_most = (matrix >= 0).all(axis=1)
        counts = np.zeros((1, len(lower)), dtype=np.int8)
        for i in range(len(lower)):
            options = np.arange(lower[i], min(upper[i], self.k or 100) + 1)
            counts = np.repeat(counts, len(options), axis=0)
            counts[:, i] = np.resize(options, len(counts))
            small = counts.sum(axis=1) <= (self.k or math.inf)
            counts = counts[small & (counts @ matrix[at_most].T <= limits[at_most] + 1e-9).all(axis=1)]
            if len(counts) > most:
                return None
        return counts[self.allows(counts)]

    @cached_property
    def optimum(self):
        """inf if no feasible design has a finite value."""
        designs = self.designs()
        return float(self.values(designs).min()) if len(designs) else math.inf

    def proven_bound(self, factor):
        """What Hölder's inequality and a linear program prove from any factor."""
        lower, upper, matrix, limits = self.limits
        scores = ((self.rows @ factor) ** 2).sum(axis=1)
        size = {} if self.k is None else {"A_eq": np.ones((1, len(scores))), "b_eq": [self.k]}
        unit = scores.max() or 1
        best = scipy.optimize.linprog(
            -scores / unit,
            matrix,
            limits,
            bounds=np.c_[lower, upper],
            options={"dual_feasibility_tolerance": 1e-10},
            **size,
        )
        return self.hoelder_bound(factor, -best.fun * unit)

    def hoelder_bound(self, factor, total):
        """It holds if no design's scores sum to more than `total`."""
        strengths = np.linalg.svd(self.target.T @ factor, compute_uv=False) ** 2
        q = 1 if self.p == math.inf else self.p / (self.p + 1)
        return len(strengths) * power_mean(strengths, q) / (np.vdot(factor, self.base @ factor) + total)

    @property
    def spends_a_budget(self):
        """Whether every design leaves less than a hundredth of some budget."""
        budgets = [
            item for item in self.keywords.get("constraints", ()) if isinstance(item, phidesign.Budget)
        ]
        return any((self.designs() @ budget.costs).min() > 0.99 * budget.limit for budget in budgets)

    def solve(self, seed, effort, *, ill_conditioned=False):
        """Holds `select` to a verified design, or to a refusal that is deserved. Says which it was."""
        select = partial(phidesign.select, self.rows, self.k, self.criterion, **self.keywords)
        try:
            if self.optimum == math.inf:
                with pytest.raises(phidesign.InputError):
                    select(rng=seed, effort=effort, threads=1)
                return "refused"
            design = select(rng=seed, effort=effort, threads=1)
            self.verify(design, self._own_rounding(design) if ill_conditioned else 0)
        except (Exception, pytest.fail.Exception) as error:
            error.add_note(f"with seed {seed}")
            raise
        return "best" if design.value <= self.optimum * (1 + 2e-6) else "valid"

    def _own_rounding(self, design):
        """`values` works from Y itself, and so loses the digits of its condition number."""
        spectrum = np.linalg.eigvalsh(self.rows.T * design.counts @ self.rows + self.base)
        return 1e-15 * spectrum[-1] / spectrum[spectrum > 1e-11 * spectrum[-1]][0]

    def verify(self, design, noise=0):
        figures.check(design)
        assert self.allows(design.counts)
        assert design.value == pytest.approx(self.values(design.counts[None])[0], rel=1e-7 + noise)
        assert design.bound <= self.optimum * (1 + 1e-9)
        factor = design.relaxation.certificate
        bound = design.relaxation.bound
        assert design.bound == bound or (design.bound > bound and len(design.indices) < self.rows.shape[1])
        if bound != pytest.approx(proven := self.proven_bound(factor), rel=1e-6):
            # The counts that a spent budget forces on whole runs prove more than fractions of runs can.
            assert self.spends_a_budget
            totals = self.designs() @ ((self.rows @ factor) ** 2).sum(axis=1)
            assert proven < bound <= self.hoelder_bound(factor, totals.max()) * (1 + 1e-9)

    def relaxed_by_cvxpy(self):
        """The relaxation's optimum, or None for a p that is not written out here."""
        import cvxpy as cp

        lower, upper, matrix, limits = self.limits
        s, p = self.target.shape[1], self.p
        basis = scipy.linalg.orth(self.rows.T @ self.rows + self.base, 1e-10)
        rows, target = self.rows @ basis, basis.T @ self.target
        x, covariance = cp.Variable(len(rows)), cp.Variable((s, s), symmetric=True)
        information = rows.T @ cp.diag(x) @ rows + basis.T @ self.base @ basis
        rules = [x >= lower, x <= np.minimum(upper, 1e3), matrix @ x <= limits]
        rules += [] if self.k is None else [cp.sum(x) == self.k]
        if p == 0:
            precision = cp.Variable((s, s), symmetric=True)
            goal, cone = -cp.log_det(precision) / s, information >> target @ precision @ target.T
        elif p in (1, 2, math.inf) or s == 1:
            goal = {2: cp.norm(covariance, "fro") / math.sqrt(s), math.inf: cp.lambda_max(covariance)}.get(
                p, cp.trace(covariance) / s
            )
            cone = cp.bmat([[information, target], [target.T, covariance]]) >> 0
        else:
            return None
        least = cp.Problem(cp.Minimize(goal), [*rules, cone]).solve(cp.CLARABEL)
        return math.exp(least) if p == 0 else least


def power_mean(values, p):
    top = values.max(axis=-1)
    ratios = values / top[..., None]
    if p == 0:
        return top * np.exp(np.log(ratios).mean(axis=-1))
    return top if p == math.inf else top * (ratios**p).mean(axis=-1) ** (1 / p)


def _pool(rng):
    n, d = rng.integers(6, 15), rng.integers(2, 6)
    kind = rng.integers(5)
    if kind == 0:
        return np.vander(np.linspace(-1, 1, n), min(d, 4), increasing=True)
    if kind == 1:
        return rng.integers(-1, 2, (n, d)).astype(float)
    return pools.gaussian(n, d, rng.integers(2**31)) * (
        np.exp(rng.standard_normal((n, 1)) / 2) if kind == 2 else 1
    )


def _constraints(rng, n, size):
    constraints = []
    for _ in range(rng.choice(3, p=[0.4, 0.4, 0.2])):
        costs = rng.integers(1, 6, n).astype(float) if rng.random() < 0.5 else rng.lognormal(0, 0.8, n)
        constraints.append(
            phidesign.Budget(costs, float(np.ceil(costs.mean() * size * rng.uniform(0.6, 1.1))))
        )
    for _ in range(rng.choice(3, p=[0.5, 0.35, 0.15])):
        count = int(rng.integers(2, 5))
        groups = rng.permutation(np.arange(n) % count)
        share = size // count
        limits = [
            {"at_most": share + 1},
            {"at_least": share},
            {"at_least": share, "at_most": share + 1},
            {"at_least": {0: share + 1}, "at_most": {1: int(rng.integers(2))}},
        ]
        constraints.append(phidesign.Quota(groups, **limits[rng.integers(4)]))
    return constraints


def _target(rng, rows):
    n, d = rows.shape
    s = rng.integers(1, d + 1)
    choices = [rows[rng.integers(n)], rows.T @ rng.standard_normal(n), rows.T @ rng.standard_normal((n, s))]
    choices += [np.eye(d)[:, rng.permutation(d)[:s]]] * 2
    return choices[rng.integers(5)]


def _draw(rng):
    rows, keywords = _pool(rng), {}
    if rng.random() < 0.15:
        rows = np.column_stack([rows, rows[:, 0] - rows[:, 1]])
        keywords["on_singular"] = "project"
    n, d = rows.shape
    criterion, size = CRITERIA[rng.integers(len(CRITERIA))], int(min(n - 1, d + rng.integers(4)))
    keywords["replicates"] = [False, False, False, True, 2, rng.integers(0, 4, n)][rng.integers(6)]
    if rng.random() < 0.25:
        keywords["include"] = rng.choice(n, rng.integers(1, 3), replace=False)
    if rng.random() < 0.25:
        keywords["existing"] = rng.standard_normal((rng.integers(1, 4), n)) @ rows / 3
    if rng.random() < 0.25:
        root = rng.standard_normal((rng.integers(1, d + 1), d))
        keywords["prior"] = [0.3, rng.random(d) * (rng.random(d) < 0.7), root.T @ root / d][rng.integers(3)]
    if rng.random() < 0.35 and criterion != "I":
        keywords["target"] = _target(rng, rows)
    if keywords.keys() & {"prior", "existing", "target"}:
        size = max(1, size - int(rng.integers(4)))
    keywords["constraints"] = _constraints(rng, n, size)
    budgeted = any(isinstance(item, phidesign.Budget) for item in keywords["constraints"])
    return Case(rows, None if budgeted and rng.random() < 0.5 else size, criterion, keywords)


@cache
def case(seed):
    """It may have no feasible design, but it is always small enough to enumerate."""
    rng = np.random.default_rng(seed)
    while True:
        drawn = _draw(rng)
        independent = np.linalg.matrix_rank(drawn.target) == drawn.target.shape[1]
        spanned = np.linalg.matrix_rank(drawn.rows.T @ drawn.rows + drawn.base) == drawn.rows.shape[1]
        stated = spanned or drawn.criterion != "I" or "on_singular" in drawn.keywords
        if independent and stated and drawn.designs(20_000) is not None:
            return drawn
