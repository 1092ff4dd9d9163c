"""Names for the array types that the package passes around."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
# An array, nested lists, a pandas or polars data frame, or a Dask array.
TableLike: TypeAlias = Any
Seed: TypeAlias = (
    int | np.integer | Sequence[int] | np.random.SeedSequence | np.random.Generator | np.random.BitGenerator
)

EPSILON = float(np.finfo(np.float64).eps)
