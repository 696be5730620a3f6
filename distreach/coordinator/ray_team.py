"""A team of Ray actors: calls to them, and the detection of one that dies or falls silent."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError
from ray.util.placement_group import PlacementGroup, remove_placement_group
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

import distreach
from distreach.coordinator.connection import stray_path
from distreach.coordinator.stops import Stop
from distreach.coordinator.team import WATCH_SECONDS, Calls, Watch, step_seconds, usable_cores
from distreach.coordinator.wiring import HungUp, Wiring
from distreach.model.errors import DistreachError
from distreach.worker import actor
from distreach.worker.protocol import SILENCE_SECONDS, Assignment, WorkerLost

cloudpickle.register_pickle_by_value(actor)  # type: ignore[no-untyped-call]

_START_SECONDS = 60
"""How long to wait for one more actor to come up."""
_PING_POLLS = 20


def cluster_nodes() -> list[dict[str, Any]]:
    return list(ray.nodes())  # type: ignore[no-untyped-call]


class RayTeam:
    def __init__(self, workers: int, group: PlacementGroup | None) -> None:
        """With a group, each actor takes one of its CPUs. Without, they share this machine's."""
        self.hosts = ["a node"] * workers
        self.nodes: list[str] = []
        self._cores = workers if group else usable_cores()
        self.step_seconds = step_seconds(workers, self._cores)
        self.own_cores = workers <= self._cores
        self._group = group
        self._wiring = Wiring()
        self._services: list[Future[None]] = []
        """The call in which each actor serves its lines. It fails when Ray gives the actor up."""
        # Ray never restarts these actors or repeats a call: either would corrupt a search.
        remote: Any = ray.remote(max_restarts=0, max_task_retries=0)(actor.Actor)
        self._actors = [
            remote.options(
                max_concurrency=3,
                num_cpus=1 if group else 0,
                scheduling_strategy=PlacementGroupSchedulingStrategy(group, worker)
                if group
                else "DEFAULT",
            ).remote(stray_path())
            for worker in range(workers)
        ]

    def begin(self, assignment: Assignment, watch: Watch) -> None:
        """Wait for the actors, check their nodes' software, and give each its shard."""
        version = distreach.__version__
        asked = {worker: each.identify.remote(version) for worker, each in enumerate(self._actors)}
        identities = list(self._gather(asked, watch, starting=True).values())
        addresses = {node["NodeID"]: node["NodeManagerAddress"] for node in cluster_nodes()}
        self.nodes = [node for node, *_ in identities]
        self.hosts = [addresses[node] if self._group else name for node, name, *_ in identities]
        for host, (_, _, problem) in zip(self.hosts, identities, strict=True):
            if problem:
                raise DistreachError(
                    f"the Ray node {host} {problem}; install distreach {version} on every node"
                )
        together = set(self.nodes) == {ray.get_runtime_context().get_node_id()}
        direct = together and self._wiring.lay(self._actors, lambda c: self._gather(c, watch))
        self.step_seconds = step_seconds(len(self._actors), self._cores, direct)
        peers = None if direct else self._actors
        neighbours = Counter(name for _, name, *_ in identities)
        begun = {
            worker: self._actors[worker].begin.remote(
                assignment._replace(worker=worker, neighbours=neighbours[name]), peers
            )
            for worker, (_, name, *_) in enumerate(identities)
        }
        self._gather(begun, watch, starting=True)
        if direct:
            self._services = [each.serve.remote().future() for each in self._actors]

    def call(self, method: str, calls: Calls, watch: Watch) -> dict[int, Any]:
        if self._services:
            return self._call_directly(method, calls, watch)
        asked = {w: self._actors[w].call.remote(method, *calls[w]) for w in calls}
        return self._gather(asked, watch)

    def close(self) -> None:
        self._wiring.close()
        for each in self._actors:
            ray.kill(each)
        if self._group is not None:
            remove_placement_group(self._group)

    def _call_directly(self, method: str, calls: Calls, watch: Watch) -> dict[int, Any]:
        for worker, service in enumerate(self._services):
            if service.done() and (error := service.exception()) is not None:
                raise self._translate(error, worker) from None
        # A worker that was not called can still hold up one that sends to it.
        poll = self._vigil(watch, lambda: range(len(self._actors)))
        try:
            return self._wiring.call(method, calls, poll)
        except HungUp as hung:
            # Only Ray knows whether it ended the actor for lack of memory.
            self._gather({hung.worker: self._actors[hung.worker].ping.remote()}, watch)
            raise WorkerLost(f"{self._name(hung.worker)} hung up") from None

    def _gather(
        self, asked: Mapping[int, Any], watch: Watch, starting: bool = False
    ) -> dict[int, Any]:
        futures: dict[Future[Any], int] = {asked[worker].future(): worker for worker in asked}
        waiting = set(futures)
        poll = self._vigil(watch, lambda: () if starting else [futures[f] for f in waiting])
        fruitless = 0
        while True:
            done, waiting = wait(waiting, WATCH_SECONDS, FIRST_EXCEPTION)
            for future in done:
                if (error := future.exception()) is not None:
                    raise self._translate(error, futures[future]) from None
            if not waiting:
                return {worker: future.result() for future, worker in futures.items()}
            poll()
            fruitless = 0 if done else fruitless + 1
            if starting and fruitless * WATCH_SECONDS > _START_SECONDS:
                raise WorkerLost(f"no worker started within {_START_SECONDS} s")

    def _vigil(self, watch: Watch, awaited: Callable[[], Iterable[int]]) -> Watch:
        """A step may take any time, but a worker that is alive answers a ping during it.

        Polls are counted, not timed: a driver that was suspended blames nobody.
        """
        pings: dict[int, tuple[Future[None], int]] = {}
        polls = 0

        def poll() -> None:
            nonlocal polls
            watch()
            polls += 1
            for worker in () if polls % _PING_POLLS else awaited():
                ping, sent = pings.get(worker, (None, 0))
                if ping is None or ping.done():
                    pings[worker] = (self._actors[worker].ping.remote().future(), polls)
                elif (polls - sent) * WATCH_SECONDS >= SILENCE_SECONDS:
                    raise WorkerLost(f"{self._name(worker)} was silent for {SILENCE_SECONDS} s")

        return poll

    def _translate(self, error: BaseException, worker: int) -> BaseException:
        if isinstance(error, RayTaskError):
            error = error.cause
        if isinstance(error, OutOfMemoryError):
            return Stop("limit", f"Ray ended {self._name(worker)} for lack of memory")
        if isinstance(error, RayError):
            return WorkerLost(f"{self._name(worker)} was lost ({type(error).__name__})")
        return error

    def _name(self, worker: int) -> str:
        return f"worker {worker} on {self.hosts[worker]}"
