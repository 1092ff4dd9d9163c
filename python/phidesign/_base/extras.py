"""Imports the packages that a plain install leaves out."""

import importlib
from typing import Any


class MissingExtraError(ImportError):
    """An optional package is not installed. The message has the command that installs it."""


def extra(module: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{purpose} needs {package}. Install it with: pip install {package}"
        ) from error
