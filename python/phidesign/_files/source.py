"""A file's bytes, which can be read more than once wherever they came from."""

import gzip
import io
import sys
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from .._base.errors import InputError
from .._base.machine import allowed_bytes

GZIP = b"\x1f\x8b"


@dataclass(frozen=True)
class Source:
    """A file to be read, perhaps several times.

    `name` is what messages call it. A plain file stays on the disk, and any other is held in memory.
    """

    name: str
    content: Path | bytes

    @classmethod
    def of(cls, name: str) -> "Source":
        """The name - is standard input."""
        if name == "-":
            source = cls("standard input", _limited(sys.stdin.buffer, "standard input"))
        elif Path(name).is_file():
            source = cls(name, Path(name))
        else:
            with open(name, "rb") as pipe:
                source = cls(name, _limited(pipe, name))
        if not source.starts_with(GZIP):
            return source
        try:
            with source.open() as file:
                return replace(source, content=_limited(gzip.GzipFile(fileobj=file), source.name))
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{source.name} is compressed, and damaged ({error}). Save it again.") from error

    @property
    def size(self) -> int:
        return self.content.stat().st_size if isinstance(self.content, Path) else len(self.content)

    def open(self) -> IO[bytes]:
        return self.content.open("rb") if isinstance(self.content, Path) else io.BytesIO(self.content)

    def whole(self) -> bytes:
        return self.content.read_bytes() if isinstance(self.content, Path) else self.content

    def starts_with(self, *marks: bytes) -> bool:
        with self.open() as file:
            return file.read(16).startswith(marks)


def _limited(stream: Any, name: str) -> bytes:
    """All of a stream whose length is not known, unless that passes a quarter of the memory allowed."""
    data, most = io.BytesIO(), allowed_bytes() / 4
    while block := stream.read(1 << 24):
        if data.write(block) and data.tell() > most:
            raise InputError(
                f"{name} holds over {most / 1e9:.2g} GB, which is the limit for a pipe or a compressed file. "
                "Pass a plain file, or a sample of its rows."
            )
    return data.getvalue()
