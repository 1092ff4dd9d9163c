"""Checks on single arguments. Each returns the argument in the one form that the rest of the package uses."""

import math
import numbers
import os
import secrets
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, InputTypeError, abridged, arg, warn
from .kinds import is_sparse
from .machine import require_memory, usable_cores
from .types import Integers

NAMED_CRITERIA = {"D": 0.0, "A": 1.0, "E": math.inf}


def is_number(value: object) -> bool:
    if isinstance(value, Decimal) and value.is_nan():
        return False
    return isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)


def power(value: Any, name: str, letters: Iterable[str] = "DAE") -> float:
    """The p of a criterion that is given as a number or as a letter."""
    if isinstance(value, str) and value.upper() in NAMED_CRITERIA:
        return NAMED_CRITERIA[value.upper()]
    wanted = f"a number p from 0 to inf, or one of {', '.join(map(repr, letters))}"
    if isinstance(value, str):
        raise InputError(f"{arg(name)} must be {wanted}; got {value!r}.")
    _number(value, name, wanted, lambda p: p >= 0)
    # Beyond these, Φ_p equals its limit to the last digit, and formulas in p or 1/p would overflow.
    return 0.0 if value < 1e-100 else math.inf if value > 1e100 else float(value)


def choice(value: Any, name: str, options: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{arg(name)} must be {' or '.join(map(repr, options))}; got {value!r}.")
    return value


def file_name(value: Any, name: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(f"{arg(name)} must be a file's name; got {value!r:.60}.")
    return os.fspath(value)


def name_or_none(value: Any, name: str) -> str | None:
    if value is not None and not isinstance(value, str):
        raise InputTypeError(f"{arg(name)} must be a name, or None; got {value!r:.60}.")
    return value


def column_names(value: Any, name: str) -> list[str]:
    if value is None or isinstance(value, str):
        return [] if value is None else [value]
    if not isinstance(value, Iterable):
        raise InputTypeError(f"{arg(name)} must be a column's name, or a list of them; got {value!r:.60}.")
    return [str(column) for column in value]


def some_of(items: Sequence[Any], most: int = 12, room: int = 200) -> str:
    """The first few, in about `room` characters at most."""
    shown: list[str] = []
    for item in items[:most]:
        text = abridged(repr(item), 60)
        if shown and (room := room - len(text) - 2) < len(shown[0]):
            break
        shown.append(text)
    return ", ".join(shown) + (f" and {len(items) - len(shown):,} more" if len(items) > len(shown) else "")


def _number(value: Any, name: str, wanted: str, fits: Callable[[Any], bool]) -> Any:
    """The value, if it is a number that `fits`. `wanted` says in words which do."""
    if not is_number(value):
        raise InputTypeError(f"{arg(name)} must be {wanted}; got {value!r:.60}.")
    if not fits(value):
        raise InputError(f"{arg(name)} must be {wanted}; got {value}.")
    return value


def count(value: Any, name: str, least: int = 1) -> int:
    wanted = f"a whole number, {least} or more"
    if _number(value, name, wanted, lambda x: least <= x < math.inf and x == int(x)) > 2**62:
        raise InputError(f"{arg(name)} is beyond the limit of 2^62. Use a smaller number.")
    return int(value)


def sizes(ks: Any) -> list[int]:
    """Several numbers of runs, sorted."""
    several = "several numbers of runs, as in range(10, 31, 5)"
    if not isinstance(ks, Iterable) or isinstance(ks, str) or np.ndim(ks) > 1:  # type: ignore[arg-type]
        raise InputTypeError(f"{arg('ks')} must be {several}; got {ks!r:.60}.")
    wanted = sorted({count(k, f"Each size in {arg('ks')}") for k in ks})
    if not wanted:
        raise InputError(f"{arg('ks')} is empty. Give {several}.")
    return wanted


def not_negative(value: Any, name: str) -> float:
    return float(_number(value, name, "a finite number, 0 or more", lambda x: 0 <= x < math.inf))


def positive(value: Any, name: str, below: float = math.inf) -> float:
    wanted = "a finite number above 0" if below == math.inf else f"a number above 0 and below {below:g}"
    return float(_number(value, name, wanted, lambda x: 0 < x < below))


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{arg(name)} must be True or False; got {value!r}.")
    return bool(value)


def stopping(eps: Any, effort: Any, time_limit: Any) -> tuple[float | None, float, float | None]:
    eps = None if eps is None else positive(eps, "eps", below=1)
    effort = positive(effort, "effort")
    time_limit = None if time_limit is None else positive(time_limit, "time_limit")
    if time_limit is not None and effort != 1:
        warn(f"{arg('effort')} has no effect beside {arg('time_limit')}. Pass only one.")
    return eps, effort if time_limit is None else 1.0, time_limit


def thread_count(threads: Any) -> int:
    return usable_cores() if threads is None else min(count(threads, "threads"), 1024)


def seed(rng: Any) -> int:
    """A seed for the C++ core, drawn from anything that `numpy.random.default_rng` takes."""
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise (InputTypeError if isinstance(error, TypeError) else InputError)(
            f"{arg('rng')} must be None, a whole number from 0 up, or a numpy.random.Generator; got {rng!r}."
        ) from error


class Seeds(NamedTuple):
    """The `rng` that a caller could pass again, unless that was a generator; and the seed drawn from it."""

    stated: int | None
    drawn: int

    @classmethod
    def of(cls, rng: Any) -> "Seeds":
        rng = secrets.randbits(32) if rng is None else rng
        drawn = seed(rng)
        return cls(int(rng) if isinstance(rng, numbers.Integral) else None, drawn)


def in_memory(value: Any, name: str) -> Any:
    """A Dask collection is computed, with any mask or index that it has, and a sparse matrix filled in."""
    if hasattr(type(value), "__dask_graph__"):
        value = value.compute()
    if is_sparse(value):
        what = f"Filling in the sparse matrix {arg(name)}"
        require_memory(8 * math.prod(value.shape), what, "Use fewer rows, or fewer columns as from an SVD")
        return value.toarray()
    return value


def real_array(value: Any, name: str) -> NDArray[Any]:
    """`value` as float32 or float64, without a copy if it is one of those already."""
    value = in_memory(value, name)
    if np.ma.is_masked(value):
        place = tuple(int(i) for i in np.argwhere(np.ma.getmaskarray(value))[0])
        raise InputError(f"{arg(name)} has a masked entry at {place}. Fill it in, or leave its row out.")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"The rows of {arg(name)} differ in length. Give each the same columns.") from error
    if array.dtype.kind not in "biuf":
        for place, entry in np.ndenumerate(array):
            if not isinstance(entry, numbers.Real | Decimal | np.bool_) or array.dtype.kind != "O":
                where = f" at {place}" if place else ""
                raise InputTypeError(
                    f"{arg(name)} must hold real numbers, but has "
                    f"{entry.item() if isinstance(entry, np.str_) else entry!r:.60}{where}. Convert it to "
                    "plain numbers, with any categories coded and missing values filled in."
                )
    if array.dtype in (np.float32, np.float64) and array.flags.aligned:
        return array
    cure = "Store it as float32 or float64, which are read in place"
    require_memory(8 * array.size, f"Converting {arg(name)} from {array.dtype}", cure)
    return array.astype(np.float64)


def table(value: Any, name: str) -> NDArray[Any]:
    array = real_array(value, name)
    require_entries(array.shape, name)
    return array


def require_entries(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2 or not all(shape):
        cure = f" For a single column, pass {name}.reshape(-1, 1)." if len(shape) == 1 and all(shape) else ""
        raise InputError(
            f"{arg(name)} must be a table with at least one row and one column; got shape {shape}.{cure}"
        )


def require_length(array: NDArray[Any], size: int, name: str) -> None:
    if array.shape != (size,):
        raise InputError(
            f"{arg(name)} must have one entry for each of the {size:,} candidates; got shape {array.shape}."
        )


def indices(value: Any, size: int, name: str) -> Integers:
    """Places among `size` candidates."""
    array = np.atleast_1d(real_array(value, name))
    if array.size and (array.ndim > 1 or np.asarray(value).dtype.kind not in "iu"):
        raise InputTypeError(
            f"{arg(name)} must be a flat list of whole-number indices, a mask of True and False, or a pandas "
            f"Index; got {np.asarray(value).dtype} of shape {array.shape}."
        )
    for index in array[(array < 0) | (array >= size)][:1]:
        raise InputError(
            f"{arg(name)} has the index {index:.0f}, but the candidates are numbered 0 to {size - 1}."
        )
    return array.ravel().astype(np.int64)


def is_missing(value: Any) -> bool:
    """None, NaN and NaT differ from themselves, and pandas' NA cannot say."""
    try:
        return value is None or value is np.ma.masked or bool(value != value)
    except TypeError:
        return True


def distinct(array: NDArray[Any], name: str) -> tuple[tuple[Hashable, ...], Integers]:
    """The different labels, and each entry's place among them."""
    if array.dtype.kind in "biufUS":
        labels, groups = np.unique(array, return_inverse=True)
        return tuple(labels.tolist()), groups
    places: dict[Hashable, int] = {}
    try:
        groups = np.array([places.setdefault(label, len(places)) for label in array], dtype=np.int64)
    except TypeError as error:
        raise InputTypeError(
            f"{arg(name)} must be labels such as numbers or text, one for each candidate."
        ) from error
    plain = np.integer | np.floating | np.str_
    return tuple(v.item() if isinstance(v, plain) and v.dtype.kind != "m" else v for v in places), groups


def grouped(value: Any, size: int, name: str) -> tuple[tuple[Hashable, ...], Integers]:
    """The different labels and each candidate's place among them. Every candidate must have one."""
    if isinstance(value, list | tuple):
        array = np.fromiter(value, dtype=object, count=len(value))
    else:
        array = value.astype(object).filled(np.nan) if np.ma.is_masked(value) else np.asarray(value)
    require_length(array, size, name)
    labels, groups = distinct(array, name)
    for group, label in enumerate(labels):
        if is_missing(label):
            raise InputError(
                f"{arg(name)} have no label for candidate {np.argmax(groups == group)}. Fill it in."
            )
    return labels, groups.astype(np.int64)


def first_not_finite(array: NDArray[Any]) -> tuple[int, int, float] | None:
    """The row, column and value of the first entry that is NaN or infinite."""
    step = 1 + 1_000_000 // array.shape[1]
    for first in range(0, len(array), step):
        for row, column in np.argwhere(~np.isfinite(array[first : first + step]))[:1]:
            return first + int(row), int(column), float(array[first + row, column])
    return None


def refuse_not_finite(
    found: tuple[int, int, float] | None, name: str, column_names: tuple[str, ...] | None = None
) -> None:
    if found is not None:
        row, column, value = found
        raise InputError(
            f"{arg(name)} has {value} at row {row}, column "
            f"{repr(column_names[column]) if column_names else column} (counting from 0). Fill it in, or "
            "leave that row out."
        )


class _ByCandidates:
    """The default of `replicates`: not from a list, and freely in a space."""

    def __repr__(self) -> str:
        return "<False for a list, True for a Space>"


BY_CANDIDATES: Any = _ByCandidates()
