"""A pandas frame that shows some sentences with itself. Only import this when pandas is needed."""

from typing import Any

import pandas as pd

from .._display import html


class Captioned(pd.DataFrame):
    """The sentences are in `attrs["words"]`. Whatever is made from it is a plain frame, and so is its
    pickle."""

    def __repr__(self) -> str:
        return "\n".join([*self.attrs.get("words", ()), *[super().__repr__()] * (not self.empty)])

    def _repr_html_(self) -> str:
        table = "" if self.empty else self.to_html(max_rows=60, max_cols=30)
        return html.for_notebook("frame", table, self.attrs.get("words", ()))

    def __reduce_ex__(self, protocol: Any) -> Any:
        plain = pd.DataFrame(self.to_numpy(), self.index, self.columns)
        plain.attrs = dict(self.attrs)
        return pd.DataFrame, (), plain.__getstate__()
