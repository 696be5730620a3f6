"""The actors of one attempt at a search, and the team of one that lives in this process."""

import os
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, Protocol

from distreach.transport.commands import Answer, Command
from distreach.worker.actor import Actor
from distreach.worker.state import Seat

Watch = Callable[[], None]
"""Called again and again during a wait, which it may end by raising."""
WATCH_SECONDS = 0.05


class Demand(NamedTuple):
    """What a search asks of Ray."""

    workers: int | None = None
    """None is one for each CPU."""
    actors: int | None = None
    """None is one for each node."""
    max_memory: int | None = None
    wait: float = 0.0
    """The seconds for which missing CPUs are awaited."""
    spill: Path | None = None


class Team(Protocol):
    shares: tuple[int, ...]
    """Each actor's number of workers."""
    hosts: list[str]
    """Where each actor runs."""

    def ask(self, commands: Mapping[int, Command[Answer]], watch: Watch) -> dict[int, Answer]:
        """Have some actors obey at once, or raise ActorLost."""

    def outgrown(self) -> bool:
        """Whether nodes have joined the cluster, which a new team would include."""

    def close(self) -> None: ...


class LocalTeam:
    """One actor, whose first thread is the caller's."""

    def __init__(self, workers: int, max_memory: int | None, spill: Path | None = None) -> None:
        self.shares: tuple[int, ...] = (workers,)
        self.hosts = [os.uname().nodename]
        self._actors = [Actor(Seat(0, self.shares, max_memory, spill))]

    def ask(self, commands: Mapping[int, Command[Answer]], watch: Watch) -> dict[int, Answer]:
        return {actor: self._actors[actor].obey(commands[actor]) for actor in commands}

    def outgrown(self) -> bool:
        return False

    def close(self) -> None:
        while self._actors:
            self._actors.pop().close()


def even_shares(workers: int, actors: int) -> tuple[int, ...]:
    return tuple(workers // actors + (actor < workers % actors) for actor in range(actors))


def dealt_shares(workers: int, room: Mapping[str, int]) -> dict[str, int]:
    """Deal workers out in turn to the nodes that still have room for one."""
    turns = sorted((n, place, node) for place, node in enumerate(room) for n in range(room[node]))
    return Counter(node for *_, node in turns[:workers])
