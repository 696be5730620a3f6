"""A team of Ray actors: calls to them, and the detection of one that dies or falls silent."""

import os
import sys
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from pathlib import Path
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError
from ray.util.placement_group import PlacementGroup, remove_placement_group
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from distreach.backends import ray_actor
from distreach.backends.build import build_digest
from distreach.backends.team import WATCH_SECONDS, Demand, Watch
from distreach.model.errors import DistreachError
from distreach.transport.commands import ActorLost, Answer, Command, Exhausted
from distreach.transport.mail import SILENCE_SECONDS
from distreach.worker.state import Seat

cloudpickle.register_pickle_by_value(ray_actor)  # type: ignore[no-untyped-call]

_START_SECONDS = 60
"""How long to wait for one more actor to come up."""
_PING_POLLS = 20
_REMOVAL_SECONDS = 1.2
"""How long an actor gets to remove its files. What it leaves, the next run on its host clears."""


def cluster_nodes() -> list[dict[str, Any]]:
    return list(ray.nodes())  # type: ignore[no-untyped-call]


class UnfitNode(DistreachError):
    def __init__(self, message: str, node: str) -> None:
        super().__init__(message)
        self.node = node


class RayTeam:
    def __init__(self, shares: tuple[int, ...], group: PlacementGroup | None = None) -> None:
        """A group holds the workers' CPUs, in a bundle for each actor."""
        self.shares = shares
        self.hosts = ["a node"] * len(shares)
        self.nodes: list[str] = []
        self._group = group
        self._has_files = False
        # Ray never restarts these actors or repeats a call: either would corrupt a search.
        remote: Any = ray.remote(max_restarts=0, max_task_retries=0)(ray_actor.RayActor)
        self._actors = [
            remote.options(
                max_concurrency=3,
                enable_task_events=False,
                num_cpus=1 if group else 0,
                scheduling_strategy=group and PlacementGroupSchedulingStrategy(group, actor),
            ).remote(stray_path())
            for actor in range(len(shares))
        ]

    def begin(self, demand: Demand, watch: Watch) -> None:
        """Wait for the actors, check their nodes' software, and give each its seat."""
        build = build_digest()
        asked = {actor: each.identify.remote(build) for actor, each in enumerate(self._actors)}
        identities = list(self._gather(asked, watch, starting=True).values())
        addresses = {node["NodeID"]: node["NodeManagerAddress"] for node in cluster_nodes()}
        self.nodes = [node for node, *_ in identities]
        self.hosts = [addresses[node] if self._group else name for node, name, *_ in identities]
        for host, (node, _, problem) in zip(self.hosts, identities, strict=True):
            if problem:
                advice = f"install this build ({build}) on every node"
                raise UnfitNode(f"the Ray node {host} {problem}; {advice}", node)
        neighbours = Counter(name for _, name, _ in identities)
        secret = os.urandom(32)
        asked = {actor: each.listen.remote(secret) for actor, each in enumerate(self._actors)}
        post = [*self._gather(asked, watch, starting=True).values()], secret
        self._has_files = demand.spill is not None
        seated = {
            actor: self._actors[actor].sit.remote(
                Seat(actor, self.shares, demand.max_memory, demand.spill, neighbours[name]),
                self._actors,
                *post,
            )
            for actor, (_, name, _) in enumerate(identities)
        }
        self._gather(seated, watch, starting=True)

    def ask(self, commands: Mapping[int, Command[Answer]], watch: Watch) -> dict[int, Answer]:
        asked = {a: self._actors[a].obey.remote(commands[a]) for a in commands}
        return self._gather(asked, watch)

    def close(self) -> None:
        if self._has_files:
            wait([each.remove_files.remote().future() for each in self._actors], _REMOVAL_SECONDS)
        for each in self._actors:
            ray.kill(each)
        if self._group is not None:
            remove_placement_group(self._group)

    def _gather(
        self, asked: Mapping[int, Any], watch: Watch, starting: bool = False
    ) -> dict[int, Any]:
        """A command may take any time, but an actor that is alive answers a ping during it.

        Polls are counted, not timed: a driver that was suspended blames nobody.
        """
        futures: dict[Future[Any], int] = {asked[actor].future(): actor for actor in asked}
        waiting = set(futures)
        pings: dict[int, tuple[Future[None], int]] = {}
        polls = answered = 0
        while True:
            done, waiting = wait(waiting, WATCH_SECONDS, FIRST_EXCEPTION)
            for future in done:
                if (error := future.exception()) is not None:
                    raise self._translate(error, futures[future]) from None
            if not waiting:
                return {actor: future.result() for future, actor in futures.items()}
            watch()
            polls += 1
            answered = polls if done else answered
            if starting and (polls - answered) * WATCH_SECONDS > _START_SECONDS:
                raise ActorLost(f"no actor started within {_START_SECONDS} s")
            for actor in (
                () if starting or polls % _PING_POLLS else map(futures.__getitem__, waiting)
            ):
                ping, sent = pings.get(actor, (None, 0))
                if ping is None or ping.done():
                    pings[actor] = self._actors[actor].ping.remote().future(), polls
                elif (polls - sent) * WATCH_SECONDS >= SILENCE_SECONDS:
                    raise ActorLost(f"{self._name(actor)} was silent for {SILENCE_SECONDS} s")

    def _translate(self, error: BaseException, actor: int) -> BaseException:
        if isinstance(error, RayTaskError):
            error = error.cause
        if isinstance(error, OutOfMemoryError):
            return Exhausted(f"Ray ended {self._name(actor)} for lack of memory")
        if isinstance(error, RayError):
            return ActorLost(f"{self._name(actor)} was lost ({type(error).__name__})")
        return error

    def _name(self, actor: int) -> str:
        return f"actor {actor} on {self.hosts[actor]}"


def stray_path() -> str | None:
    """The working directory, which Ray adds to its workers' path, unless it is on this one's."""
    here = Path.cwd()
    return None if any(Path(entry).resolve() == here for entry in sys.path) else str(here)
