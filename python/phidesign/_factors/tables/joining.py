"""Tables side by side, whatever their kinds."""

from typing import Any

from ..._base.kinds import is_frame, is_pandas
from .table import FILE_ROW, Table, index_of


def names_its_rows(frame: Any) -> bool:
    """Whether a pandas frame's index says more than where a row once stood."""
    index = frame.index
    return any(name not in (None, FILE_ROW) for name in index.names) or index.dtype.kind not in "iu"


def in_pandas(source: Any, name: str) -> Any:
    """With its categories' order. An array's columns are x1, x2 and so on."""
    import pandas as pd

    if is_pandas(source, "DataFrame"):
        return source
    table, columns = Table(source, name), {}
    for column in table.names:
        values, levels = pd.Series(table.values(column)).infer_objects(), table.declared_levels(column)
        columns[column] = values if levels is None else pd.Categorical(values, levels or None)
    return pd.DataFrame(columns, index=range(table.size))


def side_by_side(first: Any, second: Any) -> Any:
    """A pandas frame with the first's index. One that names the second's rows becomes a column."""
    import pandas as pd

    first, second = in_pandas(first, "units"), in_pandas(second, "runs")
    named = names_its_rows(second) and not second.columns.isin(second.index.names).any()
    second = second.reset_index(drop=not named)
    second = second.loc[:, ~second.columns.map(str).isin(first.columns.map(str))]
    joined = pd.concat([first.reset_index(drop=True), second], axis=1)
    return joined.set_axis(first.index) if first.index.name != FILE_ROW else joined


def in_kind_of(like: Any, frame: Any) -> Any:
    """A pandas frame, in the type of another frame."""
    if not is_frame(like) or index_of(like) is not None:
        return frame
    import narwhals.stable.v2 as nw

    frame = frame.reset_index(drop=not names_its_rows(frame))
    columns = {str(name): frame[name].tolist() for name in frame.columns}
    return nw.from_dict(columns, backend=nw.from_native(like, eager_only=True).implementation).to_native()
