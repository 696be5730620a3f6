"""An actor as Ray sees it, and its post.

This module travels by value and imports the rest of distreach only inside its functions, so that a
node with no distreach, or with another build, can still say so.
"""

import os
import sys
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

import ray

if TYPE_CHECKING:
    from distreach.backends.direct_post import Address
    from distreach.transport.commands import Command
    from distreach.transport.mail import Pieces
    from distreach.worker.state import Seat

_PIECE_BYTES = 96 * 2**10
"""Ray keeps an argument of up to 100 KiB in its call, which costs less than its object store."""


class RayActor:
    """One thread obeys. The others take letters and answer pings meanwhile."""

    def __init__(self, stray_path: str | None) -> None:
        # Ray puts the driver's working directory first, where a checkout would hide the package.
        if stray_path in sys.path:
            sys.path.remove(stray_path)

    def identify(self, build: str) -> tuple[str, str, str]:
        """The Ray node, the machine, and what is wrong with the software there, if anything."""
        place = ray.get_runtime_context().get_node_id(), os.uname().nodename
        try:
            import distreach.backends.build
            import distreach.checkpoint.frames
            import distreach.worker.locality
        except ImportError as error:
            return *place, f"has no working distreach, or an older one ({error})"
        own = distreach.backends.build.build_digest()
        return *place, "" if own == build else f"has another build of distreach ({own})"

    def listen(self, secret: bytes) -> "Address | None":
        """Where peers can send letters directly. With TLS on, they must stay in Ray's calls."""
        from distreach.backends.direct_post import listen, receive

        if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
            return None
        try:
            listener = listen(ray.util.get_node_ip_address())  # type: ignore[no-untyped-call]
        except OSError:
            return None
        receive(listener, secret, self.deliver)
        host, port, *_ = listener.getsockname()
        return host, port

    def sit(
        self, seat: "Seat", peers: list[Any], addresses: "list[Address | None]", secret: bytes
    ) -> None:
        from distreach.backends.direct_post import DirectPost
        from distreach.transport.mail import Mail
        from distreach.worker.actor import Actor

        if len(peers) > 1:
            post = DirectPost(seat.actor, addresses, secret, _RayPost(seat.actor, peers))
            self._mail = Mail(seat.actor, len(peers), post)
        self._actor = Actor(seat, self._mail if len(peers) > 1 else None)

    def obey(self, command: "Command[Any]") -> Any:
        return self._actor.obey(command)

    def remove_files(self) -> None:
        if hasattr(self, "_actor"):
            self._actor.remove_files()

    def deliver(self, *pieces: bytes) -> None:
        self._mail.deliver(b"".join(pieces))

    def letters_to(self, peer: int) -> int:
        return self._mail.letters_to(peer)

    def ping(self) -> None:
        """Answering is all."""


class _RayPost:
    def __init__(self, actor: int, peers: list[Any]) -> None:
        self._actor = actor
        self._peers = peers

    def send(self, peer: int, pieces: "Pieces") -> None:
        envelope = b"".join(pieces)
        starts = range(0, len(envelope), _PIECE_BYTES)
        self._peers[peer].deliver.remote(*(envelope[at : at + _PIECE_BYTES] for at in starts))

    def ask_sent(self, peer: int) -> Future[int]:
        sent: Future[int] = self._peers[peer].letters_to.remote(self._actor).future()
        return sent


def visit(route: list[str]) -> Any:
    """Start a task that hops from Ray node to Ray node, and so ends only if their links work."""
    options = {"num_cpus": 0, "max_retries": 0, "label_selector": {"ray.io/node-id": route[0]}}
    return ray.remote(_hop).options(**options).remote(route[1:])


def _hop(onward: list[str]) -> None:
    if onward:
        ray.get(visit(onward))


def call(stray_path: str | None, build: str, shared: bytes, arguments: tuple[Any, ...]) -> Any:
    """A task. `shared` is a pickled function with its first argument, from that build."""
    import pickle

    _, host, problem = RayActor(stray_path).identify(build)
    if problem:
        raise RuntimeError(f"the Ray node {host} {problem}; install this build on every node")
    function, first = pickle.loads(shared)
    return function(first, *arguments)
