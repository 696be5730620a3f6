"""A shard's traffic with its peers: what has come in, and the count of what went each way."""

from collections import deque
from collections.abc import Iterator
from operator import itemgetter
from typing import TYPE_CHECKING, Protocol

from distreach.worker.protocol import Mail, Stamp

if TYPE_CHECKING:
    from distreach.worker.messages import Columns


class Post(Protocol):
    """The way to the other shards."""

    def send(self, peer: int, stamp: Stamp, batch: "Columns") -> None: ...

    def settle(self) -> None:
        """Return once a receiver's next step will find all that was sent, or raise WorkerLost."""


class Mailbox:
    def __init__(self, worker: int, post: Post) -> None:
        self._worker = worker
        self._post = post
        self._arrived: deque[tuple[Stamp, Columns]] = deque()
        self._held: list[tuple[Stamp, Columns]] = []
        self._sent: dict[int, Mail] = {}
        self._serial = 0
        self.received = Mail()
        self.bytes_sent = 0

    def deliver(self, stamp: Stamp, batch: "Columns") -> None:
        """Queue a message. Unlike the other methods, any thread may call this at any time."""
        self._arrived.append((stamp, batch))

    def backlog(self) -> int:
        """The bytes that wait to be taken."""
        self._collect()
        return sum(_size(batch) for _, batch in self._held)

    def take(self, before: int) -> "Iterator[Columns]":
        """The batches sent before that step, in an order that the network has no say in."""
        self._collect()
        self._held.sort(key=itemgetter(0), reverse=True)
        while self._held and self._held[-1][0][0] < before:
            _, batch = self._held.pop()
            self.received = self.received.plus(_amount(batch))
            yield batch

    def send(self, peer: int, step: int, batch: "Columns") -> None:
        self._serial += 1
        self.bytes_sent += _size(batch)
        self._sent[peer] = self._sent.get(peer, Mail()).plus(_amount(batch))
        self._post.send(peer, (step, self._worker, self._serial), batch)

    def settle(self) -> dict[int, Mail]:
        """Wait until the step's messages have arrived. Return what each peer was sent."""
        self._post.settle()
        sent, self._sent = self._sent, {}
        return sent

    def _collect(self) -> None:
        while self._arrived:
            self._held.append(self._arrived.popleft())


def _size(batch: "Columns") -> int:
    return sum(column.nbytes for column in batch.values())


def _amount(batch: "Columns") -> Mail:
    return Mail(1, len(batch["keys"]))
