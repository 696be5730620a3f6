"""The shards of one attempt at a search, and the two teams that live in this process."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from distreach.worker.mailbox import Mailbox
from distreach.worker.protocol import Assignment, Stamp
from distreach.worker.shard import Shard

if TYPE_CHECKING:
    from concurrent.futures import Future

    from distreach.worker.messages import Columns

Calls = Mapping[int, tuple[Any, ...]]
"""The arguments for each worker that is called."""
Watch = Callable[[], None]
"""Called again and again during a wait, which it may end by raising."""
WATCH_SECONDS = 0.05
_STEP_SECONDS = 0.4
_DIRECT_STEP_SECONDS = 0.1
"""Without Ray's calls a step is cheap, and a worker that runs out of work is noticed sooner."""
_SECONDS_PER_PEER = 0.01


class Team(Protocol):
    hosts: list[str]
    """Where each worker runs."""
    step_seconds: float
    """Long enough to hide the wait at a step's end, and short enough to stop promptly."""
    own_cores: bool
    """Whether each worker has a core, which is idle while it waits."""

    def call(self, method: str, calls: Calls, watch: Watch) -> dict[int, Any]:
        """Run a method of `Shard` on several workers at once, or raise WorkerLost."""

    def close(self) -> None: ...


class _DirectPost:
    def __init__(self) -> None:
        self.mailboxes: list[Mailbox] = []

    def send(self, peer: int, stamp: Stamp, batch: "Columns") -> None:
        self.mailboxes[peer].deliver(stamp, batch)

    def settle(self) -> None:
        """Sending has already delivered."""


class InlineTeam:
    """One shard, in the caller's thread."""

    def __init__(self, assignment: Assignment) -> None:
        self.hosts = [os.uname().nodename]
        self.step_seconds = 0.1
        self.own_cores = True
        self._shards = [Shard(assignment, Mailbox(0, _DirectPost()))]

    def call(self, method: str, calls: Calls, watch: Watch) -> dict[int, Any]:
        return {worker: getattr(self._shards[worker], method)(*calls[worker]) for worker in calls}

    def close(self) -> None:
        self._shards.clear()


class ThreadTeam:
    """Any number of shards. If there are more than cores, they take turns on a thread for each."""

    def __init__(self, assignment: Assignment, workers: int) -> None:
        from concurrent.futures import ThreadPoolExecutor

        from distreach.worker.runner import Runner

        if workers > 1:
            # Otherwise the first message would load numpy, while the other shards wait.
            import distreach.worker.messages  # noqa: F401

        threads = min(workers, usable_cores())
        self.hosts = [os.uname().nodename] * workers
        self.step_seconds = step_seconds(workers, threads, direct=True)
        self.own_cores = threads == workers
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="distreach")
        post = _DirectPost()
        post.mailboxes += (Mailbox(worker, post) for worker in range(workers))
        shared = assignment._replace(housemates=workers, neighbours=workers)
        self._post = post
        self._shards = [
            Shard(shared._replace(worker=worker), mailbox)
            for worker, mailbox in enumerate(post.mailboxes)
        ]
        self._runners = list(map(Runner, self._shards)) if self.own_cores else []

    def call(self, method: str, calls: Calls, watch: Watch) -> dict[int, Any]:
        from concurrent.futures import wait

        futures = {worker: self._submit(worker, method, calls[worker]) for worker in calls}
        while wait(futures.values(), WATCH_SECONDS).not_done:
            watch()
        return {worker: future.result() for worker, future in futures.items()}

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        while self._runners:
            self._runners.pop().close()
        self._shards.clear()
        self._post.mailboxes.clear()

    def _submit(self, worker: int, method: str, arguments: tuple[Any, ...]) -> "Future[Any]":
        if self._runners:
            return self._runners[worker].submit(method, arguments)
        return self._pool.submit(getattr(self._shards[worker], method), *arguments)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def step_seconds(workers: int, cores: int, direct: bool = False) -> float:
    """A worker's time slice: shorter where several share a core, longer with many peers to mail."""
    if workers > cores:
        return max(_STEP_SECONDS * cores / workers, _STEP_SECONDS / 8)
    shortest = _DIRECT_STEP_SECONDS if direct else _STEP_SECONDS
    return min(max(shortest, workers * _SECONDS_PER_PEER), 5 * _STEP_SECONDS)
