"""Checks a logged tree in plain NumPy, with no code from the package.

It proves that no design is below the log's last cutoff: each pruning and each narrowed limit follows from its
certificate or its symmetries, and the two children of a branch share out all that is left of their parent.
"""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

SIZE, CERTIFICATE, SYMMETRY, BRANCH, INTERLACING = range(5)


class Record(NamedTuple):
    """One deduction. `path` has the (candidate, runs, at least or else fewer) of each branch above its node.
    `least` and `most` are the limits after it. They are empty if it prunes."""

    kind: int
    path: tuple
    least: np.ndarray
    most: np.ndarray
    factor: np.ndarray
    prices: np.ndarray
    log_cutoff: float
    ranked: bool
    symmetries: list


def log_mean(values, p):
    """Of their powers p, to the power 1 / p."""
    top = values.max()
    if p == math.inf:
        return math.log(top)
    with np.errstate(divide="ignore"):
        return np.log(values).mean() if p == 0 else math.log(top) + math.log(np.mean((values / top) ** p)) / p


def best_total(gains, least, most, k):
    """The most that k runs within these limits gain, less those of `least`."""
    order = np.argsort(-gains)
    caps, left = (most - least)[order], k - least.sum()
    if left < 0 or caps.sum() < left or caps.min() < 0:
        return -math.inf
    return gains[order] @ np.diff(np.minimum(np.cumsum(caps), left), prepend=0)


