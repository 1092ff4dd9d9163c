"""Where a result may be written, and writing it there whole or not at all."""

import os
import secrets
from collections.abc import Collection, Iterable
from pathlib import Path

from .._base.errors import InputError

SHEET_KINDS = (".csv", ".tsv", ".txt", ".xlsx")
PICTURE_KINDS = (".png", ".pdf", ".svg")
PAGE_KINDS = (".html", ".htm")


def check_destination(path: Path, flag: str, kinds: Collection[str], inputs: Iterable[Path]) -> None:
    """Before the search, so that its work is not lost."""
    if any(path.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{flag} {path} would replace an input. Choose another name.")
    if path.suffix.lower() not in kinds:
        raise InputError(f"{flag} {path} must end in {', '.join(kinds)}.")
    folder = path.resolve().parent
    if path.is_dir() or not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise InputError(
            f"{flag} {path} cannot be written. Check that its folder exists, and that you may write there."
        )


def write_whole(path: Path, data: bytes) -> None:
    """A rename is atomic, so a failure leaves any earlier file as it was."""
    path = path.resolve()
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
