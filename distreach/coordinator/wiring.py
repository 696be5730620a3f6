"""The coordinator's direct lines to a team of actors on its own machine.

Ray still starts, watches and ends the actors. Only the search's own calls and mail go past it.
"""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from distreach.coordinator.team import WATCH_SECONDS, Calls, Watch
from distreach.worker.line import Line, dial

MOST_WORKERS = 128
"""Every pair of workers needs two lines."""


class HungUp(Exception):
    def __init__(self, worker: int) -> None:
        self.worker = worker


class Wiring:
    def __init__(self) -> None:
        self._lines: list[Line] = []

    def lay(self, actors: Sequence[Any], gather: Callable[[Mapping[int, Any]], object]) -> bool:
        """Return whether it could be done. The actors may belong to another user, for one."""
        if len(actors) > MOST_WORKERS:
            return False
        try:
            with tempfile.TemporaryDirectory(prefix="dr-") as folder:
                paths = [f"{folder}/{worker}" for worker in range(len(actors))]
                gather({w: each.listen.remote(w, paths) for w, each in enumerate(actors)})
                for path in paths:
                    self._lines.append(dial(path, WATCH_SECONDS))
                gather({w: each.dial_peers.remote() for w, each in enumerate(actors)})
        except OSError:
            return False
        return True

    def call(self, method: str, calls: Calls, watch: Watch) -> dict[int, Any]:
        answers = {}
        try:
            for worker in calls:
                self._lines[worker].send((method, calls[worker]), watch)
            for worker in calls:
                answers[worker] = self._lines[worker].receive(watch)
        except OSError:
            raise HungUp(worker) from None
        finally:
            # An answer that was left unread must never pass for that of a later call.
            if len(answers) < len(calls):
                self.close()
        for error, _ in answers.values():
            if error is not None:
                raise error
        return {worker: answer for worker, (_, answer) in answers.items()}

    def close(self) -> None:
        for line in self._lines:
            line.close()
