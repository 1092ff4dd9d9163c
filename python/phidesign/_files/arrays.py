"""Files that hold typed columns, and so leave nothing to guess: npy, Parquet and Feather."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._limits import require_memory
from .columns import Numbers, Texts
from .page import cell_text
from .sheet import Sheet

NPY, PARQUET, FEATHER = b"\x93NUMPY", b"PAR1", b"ARROW1"
# A cell is held as it was read, as a number, and as a setting. A text is held twice more.
CELL_BYTES, TEXT_SWELLING = 32, 3
TOO_LARGE = "Use a sample of its rows, or save its numbers as npy, which is read in place"


def npy_sheet(source: Path | bytes, name: str) -> Sheet:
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
        raise InputError(
            f"{name} must hold a table of real numbers; it has {array.dtype} of shape {array.shape}."
        )
    array = array.reshape(len(array), -1)
    array = array.view(np.uint8) if array.dtype == bool else array
    columns = {f"x{place + 1}": Numbers(array[:, place]) for place in range(array.shape[1])}
    return Sheet(name, {**columns}, range(len(array)), array=array)


def arrow_sheet(source: Path | bytes, kind: bytes, name: str, decimal: str | None) -> Sheet:
    import pyarrow as pa

    try:
        with pa.memory_map(str(source)) if isinstance(source, Path) else pa.BufferReader(source) as file:
            table = _parquet(file, name) if kind == PARQUET else _feather(file, name)
            columns = [_column(column) for column in table.columns]
    except (pa.ArrowException, OSError) as error:
        if isinstance(error, MemoryError):
            raise
        raise InputError(f"{name} is damaged, or cannot be read ({error!s:.150}). Save it again.") from error
    # That is how pandas stores an index that has no name.
    names = [re.sub(r"^__index_level_0__$", "", label) for label in table.column_names]
    if not table.num_rows or len(set(names)) < len(names):
        raise InputError(f"{name} must have at least one row, and a different name for each column.")
    return Sheet(name, dict(zip(names, columns, strict=True)), range(1, table.num_rows + 1), decimal)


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
            first.nbytes * reader.num_record_batches,
            name,
        )
    return reader.read_all()


def _require_room(cells: int, stored: int, name: str) -> None:
    require_memory(
        CELL_BYTES * cells + TEXT_SWELLING * max(stored - 8 * cells, 0), f"Reading {name}", TOO_LARGE
    )


def _column(column: Any) -> Texts | Numbers:
    from pyarrow import types

    kind = column.type
    if types.is_floating(kind) or (types.is_integer(kind) and not column.null_count):
        return Numbers(np.array(column))
    if types.is_nested(kind) or types.is_null(kind) or types.is_decimal(kind):
        return Texts.of([cell_text(value) for value in column.to_pylist()])
    categorical = types.is_dictionary(kind)
    coded = (
        (column.cast(kind.value_type) if categorical else column)
        .dictionary_encode(null_encoding="encode")
        .combine_chunks()
    )
    return Texts(
        [cell_text(value) for value in coded.dictionary.to_pylist()], np.array(coded.indices), categorical
    )
