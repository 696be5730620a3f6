"""An actor's direct lines to its coordinator and its peers, when all are on one machine.

A call through Ray takes milliseconds from the very cores that the search runs on.
"""

import selectors
import socket
from concurrent.futures import Future
from typing import Any

from distreach.worker.line import Line, dial
from distreach.worker.mailbox import Mailbox
from distreach.worker.messages import Columns
from distreach.worker.protocol import Stamp, unreachable
from distreach.worker.runner import Runner


class Switchboard:
    """All workers listen, then the coordinator dials, then all workers dial, and then all serve."""

    def __init__(self, worker: int, paths: list[str]) -> None:
        self._worker = worker
        self._paths = paths
        self._peers: dict[int, Line] = {}
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(paths[worker])
        self._listener.listen(len(paths))

    def dial_peers(self) -> None:
        self._peers = {w: dial(path) for w, path in enumerate(self._paths) if w != self._worker}

    def serve(self, mailbox: Mailbox, runner: Runner) -> None:
        """Take mail and calls until the coordinator hangs up."""
        with self._listener:
            lines = [Line(self._listener.accept()[0]) for _ in self._paths]
        _serve(lines, mailbox, runner)

    def send(self, peer: int, stamp: Stamp, batch: Columns) -> None:
        try:
            self._peers[peer].send((stamp, batch))
        except OSError:
            raise unreachable(self._worker, peer) from None

    def settle(self) -> None:
        """What was sent lies in the receiver's socket, which it empties before it takes a call."""


def _serve(lines: list[Line], mailbox: Mailbox, runner: Runner) -> None:
    """Whatever goes wrong here ends the coordinator's line, so that it never waits in vain."""
    coordinator = lines[0]

    def answer(future: Future[Any]) -> None:
        try:
            error = future.exception()
            coordinator.send((error, None if error else future.result()))
        except Exception:
            coordinator.close()

    try:
        with selectors.DefaultSelector() as selector:
            for line in lines:
                selector.register(line, selectors.EVENT_READ, line)
            call = None
            while True:
                ready = selector.select(0 if call else None)
                if call and not ready:
                    runner.submit(*call).add_done_callback(answer)
                    call = None
                for key, _ in ready:
                    if key.data is coordinator:
                        call = coordinator.receive()
                        continue
                    try:
                        mailbox.deliver(*key.data.receive())
                    except OSError:
                        selector.unregister(key.data)
    except OSError:
        pass
    finally:
        for line in lines:
            line.close()
