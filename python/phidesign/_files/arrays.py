"""Files that hold typed columns, and so leave nothing to guess: npy, Parquet and Feather."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.machine import require_memory
from .._factors.table import default_names
from .columns import Numbers, Texts
from .page import cell_text
from .sheet import Sheet
from .source import Source

NPY, PARQUET, FEATHER = b"\x93NUMPY", b"PAR1", b"ARROW1"
# A cell is held as it was read, as a number, as a setting and in a linear model, whose room is counted here
# so that a file is not read in vain. A text is held twice more.
CELL_BYTES, TEXT_SWELLING = 48, 3
TOO_LARGE = "Use a sample of its rows, or save its numbers as npy, which is read in place"


def read_sheet(source: Source, decimal: str | None) -> Sheet:
    if source.starts_with(NPY):
        return _npy_sheet(source.content, source.name)
    return _arrow_sheet(source.content, source.name, decimal, parquet=source.starts_with(PARQUET))


def _npy_sheet(source: Path | bytes, name: str) -> Sheet:
    try:
        mapped = isinstance(source, Path)
        array = np.load(
            source if isinstance(source, Path) else io.BytesIO(source),
            "r" if mapped else None,
            allow_pickle=False,
        )
    except (ValueError, EOFError) as error:
        raise InputError(
            f"{name} is damaged, or holds Python objects ({error}). Save an array of numbers."
        ) from error
    if array.ndim not in (1, 2) or array.dtype.kind not in "biuf" or not array.size:
        cure = " For bundles, save one table with a column of their labels, and name that as the bundle."
        raise InputError(
            f"{name} must hold a table of real numbers; it has {array.dtype} of shape {array.shape}."
            + cure * (array.ndim == 3)
        )
    array = array.reshape(len(array), -1)
    array = array.view(np.uint8) if array.dtype == bool else array
    columns = {name: Numbers(array[:, place]) for place, name in enumerate(default_names(array.shape[1]))}
    return Sheet(name, {**columns}, range(len(array)), array=array)


def _arrow_sheet(source: Path | bytes, name: str, decimal: str | None, *, parquet: bool) -> Sheet:
    import pyarrow as pa

    try:
        with pa.memory_map(str(source)) if isinstance(source, Path) else pa.BufferReader(source) as file:
            frame = _frame(_parquet(file, name) if parquet else _feather(file, name))
            index = _index_columns(frame)
            pairs = [*index.items(), *((str(label), column) for label, column in frame.items())]
            columns = {label: _column(column) for label, column in pairs}
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{name} is damaged, or cannot be read ({error!s:.150}). Save it as CSV.") from error
    if not len(frame) or len(columns) < len(pairs):
        raise InputError(f"{name} must have at least one row, and a different name for each column.")
    return Sheet(name, columns, range(1, len(frame) + 1), decimal, index=list(index))


def _frame(table: Any) -> Any:
    """By way of pandas, which knows the periods, intervals and index that it stored."""
    import pyarrow as pa

    for place, column in enumerate(table.columns):
        # Arrow cannot convert the dictionaries that polars writes.
        if pa.types.is_dictionary(column.type) and pa.types.is_string_view(column.type.value_type):
            labels = pa.array(column.to_pylist(), pa.string()).dictionary_encode()
            table = table.set_column(place, table.column_names[place], labels)
    return table.to_pandas(split_blocks=True, use_threads=False, integer_object_nulls=True)


def _index_columns(frame: Any) -> dict[str, Any]:
    """Unless it only counts the rows, or repeats a column."""
    index = frame.index
    if index.names == [None] and np.array_equal(index, np.arange(len(frame))):
        return {}
    labels = [
        str(label) if label is not None else f"level_{place}" * bool(place)
        for place, label in enumerate(index.names)
    ]
    return {
        label: index.get_level_values(place).to_series()
        for place, label in enumerate(labels)
        if label not in frame
    }


def _parquet(file: Any, name: str) -> Any:
    from pyarrow import parquet

    reader = parquet.ParquetFile(file)
    facts = reader.metadata
    stored = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    _require_room(facts.num_rows * facts.num_columns, stored, name)
    return reader.read(use_threads=False)


def _feather(file: Any, name: str) -> Any:
    from pyarrow import ipc

    reader = ipc.open_file(file)
    first = reader.get_batch(0) if reader.num_record_batches else None
    if first is not None:
        _require_room(
            first.num_rows * first.num_columns * reader.num_record_batches,
            first.get_total_buffer_size() * reader.num_record_batches,
            name,
        )
    return reader.read_all()


def _require_room(cells: int, stored: int, name: str) -> None:
    require_memory(
        CELL_BYTES * cells + TEXT_SWELLING * max(stored - 8 * cells, 0), f"Reading {name}", TOO_LARGE
    )


def _column(column: Any) -> Texts | Numbers:
    kind = column.dtype
    if kind.kind == "f" or (kind.kind in "iu" and not column.hasnans):
        return Numbers(
            np.array(
                column.to_numpy(
                    getattr(kind, "numpy_dtype", kind), na_value=np.nan if kind.kind == "f" else 0
                )
            )
        )
    try:
        places, labels = column.factorize()
    except TypeError:
        places, labels = column.map(str).factorize()
    # A missing value has the place -1, and so the last text.
    texts = [*map(cell_text, labels.tolist()), *[""] * bool((places < 0).any())]
    return Texts(texts, places % len(texts), str(kind) == "category")
