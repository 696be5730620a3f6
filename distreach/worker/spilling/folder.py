"""An actor's own folder within the one that the user names.

It is locked for as long as the actor lives. So one whose lock is free was left by a killed run.
"""

import fcntl
import os
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from distreach.model.errors import DistreachError

_PREFIX = "distreach-spill-"
_LOCK = "lock"


class Folder:
    def __init__(self, parent: Path) -> None:
        self.described = f"{parent} on {os.uname().nodename}"
        self._open_files = ExitStack()
        try:
            parent.mkdir(parents=True, exist_ok=True)
            _clear_abandoned(parent)
            self.path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
        except OSError as error:
            raise self._refusal(error) from error
        try:
            self._lock()
        except OSError as error:
            self.close()
            raise self._refusal(error) from error

    def remove(self) -> None:
        """Return at once. The system frees the space when the files close, which can take long."""
        with suppress(OSError):
            for file in self.path.iterdir():
                self._open_files.callback(os.close, os.open(file, os.O_RDONLY))
        _remove(self.path)

    def close(self) -> None:
        self._open_files.close()
        _remove(self.path)

    def _lock(self) -> None:
        """The file gets its name only once it is locked, or another run could clear the folder."""
        descriptor, name = tempfile.mkstemp(dir=self.path)
        self._open_files.callback(os.close, descriptor)
        with suppress(OSError):  # Where nothing can be locked, no folder counts as abandoned.
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            Path(name).rename(self.path / _LOCK)

    def _refusal(self, error: OSError) -> DistreachError:
        cause = "it is not a directory" if isinstance(error, FileExistsError) else error.strerror
        return DistreachError(f"cannot spill to {self.described}: {cause}")


def _clear_abandoned(parent: Path) -> None:
    for folder in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError), (folder / _LOCK).open("r+b") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not folder.is_symlink():
                _remove(folder)


def _remove(folder: Path) -> None:
    """The lock goes last, so that the next run can finish what a killed one has begun here."""
    with suppress(OSError):
        for file in sorted(folder.iterdir(), key=lambda file: file.name == _LOCK):
            file.unlink(missing_ok=True)
        folder.rmdir()
