"""Where a result may be written, and writing it there whole or not at all."""

import os
import secrets
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.errors import InputError, arg

SHEET_KINDS = (".csv", ".tsv", ".txt", ".xlsx")
PICTURE_KINDS = (".png", ".pdf", ".svg")
PAGE_KINDS = (".html", ".htm")
# The creator that a picture names, and how a report's title begins. Nobody types results into either.
DRAWN_BY, REPORT_TITLE = "Drawn by phidesign", "An experiment of "
MARKS = dict.fromkeys(PICTURE_KINDS, DRAWN_BY) | dict.fromkeys(PAGE_KINDS, f'"data:,"><title>{REPORT_TITLE}')


@dataclass(frozen=True)
class Destination:
    """A file that may be written. It is a user's own only if they said that it may be replaced."""

    path: Path

    @classmethod
    def checked(
        cls, path: Any, name: str, kinds: Collection[str], overwrite: Any, inputs: Iterable[Path] = ()
    ) -> "Destination":
        """`name` is the argument that gave the path."""
        path, name = Path(checks.file_name(path, name)), arg(name)
        if any(path.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{name} {path} would replace an input. Choose another name.")
        if path.suffix.lower() not in kinds:
            raise InputError(f"{name} {path} must end in {', '.join(kinds)}.")
        folder = path.resolve().parent
        if path.is_dir() or not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
            raise InputError(
                f"{name} {path} cannot be written. Check that its folder exists, and that you may write "
                "there."
            )
        if not checks.flag(overwrite, "overwrite") and _is_the_users(path):
            raise InputError(
                f"{name} {path} exists already, and what it holds would be lost. Choose another name, or "
                f"pass {arg('overwrite', True)} to replace it."
            )
        return cls(path)

    @property
    def kind(self) -> str:
        return self.path.suffix.lower()

    def write(self, data: bytes) -> None:
        """A rename is atomic, so a failure leaves any earlier file as it was."""
        path = self.path.resolve()
        draft = path.with_name(f".{secrets.token_hex(6)}.tmp")
        try:
            with open(draft, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                draft.chmod(path.stat().st_mode & 0o777)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _is_the_users(path: Path) -> bool:
    mark = MARKS.get(path.suffix.lower())
    return path.exists() and path.stat().st_size > 0 and not (mark and mark.encode() in path.read_bytes())
