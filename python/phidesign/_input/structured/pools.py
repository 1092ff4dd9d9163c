"""Reads a call on a SciPy sparse matrix."""

from typing import Any

import numpy as np

from ..._base import checks, magnitudes
from ..._base.call import Call
from ..._base.errors import InputError, arg
from ..._base.kinds import is_sparse
from ..._base.machine import require_memory
from ..._base.types import Floats
from ..._candidates.structured.listing import Listing
from ..._problem.structured import tuning
from ..._problem.structured.problem import StructuredSpecification
from ..._problem.structured.sparse import SparseRows, SparseStructure
from ..criterion_names import read_criterion
from ..reading import Keywords
from .common import other_keywords, read_rules, require_factor

NO_PRIOR = (
    f"{arg('prior')} must be finite, symmetric and positive semidefinite. It is a precision: the inverse of "
    "the coefficients' prior covariance, times the variance of one run."
)
# Sparse factors are of the information itself, and so have half the digits of dense ones. A pool whose scaled
# condition number is above this goes the dense way, if it is not too wide.
WORST_CONDITION = 1e9


def read_pool(pool: Any, criterion: Any, keywords: Keywords, call: Call) -> StructuredSpecification | None:
    """None for the dense way: where it is as quick, where a keyword needs it, and to word most faults."""
    stated = read_criterion(criterion, keywords.target, keywords.over)
    if (p := stated.p) is None or stated.alias or (name := stated.name) == "I":
        return None
    if other_keywords(keywords, "prior", "on_singular") or keywords.prove:
        return None
    if (rows := _as_rows(pool, keywords.existing, keywords.prior)) is None:
        return None
    narrow, listing = rows.width <= tuning.MOST_FILLED_WIDTH, Listing(pool, rows.size)
    if narrow and rows.pattern.entries > tuning.FILLED_SHARE * rows.width**2 / 2:
        return None
    require_factor(rows, f"The sparse pool of {rows.width:,} columns", "Use fewer columns, as from an SVD")
    prior = rows.prior
    if prior.min() < 0 and rows.pattern.invert(prior, 1e-10 * prior.max(), call.report) is None:
        raise InputError(NO_PRIOR)
    if narrow or keywords.on_singular == "project":
        # A few runs may leave directions to the prior alone, however much the whole pool knows of them.
        whole = rows.known if rows.regular else rows.weights(np.full(rows.size, 1 / rows.size))
        found = rows.pattern.invert(whole, 0.0, call.report)
        if found is None or (narrow and found[0][: rows.size].max() + found[3] > WORST_CONDITION):
            return None
    if (included := listing.places(keywords.include, "include")) is None:
        return None
    structure = SparseStructure(rows, p, float(keywords.prior) if checks.is_number(keywords.prior) else 0)
    return StructuredSpecification(listing, name, p, structure, read_rules(listing, keywords), included)


def _as_rows(pool: Any, existing: Any, prior: Any) -> SparseRows | None:
    import scipy.sparse

    sparse: Any = scipy.sparse
    if pool.ndim != 2 or not pool.shape[0] or pool.shape[1] <= max(tuning.MOST_DENSE_WIDTH, 1):
        return None
    (size, width), existing = pool.shape, np.zeros((0, pool.shape[1])) if existing is None else existing
    prior = 0 if prior is None else prior
    prior = np.array(prior) if checks.is_number(prior) or isinstance(prior, list) else prior
    plain = all(
        (is_sparse(one) or type(one) is np.ndarray) and one.dtype.kind in "biuf"
        for one in (pool, existing, prior)
    )
    if (
        not plain
        or existing.shape[1:] != (width,)
        or prior.shape not in ([(width, width)] if is_sparse(prior) else [(), (width,)])
    ):
        return None
    require_memory(
        40 * (size + width),
        f"Even the row numbers of the sparse matrix {arg('candidates')}",
        "Use fewer rows and columns",
    )
    others, weights = _prior_rows(sparse, prior, width)
    matrix = sparse.vstack(
        [sparse.csr_array(one, dtype=np.float64) for one in (pool, existing, others)], "csr"
    )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    for entry in np.flatnonzero(~np.isfinite(matrix.data))[:1]:
        row = int(np.searchsorted(matrix.indptr, entry, "right")) - 1
        found = row - size * (row >= size), int(matrix.indices[entry]), float(matrix.data[entry])
        checks.refuse_not_finite(found, "candidates" if row < size else "existing", None)
    pairs = float(np.sum(np.diff(matrix.indptr).astype(float) ** 2))
    if width <= tuning.MOST_FILLED_WIDTH and pairs > size * width:
        return None
    require_memory(16 * pairs, "The pairs of entries in the sparse rows", "Use rows with fewer entries")
    magnitudes.require_columns(abs(matrix).max(axis=0).toarray().ravel(), "candidates", str)
    known = np.concatenate([np.zeros(size), np.ones(existing.shape[0]), weights])
    entries = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
    return SparseRows(*entries, width, size, size + existing.shape[0], known, centred=False)


def _prior_rows(sparse: Any, prior: Any, width: int) -> tuple[Any, Floats]:
    """Rows, and weights of either sign, that give the prior: e_i ± e_j for each pair of terms, and e_i for
    what that leaves of the diagonal."""
    matrix = prior if is_sparse(prior) else sparse.diags_array(np.broadcast_to(prior.astype(float), width))
    matrix = sparse.csr_array(matrix, dtype=np.float64)
    diagonal = matrix.diagonal()
    if (
        not np.isfinite(matrix.data).all()
        or diagonal.min() < 0
        or abs(matrix - matrix.T).max() > 1e-10 * diagonal.max()
    ):
        raise InputError(NO_PRIOR)
    upper = sparse.triu((matrix + matrix.T) / 2, 1, "coo")
    ends, sizes = np.column_stack([upper.row, upper.col]).ravel(), np.abs(upper.data)
    signs = np.column_stack([np.ones(upper.nnz), np.sign(upper.data)]).ravel()
    pairs = sparse.csr_array((signs, ends, 2 * np.arange(upper.nnz + 1)), (upper.nnz, width))
    weights = np.append(sizes, diagonal - np.bincount(ends, sizes.repeat(2), width))
    return sparse.vstack([pairs, sparse.eye_array(width)], "csr")[np.flatnonzero(weights)], weights[
        weights != 0
    ]
