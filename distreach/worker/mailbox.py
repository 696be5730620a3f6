"""A shard's traffic with its peers: what has come in, and the count of what went each way."""

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol

from distreach.worker.protocol import Mail, Stamp

if TYPE_CHECKING:
    from distreach.worker.messages import Columns


class Post(Protocol):
    """The way to the other shards."""

    def send(self, peer: int, stamp: Stamp, envelope: bytes) -> None: ...

    def settle(self) -> None:
        """Return once a receiver's next step will find all that was sent, or raise WorkerLost."""


class Mailbox:
    def __init__(self, worker: int, post: Post) -> None:
        self._worker = worker
        self._post = post
        self._arrived: deque[tuple[Stamp, bytes]] = deque()
        self._held: list[tuple[Stamp, bytes]] = []
        self._sent: dict[int, Mail] = {}
        self._serial = 0
        self.received = Mail()
        self.bytes_sent = 0

    def deliver(self, stamp: Stamp, envelope: bytes) -> None:
        """Queue a message. Unlike the other methods, any thread may call this at any time."""
        self._arrived.append((stamp, envelope))

    def backlog(self) -> int:
        """The bytes that wait to be taken."""
        self._collect()
        return sum(len(envelope) for _, envelope in self._held)

    def take(self, before: int) -> "Iterator[Columns]":
        """The batches sent before that step, in an order that the network has no say in."""
        self._collect()
        self._held.sort(reverse=True)
        while self._held and self._held[-1][0][0] < before:
            from distreach.worker.messages import unpack

            batch = unpack(self._held.pop()[1])
            self.received = self.received.plus(_amount(batch))
            yield batch

    def send(self, peer: int, step: int, batch: "Columns") -> None:
        from distreach.worker.messages import pack

        envelope = pack(batch)
        self._serial += 1
        self.bytes_sent += len(envelope)
        self._sent[peer] = self._sent.get(peer, Mail()).plus(_amount(batch))
        self._post.send(peer, (step, self._worker, self._serial), envelope)

    def settle(self) -> dict[int, Mail]:
        """Wait until the step's messages have arrived. Return what each peer was sent."""
        self._post.settle()
        sent, self._sent = self._sent, {}
        return sent

    def _collect(self) -> None:
        while self._arrived:
            self._held.append(self._arrived.popleft())


def _amount(batch: "Columns") -> Mail:
    return Mail(1, len(batch["keys"]))
