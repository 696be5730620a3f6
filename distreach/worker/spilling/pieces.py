"""Strings of bytes in a file, which lasts for as long as any of them is referred to."""

import os
import tempfile
import weakref
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from distreach.kernel import ReadFailure, WriteFailure
from distreach.stopping import polled


@dataclass
class Traffic:
    """In bytes."""

    written: int = 0
    read: int = 0


class _File:
    def __init__(self, path: Path, traffic: Traffic) -> None:
        self.path, self.traffic = path, traffic
        weakref.finalize(self, path.unlink, missing_ok=True)


class Piece(NamedTuple):
    file: _File
    start: int
    size: int
    checksum: int

    def read(self) -> bytes:
        try:
            with self.file.path.open("rb", buffering=0) as stream:
                data = os.pread(stream.fileno(), self.size, self.start)
        except OSError as error:
            raise ReadFailure(error.strerror) from error
        if len(data) != self.size or zlib.crc32(data) != self.checksum:
            raise ReadFailure("a file has been damaged")
        self.file.traffic.read += self.size
        return data


def written(folder: Path, strings: Iterable[memoryview], traffic: Traffic) -> list[Piece]:
    pieces = []
    try:
        descriptor, name = tempfile.mkstemp(prefix="trail-", dir=folder)
        file = _File(Path(name), traffic)
        with os.fdopen(descriptor, "wb") as stream:
            for string in polled(strings):
                pieces.append(Piece(file, stream.tell(), string.nbytes, zlib.crc32(string)))
                traffic.written += stream.write(string)
    except OSError as error:
        raise WriteFailure(error.strerror) from error
    return pieces
