"""Section 2.2 of Lau, Wang and Zhou, "Experimental Design for Any p-Norm", transcribed into plain NumPy.

Every step computes everything from the current set. A weight above 1 is read as that many fixed copies and
one fractional candidate.
"""

import math
from types import SimpleNamespace

import numpy as np

from tests.helpers.oracles import phi_of_eigenvalues

# Exact arithmetic is meant, so a leverage that equals its limit must not fall on either side by rounding.
TIE = 1e-10


def parameters(d, p, eps):
    p = max(p, 1)
    gamma = max(eps / 6, 1 / (6 * p))
    big_m = d / gamma + d**2 + 1
    return SimpleNamespace(
        eps=eps,
        gamma=gamma,
        kappa=max(eps / 2, 1 / (2 * p)),
        alpha=math.sqrt(d) / gamma,
        M=big_m,
        cap=math.floor(2 * big_m / gamma + 2 * big_m / (eps * p)),
    )


def find_c(eigenvalues, alpha):
    """The c below α λ_min for which (αZ − cI)⁻² has trace 1."""
    high = alpha * eigenvalues[0] - 1
    low = alpha * eigenvalues[0] - math.sqrt(len(eigenvalues))
    for _ in range(45):
        c = (low + high) / 2
        if np.sum((alpha * eigenvalues - c) ** -2) > 1:
            high = c
        else:
            low = c
    return low


def action_root(eigenvalues, eigenvectors, alpha, c):
    return (eigenvectors / (alpha * eigenvalues - c)) @ eigenvectors.T


def phi(y, p):
    eigenvalues = np.linalg.eigvalsh(y)
    return float(phi_of_eigenvalues(eigenvalues, p)) if eigenvalues[0] > 1e-13 * eigenvalues[-1] else math.inf


class Exchange:
    """`chosen` marks the fractional candidates in the set S_t."""

    def __init__(self, rows, weights, p, eps, rng):
        self.p, self.rng = p, rng
        self.parameters = parameters(rows.shape[1], p, eps)
        relaxed = (rows.T * weights) @ rows
        self.relaxed_value = phi(relaxed, p)
        eigenvalues, eigenvectors = np.linalg.eigh(relaxed)
        whitened = rows @ (eigenvectors / np.sqrt(eigenvalues)) @ eigenvectors.T
        self.whole = np.floor(weights).astype(int)
        self.fractional = np.flatnonzero(weights > self.whole)
        self.x = (weights - self.whole)[self.fractional]
        self.u, self.v = rows[self.fractional], whitened[self.fractional]
        self.fixed_y, self.fixed_z = (rows.T * self.whole) @ rows, (whitened.T * self.whole) @ whitened
        self.chosen = rng.random(len(self.x)) < self.x

    def move_to(self, runs):
        self.chosen = (np.bincount(runs, minlength=len(self.whole)) > self.whole)[self.fractional]

    def size(self):
        return self.whole.sum() + self.chosen.sum()

    def y(self):
        return self.fixed_y + self.u[self.chosen].T @ self.u[self.chosen]

    def z(self):
        return self.fixed_z + self.v[self.chosen].T @ self.v[self.chosen]

    def terminated(self):
        return phi(self.y(), self.p) <= (1 + self.parameters.eps) * self.relaxed_value

    def matrices(self):
        """A_t^(1/2), and the pseudo-inverse of Z_t."""
        eigenvalues, eigenvectors = np.linalg.eigh(self.z())
        alpha = self.parameters.alpha
        kept = eigenvalues > 1e-10
        inverse = (eigenvectors[:, kept] / eigenvalues[kept]) @ eigenvectors[:, kept].T
        return action_root(eigenvalues, eigenvectors, alpha, find_c(eigenvalues, alpha)), inverse

    def probabilities(self, root, inverse):
        """Of adding each candidate, and of removing each."""
        settings, held = self.parameters, self.v[self.chosen]
        action = settings.alpha * np.sum(self.v @ root * self.v, axis=1)
        removable = self.chosen & (action <= 0.5 + TIE)
        removable[self.chosen] &= np.sum(held @ inverse * held, axis=1) <= settings.kappa + TIE
        adding = np.where(self.chosen, 0, self.x / settings.M * (1 + action))
        removing = np.where(removable, (1 - self.x) / settings.M * (1 - action), 0)
        return adding, removing

    def draw(self, root, inverse):
        """The pair (j_t, i_t), with None for the empty choice."""
        picks = [
            np.searchsorted(np.cumsum(chances), self.rng.random())
            for chances in self.probabilities(root, inverse)
        ]
        return [pick if pick < len(self.x) else None for pick in picks]

    def step(self):
        """Whether the step changed the set."""
        added, removed = self.draw(*self.matrices())
        if added is not None:
            self.chosen[added] = True
        if removed is not None:
            self.chosen[removed] = False
        return added is not None or removed is not None

    def run(self):
        steps = 0
        while not self.terminated() and steps < self.parameters.cap:
            self.step()
            steps += 1
        return steps


def twin(core, rows, weights, p, eps, seed):
    """The C++ loop for the same weights, to be stepped by hand."""
    _, lengths, axes = np.linalg.svd(rows * np.sqrt(weights)[:, None], full_matrices=False)
    settings = parameters(rows.shape[1], p, eps)
    return core.LoopProbe(rows @ axes.T / lengths, weights, lengths[-1] / lengths, p, settings, seed)
