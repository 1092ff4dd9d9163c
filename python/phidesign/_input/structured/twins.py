"""The dense problem that is the same as a sparse one or a kernel's: for small ones, and for branch and
bound."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from ..._base.call import Call
from ..._base.errors import InputError, arg
from ..._base.machine import require_memory
from ..._base.types import EPSILON, Floats
from ..._problem.specification import Specification
from ..._problem.structured.kernel import KernelStructure
from ..._problem.structured.problem import StructuredSpecification
from ..._problem.structured.sparse import SparseRows
from ..reading import Keywords, read_specification


class Twin(NamedTuple):
    """`stated` gives a value as the caller's problem has it, which moves `steepness` times as much,
    relatively. A graph's rows are in the columns of a `basis`."""

    spec: Specification
    stated: Callable[[float], float] = float
    steepness: float = 1
    basis: Floats | None = None

    @classmethod
    def of(cls, spec: StructuredSpecification, k: int | None, call: Call) -> "Twin":
        structure = spec.structure
        if isinstance(structure, KernelStructure):
            twin = _of_kernel(structure, k or 1, call, replicates=bool(spec.rules.caps.max() > 1))
        else:
            twin = of_rows(structure.rows, spec.p, call)
        return twin._replace(spec=replace(twin.spec, rules=spec.rules, included=spec.included))


def of_rows(rows: SparseRows, p: float, call: Call) -> Twin:
    what = f"The dense form of {rows.measured:,} rows of {rows.width:,} columns, which this needs,"
    require_memory(8 * rows.width * (rows.measured + 40 * rows.width), what, "Use a smaller problem")
    basis, matrix = helmert(rows.width).T if rows.centred else None, rows.matrix[: rows.measured]
    table = matrix.toarray() if basis is None else matrix @ basis
    prior = rows.dense(rows.prior, "The prior")
    keywords = Keywords(existing=table[rows.size :], prior=prior if prior.any() else None)
    return Twin(read_specification(table[: rows.size], p, keywords, call), basis=basis)


def _of_kernel(structure: KernelStructure, k: int, call: Call, *, replicates: bool) -> Twin:
    """The rows of a factor of C − shift I, under the prior t = noise + shift, have the same best sets."""
    (covariance, noise), size, predicts = structure.parts[0], structure.size, bool(structure.interest.size)
    if len(structure.parts) > 1:
        raise InputError(
            f"{arg('prove', True)} cannot be used with criterion 'MI', which has two determinants, while "
            "branch and bound adds up one. Leave it out, and the design still has a proven bound."
        )
    require_memory(400 * size**2, f"A proof for {size:,} sites", f"Leave {arg('prove')} out")
    values, vectors = np.linalg.eigh(covariance)
    shift = 0 if predicts or replicates else 0.999 * values[0]
    if (t := noise + shift) < 1e6 * size * EPSILON * values[-1]:
        raise InputError(
            f"{arg('prove', True)} needs readings that each have some error of their own. Give the Kernel "
            f"some {arg('noise')}; or leave it out, and the design still has a proven bound."
        )
    rows = vectors * np.sqrt(np.maximum(values - shift, 0) / t)
    over = rows[structure.interest > 0] if predicts else None
    keywords = Keywords(existing=rows[structure.held], prior=1.0, over=over)
    spec = read_specification(rows, "I" if predicts else "D", keywords, call)
    if predicts:
        return Twin(spec, lambda value: value * t)
    root = structure.parts[0].root(structure.held)
    assert root is not None
    known = float(np.log(root.diagonal() ** 2 / t).sum())
    return Twin(spec, lambda value: value and math.exp((size * math.log(value) + known) / k) / t, size / k)
