"""An actor's streams of letters to and from its peers: in order, complete, and with back-pressure.

A letter is an envelope with a batch of nodes or none. Its header numbers it, and says how many of
the receiver's bytes the sender has read. Letters come in *exchanges*, each of which ends with a
closing letter to every peer that takes part. A peer may be one exchange ahead.
"""

import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Protocol

from distreach.transport.commands import ActorLost, Closing
from distreach.transport.envelope import Columns, pack_letter, unpack_letter

Pieces = Sequence[bytes | memoryview]

SILENCE_SECONDS = 10
"""How long an actor may leave a call unanswered that takes it no work."""
_UNREAD_BYTES, _LEAST_UNREAD_BYTES = 32 * 2**20, 4 * 2**20
"""What all of an actor's peers may have sent it and it not read, and what each one may at least."""
_POLL_SECONDS, _POLLS_PER_SECOND = 0.01, 100


class Post(Protocol):
    """The way to the other actors. It may reorder, repeat or lose envelopes."""

    def send(self, peer: int, pieces: Pieces) -> None:
        """Deliver them as one envelope. This may block, and has a thread for each peer."""

    def ask_sent(self, peer: int) -> Future[int]:
        """The peer's `letters_to` this actor."""


def _for_all(closings: Iterable[Closing]) -> Closing:
    *flags, best, highest_rank, work = zip(*closings, strict=True)
    busy, halt, last, took_part = map(any, flags)
    return Closing(busy, halt, last, took_part, min(best), max(highest_rank), sum(work))


@dataclass
class _Stream:
    letters_sent: int = 0
    letters_read: int = 0
    bytes_sent: int = 0
    bytes_read: int = 0
    read_there: int = 0
    read_told: int = 0
    closing: Closing | None = None
    unread: dict[int, tuple[Closing | None, Columns]] = field(default_factory=dict)
    courier: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1))
    """Each peer has its own, so that one which is slow to read holds up no other's letters."""


