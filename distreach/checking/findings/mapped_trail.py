"""Holds a trail that does not fit in memory, so that only the pages that are read come into it."""

import mmap
import tempfile
from collections.abc import Iterable
from pathlib import Path

from distreach.coordinator.stops import Shortage


def mapped(pieces: Iterable[tuple[int, bytes]], folder: Path) -> dict[int, memoryview]:
    """The file has no name, and goes with the last of the views."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            places = {first: (file.tell(), file.write(records)) for first, records in pieces}
            file.flush()
            whole = memoryview(mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ))
    except OSError as error:
        raise Shortage(f"could not write to {folder}: {error.strerror}") from error
    return {first: whole[start : start + size] for first, (start, size) in places.items()}
