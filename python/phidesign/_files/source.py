"""A file's bytes, wherever they come from."""

import gzip
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.machine import allowed_bytes, require_memory

GZIP, NPY = b"\x1f\x8b", b"\x93NUMPY"
# Any file needs room for so many copies of itself. A cell is held as it was read, as a number, as a setting
# and in a linear model, whose room is counted too so that a file is not read in vain.
COPIES, CELL_BYTES = 4, 48


def load(path: str, name: str) -> bytes:
    """The path - is standard input. Of a plain npy file, which is read in place, only its mark is given."""
    if path != "-" and Path(path).is_file():
        with open(path, "rb") as file:
            if file.read(len(NPY)) == NPY:
                return NPY
        require_room(COPIES * Path(path).stat().st_size, name)
        data = Path(path).read_bytes()
    else:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as pipe:
            data = _limited(pipe, name)
    with explained(f"{name} is compressed, and damaged", "Save it again"):
        return _limited(gzip.GzipFile(fileobj=io.BytesIO(data)), name) if data.startswith(GZIP) else data


def _limited(stream: Any, name: str) -> bytes:
    data, most = io.BytesIO(), allowed_bytes() / COPIES
    while block := stream.read(1 << 24):
        if data.write(block) and data.tell() > most:
            raise InputError(
                f"{name} holds over {most / 1e9:.2g} GB, which is the limit. Use a sample of its rows."
            )
    return data.getvalue()


def require_room(size: float, name: str) -> None:
    cure = "Use a sample of its rows, or save its numbers as npy, which is read in place"
    require_memory(size, f"Reading {name}", cure)


@contextmanager
def explained(fault: str, cure: str) -> Iterator[None]:
    """A library that is given a damaged file may raise anything."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{fault} ({error!s:.150}). {cure}.") from error
