"""A Unix socket that carries Python values between two of a search's processes on one machine.

Values are pickled, so the sockets must lie in a folder that only their user can enter.
"""

import io
import pickle
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_BUFFER_BYTES = 4 * 2**20


class Line:
    """Any call raises OSError once the other end is gone.

    If the socket has a timeout, each one that passes calls `watch`, which may raise to give up.
    """

    def __init__(self, connected: socket.socket) -> None:
        self._socket = connected
        with suppress(OSError):
            connected.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, value: object, watch: Callable[[], None] = lambda: None) -> None:
        """On return, the other end can read all of it without waiting."""
        pickle.dump(value, _Stream(self._socket, watch), pickle.HIGHEST_PROTOCOL)

    def receive(self, watch: Callable[[], None] = lambda: None) -> Any:
        return pickle.load(_Stream(self._socket, watch))

    def close(self) -> None:
        # Unlike closing, this ends the line even while another thread waits on it.
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()


class _Stream(io.RawIOBase):
    """Through this, pickle moves a column without copying it, and reads no more than a value."""

    def __init__(self, connected: socket.socket, watch: Callable[[], None]) -> None:
        self._socket = connected
        self._watch = watch

    def write(self, data: Any) -> int:
        # The calling program may have asked to be ended by SIGPIPE.
        flags = getattr(socket, "MSG_NOSIGNAL", 0)
        return self._move(lambda rest: self._socket.send(rest, flags), data)

    def readinto(self, buffer: Any) -> int:
        return self._move(self._socket.recv_into, buffer)

    def _move(self, some: Callable[[memoryview], int], buffer: Any) -> int:
        rest = memoryview(buffer).cast("B")
        size = len(rest)
        while rest:
            try:
                count = some(rest)
            except TimeoutError:
                self._watch()
                continue
            if not count:
                raise ConnectionResetError("the other end hung up")
            rest = rest[count:]
        return size


def dial(path: str, timeout: float | None = None) -> Line:
    end = socket.socket(socket.AF_UNIX)
    try:
        end.settimeout(timeout)
        end.connect(path)
    except OSError:
        end.close()
        raise
    return Line(end)
