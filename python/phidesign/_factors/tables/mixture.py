"""Notices the components of mixtures."""

import numpy as np
import scipy.linalg

from ..._base.types import Floats, Integers

# Shares are often typed to two places, as 0.33, 0.33 and 0.33.
ROUNDING = 0.0201
# A share that is worked out as 1 − a − b may be below 0 by this part of its range.
DIP = 1e-6
# A combination of the columns, each over its range, is looked at if it varies less than one of these.
STEADY = (ROUNDING, 0.07)


def mixtures(settings: Floats) -> list[list[int]]:
    """Sets of columns, none negative, whose sum is the same in every row. No column is in two."""
    low, ranges = settings.min(axis=0), np.ptp(settings, axis=0)
    varying = np.flatnonzero((ranges > 0) & (low >= -DIP * ranges))
    if len(varying) < 2:
        return []
    # Any rows will do to propose a set, since all are used to test it.
    some = settings
    if len(settings) >= 20_000:
        some = settings[np.random.default_rng(0).integers(len(settings), size=20_000)]
    values, vectors = np.linalg.eigh(np.cov(some[:, varying] / ranges[varying], rowvar=False))
    fixed = float(low[(ranges == 0) & (low > 0)].sum())
    found: list[list[int]] = []
    for spread in STEADY:
        steady = vectors[:, values < spread**2].T
        # Too few rows make any columns look dependent.
        if not len(steady) or (spread > ROUNDING and len(settings) <= len(varying) + 1):
            continue
        # In reduced form each steady combination involves as few columns as it can.
        pivots = scipy.linalg.qr(steady, pivoting=True, mode="r")[1][: len(steady)]
        for combination in np.linalg.solve(steady[:, pivots], steady):
            # Largest first, so that a trace is not left out of a sum that is nearly fixed without it.
            for least in (1e-6, 1e-3, 0.02, 0.15):
                members = varying[np.abs(combination) > least]
                free = len(members) > 1 and not any(np.isin(members, other).any() for other in found)
                if free and _sum_is_fixed(settings, members, fixed):
                    found.append(members.tolist())
    return sorted(found)


def _sum_is_fixed(settings: Floats, members: Integers, fixed: float) -> bool:
    """To within 2%, or within the shares' own rounding of 1 or 100, of which `fixed` may be a part."""
    shares = settings[:, members]
    sums, narrowest = shares.sum(axis=1), float(np.ptp(shares, axis=0).min())
    if np.ptp(sums) <= min(ROUNDING * sums.max(), 0.1 * narrowest):
        return True
    if sums.var() > 0.05 * shares.var(axis=0).sum():
        return False
    for whole in (1, 100):
        for unit in (whole / 1000, whole / 100):
            miss = min(np.abs(sums + part - whole).max() for part in (0, fixed))
            if miss <= len(members) * unit * 0.501 and _is_rounded(shares, unit):
                return True
    return False


def _is_rounded(shares: Floats, unit: float) -> bool:
    return bool(np.abs(shares / unit - np.round(shares / unit)).max() < 1e-3)
