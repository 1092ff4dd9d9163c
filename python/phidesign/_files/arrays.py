"""Files that hold typed columns, and so leave nothing to guess: npy, Parquet and Feather."""

import io
from functools import partial
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._factors.tables.table import default_names
from .columns import Numbers, Texts
from .page import cell_text
from .sheet import Sheet
from .source import CELL_BYTES, NPY, explained, require_room

# The last byte of each tells it from a text that starts alike.
PARQUET, FEATHER = b"PAR1\x15", b"ARROW1\0"
# Bytes of memory for each byte of text.
TEXT_SWELLING = 3


def npy_sheet(data: bytes, name: str) -> Sheet:
    with explained(f"{name} is damaged, or holds Python objects", "Save an array of numbers"):
        array = np.load(name, "r") if data == NPY else np.load(io.BytesIO(data))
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


def arrow_sheet(data: bytes, name: str) -> Sheet:
    with explained(f"{name} is damaged, or cannot be read", "Save it as CSV"):
        frame = _frame(data, name)
        index = _index_columns(frame)
        pairs = [*index.items(), *((str(label), column) for label, column in frame.items())]
        columns = {label: _column(column) for label, column in pairs}
    if not len(frame) or len(columns) < len(pairs):
        raise InputError(f"{name} must have at least one row, and a different name for each column.")
    return Sheet(name, columns, range(1, len(frame) + 1), frame=frame, index=list(index))


def _frame(data: bytes, name: str) -> Any:
    """What pandas reads, except that whole numbers with gaps stay whole if a double would round them."""
    import pyarrow as pa
    from pyarrow import compute, ipc, parquet

    if data.startswith(PARQUET):
        facts = (reader := parquet.ParquetFile(pa.BufferReader(data))).metadata
        stored = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        cells, read = facts.num_rows * facts.num_columns, partial(reader.read, use_threads=False)
    else:
        count = (reader := ipc.open_file(data)).num_record_batches
        first, read = reader.get_batch(0) if count else pa.table({}), reader.read_all
        cells, stored = count * first.num_rows * first.num_columns, count * first.get_total_buffer_size()
    require_room(CELL_BYTES * cells + TEXT_SWELLING * max(stored - 8 * cells, 0), name)
    table = read()
    # pandas cannot take string views, such as polars writes, even where it wrote them itself.
    for place, kind in enumerate(table.schema.types):
        coded = pa.types.is_dictionary(kind)
        if pa.types.is_string_view(kind.value_type if coded else kind):
            plain = pa.dictionary(pa.int32(), pa.large_string(), kind.ordered) if coded else pa.large_string()
            table = table.set_column(place, table.column_names[place], table[place].cast(plain))
    stated = (table.schema.metadata or {}).get(b"pandas", b"").replace(b"string_view[", b"large_string[")
    table = table.replace_schema_metadata({b"pandas": stated} if stated else None)
    gapped = (column for column in table.columns if pa.types.is_integer(column.type) and column.null_count)
    exact = any((compute.max(column).as_py() or 0) > 2**53 for column in gapped)
    return table.to_pandas(use_threads=False, integer_object_nulls=exact)


def _index_columns(frame: Any) -> dict[str, Any]:
    """Unless it only counts the rows, or repeats a column."""
    index = frame.index
    if index.names == [None] and np.array_equal(index, np.arange(len(frame))):
        return {}
    levels = {
        f"level_{place}" * bool(place) if label is None else str(label): index.get_level_values(place)
        for place, label in enumerate(index.names)
    }
    return {label: level.to_series() for label, level in levels.items() if label not in frame}


def _column(column: Any) -> Texts | Numbers:
    import pyarrow as pa

    kind, categorical = column.dtype, str(column.dtype) == "category"
    if kind.kind == "f":
        return Numbers(column.to_numpy(getattr(kind, "numpy_dtype", kind), na_value=np.nan))
    if kind.kind in "iub" and not column.hasnans:
        values = column.to_numpy(getattr(kind, "numpy_dtype", kind))
        spelt = pa.chunked_array([np.where(values, "TRUE", "FALSE")]) if kind.kind == "b" else None
        return Numbers(values, spelt)
    try:
        places, labels = (column if categorical else column.astype(object)).factorize(sort=categorical)
    except TypeError:
        places, labels = column.map(str).factorize()
    # A missing value has the place -1, and so the last text.
    texts = [*map(cell_text, labels.tolist()), *[""] * bool((places < 0).any())]
    literal = all(isinstance(label, str) for label in labels) and len(labels) > 0
    return Texts(texts, places % len(texts), categorical, literal)
