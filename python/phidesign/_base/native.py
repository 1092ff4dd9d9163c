"""Chooses the build of the C++ core that suits this CPU."""

import importlib
import importlib.util
import os
from typing import TYPE_CHECKING, Any

from .. import _core_baseline

OVERRIDE = "PHIDESIGN_INSTRUCTION_SET"


def available() -> list[str]:
    """The instruction sets that are both built and safe to run here, slowest first."""
    supported = _core_baseline.supported_instruction_sets()
    return [name for name in supported if importlib.util.find_spec(f"phidesign._core_{name}")]


def load(name: str) -> Any:
    if name not in available():
        raise ImportError(
            f"{OVERRIDE} is {name!r}, which this CPU or this build does not have. "
            f"Unset it, or use one of: {', '.join(available())}."
        )
    return importlib.import_module(f"phidesign._core_{name}")


instruction_set = os.environ.get(OVERRIDE) or available()[-1]

if TYPE_CHECKING:
    core = _core_baseline
else:
    core = load(instruction_set)