class Mail:
    def __init__(self, actor: int, actors: int, post: Post) -> None:
        self._actor = actor
        self._post = post
        self._everyone = {peer: _Stream() for peer in range(actors) if peer != actor}
        self._streams = self._everyone
        self._window = max(_UNREAD_BYTES // (actors - 1), _LEAST_UNREAD_BYTES)
        self._arrived: SimpleQueue[tuple[list[int], Columns]] = SimpleQueue()
        self._posting: list[Future[float]] = []
        self._closing: Closing | None = None
        self.letters = self.bytes_sent = 0
        self.seconds = 0.0
        """Processor time in packing and posting."""
        self.idle = 0.0
        """Seconds of waiting for letters, less any for which this process was held up itself."""

    def address(self, actors: Iterable[int] | None) -> None:
        """Have the next exchanges with those actors alone, or with all."""
        among = self._everyone if actors is None else set(actors)
        self._streams = {peer: each for peer, each in self._everyone.items() if peer in among}

    def deliver(self, envelope: bytes) -> None:
        """Any thread may call this and `letters_to`, at any time."""
        self._arrived.put(unpack_letter(envelope))

    def most_unread(self) -> int:
        """About the bytes that can wait here to be read."""
        return self._window * len(self._everyone)

    def letters_to(self, peer: int) -> int:
        return self._everyone[peer].letters_sent

    def congested(self) -> bool:
        """Whether a peer is so far behind that nothing more may be sent."""
        return any(map(self._is_behind, self._streams.values()))

    def halted(self) -> bool:
        """Whether a peer has asked to end the step."""
        return any(stream.closing and stream.closing.halt for stream in self._streams.values())

    def closed(self) -> bool:
        """Whether all that the peers send in this exchange has been taken."""
        return all(stream.closing for stream in self._streams.values())

    def send(self, peer: int, batch: Columns, closing: Closing | None = None) -> None:
        """A thread of its own packs and posts the letter, while the workers compute."""
        stream, size = self._streams[peer], _size(batch)
        header = self._actor, stream.letters_sent, stream.bytes_read, *(closing or ())
        self._posting.append(stream.courier.submit(self._carry, peer, batch, header))
        stream.letters_sent += 1
        stream.bytes_sent += size
        stream.read_told = stream.bytes_read
        self.letters += 1
        self.bytes_sent += size

    def close(self, batches: Mapping[int, Columns], closing: Closing) -> None:
        """Send the exchange's last batches."""
        self._closing = closing
        for peer in self._streams:
            self.send(peer, batches.get(peer, {}), closing)

    def agreed(self) -> Closing:
        """Once `closed`, what holds for the team. Every actor gets the same."""
        assert self._closing
        theirs = (stream.closing for stream in self._streams.values() if stream.closing)
        return _for_all([self._closing, *theirs])

    def end_exchange(self) -> None:
        self.seconds += sum(posted.result() for posted in self._posting)
        self._posting.clear()
        for stream in self._streams.values():
            stream.closing = None
        self._closing = None

    def abandon_exchange(self) -> Closing:
        """Let the peers finish an exchange that has failed here. Their nodes are dropped."""
        if not self._closing:
            self.close({}, Closing(busy=True, halt=True))
        while not self.closed():
            self.take(wait=True)
        agreed = self.agreed()
        self.end_exchange()
        return agreed

    def take(self, wait: bool = False) -> list[tuple[int, Columns]]:
        """This exchange's batches that have arrived, each peer's in order. They count as read."""
        if wait and not any(map(_has_next, self._streams.values())):
            self._sort(*self._await())
        while not self._arrived.empty():
            self._sort(*self._arrived.get())
        batches = []
        for peer, stream in self._streams.items():
            while _has_next(stream):
                stream.closing, batch = stream.unread.pop(stream.letters_read)
                stream.letters_read += 1
                stream.bytes_read += _size(batch)
                batches += [(peer, batch)] * bool(batch)
            if stream.bytes_read - stream.read_told > self._window // 2:
                self.send(peer, {})
        return batches

    def _is_behind(self, stream: _Stream) -> bool:
        return stream.bytes_sent - stream.read_there > self._window

    def _carry(self, peer: int, batch: Columns, header: tuple[int, ...]) -> float:
        began = time.thread_time()
        self._post.send(peer, pack_letter(batch, header))
        return time.thread_time() - began

    def _sort(self, header: list[int], batch: Columns) -> None:
        peer, serial, read, *closing = header
        stream = self._everyone[peer]
        stream.read_there = max(stream.read_there, read)
        if serial >= stream.letters_read:
            stream.unread[serial] = Closing._make(closing) if closing else None, batch

    def _await(self) -> tuple[list[int], Columns]:
        """A peer may be quiet for any time, if it answers that it has sent nothing more.

        Polls are counted, not timed: a process that was suspended blames nobody.
        """
        asked: dict[int, tuple[Future[int], int]] = {}
        seconds = 0
        while not (letter := self._await_for_a_second()):
            seconds += 1
            for posted in filter(Future.done, self._posting):
                posted.result()
            for peer, stream in self._streams.items():
                if stream.closing and not self._is_behind(stream):
                    continue
                if peer not in asked:
                    asked[peer] = self._post.ask_sent(peer), seconds
                sent, since = asked[peer]
                failed = sent.done() and sent.exception() is not None
                arrived = stream.letters_read + len(stream.unread)
                if sent.done() and not failed and sent.result() <= arrived:
                    del asked[peer]
                elif failed or seconds - since > 2 * SILENCE_SECONDS:
                    cause = f"letters from actor {peer} did not reach actor {self._actor}"
                    raise ActorLost(cause, (peer, self._actor))
        return letter

    def _await_for_a_second(self) -> tuple[list[int], Columns] | None:
        for _ in range(_POLLS_PER_SECOND):
            began = time.monotonic()
            try:
                return self._arrived.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            finally:
                self.idle += min(time.monotonic() - began, _POLL_SECONDS)
        return None


def _has_next(stream: _Stream) -> bool:
    return not stream.closing and stream.letters_read in stream.unread


def _size(batch: Columns) -> int:
    return sum(column.nbytes for column in batch.values())
