"""A shard as a Ray actor.

This module travels by value and imports the rest of distreach only inside its functions, so that a
node with no distreach, or with another version, can still say so.
"""

import os
import sys
from typing import TYPE_CHECKING, Any

import ray

if TYPE_CHECKING:
    from distreach.worker.protocol import Assignment, Stamp


class Actor:
    """One thread waits for the shard. The others take deliveries and answer pings meanwhile."""

    def __init__(self, stray_path: str | None) -> None:
        # Ray puts the driver's working directory first, where a checkout would hide the package.
        if stray_path in sys.path:
            sys.path.remove(stray_path)

    def identify(self, version: str) -> tuple[str, str, str]:
        """The Ray node, the machine, and what is wrong with the software there, if anything."""
        place = ray.get_runtime_context().get_node_id(), os.uname().nodename
        try:
            import distreach

            if distreach.__version__ != version:
                return *place, f"has distreach {distreach.__version__}"
            import distreach.kernel._native
            import distreach.worker.messages
        except (ImportError, AttributeError) as error:
            return *place, f"has no working distreach ({error})"
        return *place, ""

    def listen(self, worker: int, paths: list[str]) -> None:
        from distreach.worker.switchboard import Switchboard

        self._switchboard = Switchboard(worker, paths)

    def dial_peers(self) -> None:
        self._switchboard.dial_peers()

    def begin(self, assignment: "Assignment", peers: list[Any] | None) -> None:
        """Without `peers`, calls and mail take the switchboard's lines."""
        from distreach.worker.mailbox import Mailbox
        from distreach.worker.ray_post import RayPost
        from distreach.worker.runner import Runner
        from distreach.worker.shard import Shard

        post = self._switchboard if peers is None else RayPost(assignment.worker, peers)
        self._mailbox = Mailbox(assignment.worker, post)
        self._runner = Runner(Shard(assignment, self._mailbox))

    def serve(self) -> None:
        self._switchboard.serve(self._mailbox, self._runner)

    def call(self, method: str, *arguments: Any) -> Any:
        return self._runner.submit(method, arguments).result()

    def deliver(self, stamp: "Stamp", envelope: bytes) -> None:
        from distreach.worker.messages import unpack

        self._mailbox.deliver(stamp, unpack(envelope))

    def ping(self) -> None:
        """Answering is all."""


def visit(route: list[str]) -> Any:
    """Start a task that hops from Ray node to Ray node, and so ends only if their links work."""
    options = {"num_cpus": 0, "max_retries": 0, "label_selector": {"ray.io/node-id": route[0]}}
    return ray.remote(_hop).options(**options).remote(route[1:])


def _hop(onward: list[str]) -> None:
    if onward:
        ray.get(visit(onward))