class Checker:
    def __init__(self, problem):
        self.problem, self.rows = problem, problem.rows
        self.target = np.eye(self.rows.shape[1])[:, : len(problem.scales)] * problem.scales
        lines = [(costs, 0, limit) for costs, limit, *_ in problem.budgets]
        for groups, least, most, _ in problem.quotas:
            lines += [(groups == group, least[group], most[group]) for group in range(len(least))]
        self.lines = np.array([line[0] for line in lines], dtype=float).reshape(-1, len(self.rows))
        self.lower, self.upper = (np.array([line[end] for line in lines], dtype=float) for end in (1, 2))
        self.symmetries, self.counts = set(), Counter()

    def check(self, log_cutoff, records):
        """Says how many deductions of each kind there were."""
        nodes, children = defaultdict(list), defaultdict(list)
        for record in map(Record._make, records):
            assert record.log_cutoff >= log_cutoff
            nodes[record.path].append(record)
        for path in nodes:
            children[path[:-1]] += path[-1:]
        waiting = [((), np.zeros(len(self.rows), dtype=int), self.problem.caps)]
        while waiting:
            path, least, most = waiting.pop()
            assert nodes[path], "a node was never visited"
            for record in nodes[path]:
                least, most = self.step(record, least, most)
            if not len(least):
                continue
            assert record.kind == BRANCH, "a node was neither pruned nor branched on"
            candidate, runs, _ = children[path][0]
            above, below = least.copy(), most.copy()
            above[candidate], below[candidate] = max(runs, least[candidate]), min(runs - 1, most[candidate])
            waiting += [((*path, (candidate, runs, True)), above, most)]
            waiting += [((*path, (candidate, runs, False)), least, below)]
        return self.counts

    def step(self, record, least, most):
        """The limits after a deduction, once all that they leave out is shown not to be needed."""
        if record.kind == SYMMETRY:
            most = self.undominated(record, least, most)
        rules_out = (
            self.interlacing(record) if record.kind == INTERLACING else self.certificate(record, least)
        )
        name = ("size", "ranked" if record.ranked else "certificate", "symmetry", "branch", "interlacing")[
            record.kind
        ]
        if not len(record.least):
            assert rules_out(least, most), f"a pruning by {name} does not follow"
            self.counts[f"pruned by {name}"] += 1
            return record.least, record.most
        for i in np.flatnonzero(record.most < most):
            beyond = np.where(np.arange(len(least)) == i, np.maximum(record.most + 1, least), least)
            assert rules_out(beyond, most), f"an upper limit by {name} does not follow"
            self.counts[f"fixed by {name}"] += 1
        for i in np.flatnonzero(record.least > least):
            short = np.where(np.arange(len(least)) == i, np.minimum(record.least - 1, most), most)
            assert rules_out(least, short), f"a lower limit by {name} does not follow"
            self.counts[f"fixed by {name}"] += 1
        return record.least, record.most

    def interlacing(self, record):
        """So many more runs can at best remove that many of the largest variances. More information only
        lowers the others, and a little makes them finite."""

        def rules_out(least, most):
            variances = self.variances(least, 1e-13)
            variances[: self.problem.k - least.sum()] = 0
            return log_mean(variances, self.problem.p) >= record.log_cutoff

        return rules_out

    def certificate(self, record, fixed):
        """A test of whether some limits within the node's hold no feasible design below the cutoff."""
        factor, prices = record.factor, record.prices if len(record.prices) else np.zeros(len(self.lines))
        scores = np.sum((self.rows @ factor) ** 2, axis=1) if factor.size else np.zeros(len(self.rows))
        gains = scores - prices @ self.lines
        worth = np.maximum(prices * self.lower, prices * self.upper).sum() - prices @ self.lines @ fixed
        log_bound = self.bound(record, fixed) if factor.size else None

        def rules_out(least, most):
            # No feasible design's runs beyond the fixed ones score more than this.
            total = best_total(gains, least, most, self.problem.k) + gains @ (least - fixed) + worth
            return total < 0 or (log_bound is not None and log_bound(total) >= record.log_cutoff)

        return rules_out

    def bound(self, record, fixed):
        """From the most that the free runs score, by Hölder's inequality."""
        problem, factor, p = self.problem, record.factor, self.problem.p
        scored = self.rows @ factor
        base = factor.T @ problem.base @ factor + scored.T * fixed @ scored
        strengths, s = np.linalg.svd(self.target.T @ factor, compute_uv=False) ** 2, len(problem.scales)
        q = 1 if p == math.inf else p / (p + 1)
        if not record.ranked:
            return lambda total: math.log(s / (total + abs(np.trace(base)) + 1e-300)) + log_mean(strengths, q)
        if p == 0 and s == len(factor):
            # The runs raise only as many of the base's eigenvalues as there are of them.
            known, rank = np.maximum(np.linalg.eigvalsh(base), 1e-300), problem.k - fixed.sum()
            fixed = 2 * np.linalg.slogdet(self.target.T @ factor)[1] - np.log(known[rank:]).sum()
            return lambda total: (fixed - rank * math.log((total + known[:rank].sum()) / rank)) / s
        rank, ridge = problem.rank, problem.ridge
        strength = rank * math.exp(log_mean(strengths[-rank:], q))
        others = np.trace(base) - ridge * strengths[:-rank].sum()
        return lambda total: log_mean(
            np.repeat([strength / (total + others), 1 / ridge], [rank, s - rank]), p
        )

    def undominated(self, record, least, most):
        """Of designs that are alike, only the one furthest left in the tree is needed. It is not one that a
        symmetry takes to the left of a branch where this node lies to the right."""
        most = most.copy()
        for images in record.symmetries:
            self.require_symmetry(images)
            for candidate, runs, left in record.path:
                if left and least[images[candidate]] < runs:
                    break
                if not left and most[images[candidate]] >= runs:
                    most[images[candidate]] = runs - 1
                    self.counts["limited by symmetry"] += 1
        return most

    def require_symmetry(self, images):
        """It keeps the rules, and the value of random weights, and so with probability 1 that of all."""
        if images.tobytes() in self.symmetries:
            return
        assert sorted(images) == list(range(len(self.rows)))
        assert (self.problem.caps[images] == self.problem.caps).all()
        assert (self.lines[:, images] == self.lines).all()
        weights = np.random.default_rng(len(self.symmetries)).exponential(size=len(images))
        assert abs(self.log_value(weights) - self.log_value(weights[images])) < 1e-9, "not a symmetry"
        self.symmetries.add(images.tobytes())

    def variances(self, weights, more=0):
        """The largest first."""
        information = self.problem.base + self.rows.T * weights @ self.rows + more * np.eye(len(self.target))
        root = np.linalg.solve(np.linalg.cholesky(information), self.target)
        return np.linalg.svd(root, compute_uv=False) ** 2

    def log_value(self, weights):
        return log_mean(self.variances(weights), self.problem.p)
