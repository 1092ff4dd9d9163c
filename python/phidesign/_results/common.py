"""What the results share."""

from typing import Any

import numpy as np


class ReadOnly:
    """A result whose arrays cannot be written, even after a trip through a pickle."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and name != "runs":
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()
