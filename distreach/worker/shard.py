"""One worker's share of a search, which moves a step at a time on its coordinator's orders."""

import time
from collections.abc import Callable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

from distreach.kernel._native import Fault, Search
from distreach.worker.mailbox import Mailbox
from distreach.worker.memory import Gauge
from distreach.worker.protocol import Assignment, Loans, Opening, Order, Partition, Report, Work
from distreach.worker.trails import Trails

if TYPE_CHECKING:
    from distreach.worker.messages import Columns

TOTALS = ("visited", "mistakes", "transitions", "crossed", "visited_ranking")
"""The kernel's counters that add up over a worker's successive stores."""
_KERNEL_SECONDS = 0.05
"""The longest call into the kernel, and so the longest time between two looks at memory."""
_BUFFER_BYTES = 128 * 2**20
"""A step ends once it has sent this much, and mail is never held back beyond it."""
_AHEAD_SECONDS = 0.001
"""The longest that looking ahead holds up the next step."""
_AHEAD_NODES = 256
_AHEAD_ROOM = 256 * 2**20
"""Looking ahead needs this many waiting nodes to pay, and this much memory for each shard."""
_SAMPLE_SIZE, _SAMPLE_SECONDS = 8192, 0.1


class Shard:
    def __init__(self, assignment: Assignment, mailbox: Mailbox) -> None:
        self._assignment = assignment
        self._mailbox = mailbox
        self._gauge = Gauge(assignment.max_memory, assignment.housemates, assignment.neighbours)
        self._trails = Trails()
        self._search: Search
        self._owners = 0
        self._goals: frozenset[int] = frozenset()
        self._earlier = dict.fromkeys(TOTALS, 0)
        self._moving: Iterator[Columns] = iter(())
        self._exporting: Iterator[Columns] = iter(())
        self._left = 0
        self._solo = (0, 0)
        self._opening: Opening | None = None
        self._looks_ahead = False
        self._error_ahead: Exception | None = None
        self._shortage = ""
        self._compute_seconds = 0.0
        self._exchange_seconds = 0.0

    def step(self, order: Order) -> Report:
        """Take in earlier mail, do the order's work, and see the successors to their owners."""
        began, exchanged = time.thread_time(), self._exchange_seconds
        self._solo, self._opening = (0, 0), None
        fault, broken = None, False
        try:
            if self._error_ahead is not None:
                raise self._error_ahead
            self._obey(order)
        except Fault as error:
            fault = error.args
        except MemoryError:
            broken, self._shortage = True, "the system refused more memory"
        worked = time.thread_time()
        self._compute_seconds += worked - began - (self._exchange_seconds - exchanged)
        sent = self._mailbox.settle()
        self._exchange_seconds += time.thread_time() - worked
        counters = self._search.counters()
        sound = fault is None and not broken
        self._looks_ahead = (
            order.looks_ahead
            and sound
            and counters["waiting"] >= _AHEAD_NODES
            and self._gauge.room() > _AHEAD_ROOM * self._assignment.neighbours
        )
        return Report(
            counters=counters | {name: counters[name] + self._earlier[name] for name in TOTALS},
            left=self._left,
            best=self._search.best() if sound else None,
            highest_rank=self._search.highest_rank() if sound else 0,
            findings=self._search.findings(),
            solo_rounds=self._solo[0],
            solo_stored_max=self._solo[1],
            sent=sent,
            lowest_sent=self._search.take_lowest_sent(),
            opening=self._opening,
            received=self._mailbox.received,
            bytes_sent=self._mailbox.bytes_sent,
            compute_seconds=self._compute_seconds,
            exchange_seconds=self._exchange_seconds,
            peak_memory=self._gauge.peak(),
            headroom=self._gauge.headroom(),
            shortage=self._shortage,
            broken=broken,
            fault=fault,
        )

    def look_ahead(self) -> bool:
        """Between two steps, compute a little for later rounds. Return whether there is more."""
        if self._looks_ahead:
            began = time.thread_time()
            try:
                self._looks_ahead = self._search.look_ahead(_AHEAD_SECONDS)
            except Exception as error:
                self._looks_ahead, self._error_ahead = False, error
            self._compute_seconds += time.thread_time() - began
        return self._looks_ahead

    def is_idle(self) -> bool:
        return not self._looks_ahead

    def export(self, restart: bool, trail: bool) -> bytes | None:
        """The next envelope of the passed set, and then, if asked, of the trail."""
        from distreach.worker.messages import pack

        self._looks_ahead = False
        if restart:
            self._exporting = chain(_batches(self._search), self._trails.pieces() if trail else ())
        columns = next(self._exporting, None)
        return None if columns is None else pack(columns)

    def follow(self, node: int) -> tuple[list[int], int]:
        return self._trails.follow(node)

    def fit_partition(self) -> Partition:
        from distreach.worker.locality import fit

        return fit(self._search.sample(_SAMPLE_SIZE, _SAMPLE_SECONDS), self._owners)

    def _obey(self, order: Order) -> None:
        until = time.monotonic() + order.seconds
        if order.work is Work.OPEN:
            self._open(order.argument, order.partition, order.first_segment)
        search = self._search
        for goal in self._goals - order.goals:
            search.retire(goal)
        self._goals = order.goals
        if order.highest_rank is not None:
            search.set_highest_rank(order.highest_rank)
        # Holding mail back keeps a worker's best nodes independent of where time cut the round.
        if order.work is not Work.BEST or self._mailbox.backlog() > _BUFFER_BYTES:
            self._ingest(order, order.step)
        match order.work:
            case Work.START:
                search.start()
            case Work.LOAD:
                self._load(order.envelope)
            case Work.MOVE:
                self._repeat(order, until, lambda _: self._move(order.step))
            case Work.CLASS:
                stored, work = search.counters()["stored"], search.open_round(order.argument)
                self._opening = Opening(stored, self._mailbox.received, work)
                self._repeat(order, until, search.expand_round)
            case Work.ROUND:
                self._repeat(order, until, search.expand_round)
            case Work.LEND:
                self._lend(order.step, order.loans)
            case Work.BEST if order.argument:
                self._left = order.argument
                self._repeat(order, until, self._expand_best)
            case Work.SOLO:
                self._run_alone(order)
            case Work.NONE:
                search.store_deferred()
                self._left = search.counters()["pending"]
        # No step leaves a node in an outbox, where the coordinator's accounts would miss it.
        self._flush(order.step)
        self._check_memory()

    def _repeat(self, order: Order, until: float, advance: Callable[[float], int]) -> None:
        """Alternate work and exchange until the work, the time or the buffers run out."""
        most_bytes = self._mailbox.bytes_sent + _BUFFER_BYTES
        while True:
            pause = min(until, time.monotonic() + _KERNEL_SECONDS)
            self._left = advance(max(pause - time.monotonic(), 0.0))
            now = time.monotonic()
            if not self._left or now >= until or self._check_memory() or self._found_goal():
                return
            # A message costs much and a byte little, so outboxes wait until they cut a call short.
            if now < pause:
                self._flush(order.step)
            if self._mailbox.bytes_sent > most_bytes:
                return
            if order.work is not Work.BEST:
                # A round's work was fixed when it opened, so its own mail cannot change it.
                self._ingest(order, order.step + 1)

    def _expand_best(self, seconds: float) -> int:
        left = self._left - self._search.run(self._left, seconds)
        return 0 if self._search.best() is None else left

    def _run_alone(self, order: Order) -> None:
        seconds = min(order.seconds, _KERNEL_SECONDS)
        rounds, stored_max, self._left = self._search.run_rounds(seconds, order.argument)
        self._solo = (rounds, stored_max)

    def _open(self, owners: int, partition: Partition, first_segment: int | None) -> None:
        worker = self._assignment.worker
        if self._owners:
            counters = self._search.counters()
            self._earlier = {name: self._earlier[name] + counters[name] for name in TOTALS}
            self._moving = _batches(self._search)
        segment = -1 if first_segment is None else first_segment + worker
        # A worker that owns nothing keeps an empty store, so that it can still report.
        self._search = Search(
            self._assignment.tables,
            worker if worker < owners else 0,
            owners,
            self._assignment.sequential,
            segment,
            partition,
        )
        self._owners = owners
        self._goals = frozenset(self._assignment.goals)
        self._trails.switch(segment, self._search)

    def _move(self, step: int) -> int:
        batch = next(self._moving, None)
        if batch is None:
            return 0
        if self._assignment.worker < self._owners:
            self._search.receive(batch)
            self._flush(step)
        else:
            self._mailbox.send(0, step, batch)
        return 1

    def _lend(self, step: int, loans: Loans) -> None:
        began = time.thread_time()
        for borrower, count in loans.items():
            while batch := self._search.lend(count):
                count -= len(batch["keys"])
                self._mailbox.send(borrower, step, batch)
        self._exchange_seconds += time.thread_time() - began

    def _load(self, envelope: bytes) -> None:
        from distreach.worker.messages import unpack

        columns = unpack(envelope)
        if "trail" in columns:
            self._trails.adopt(columns)
        else:
            self._search.receive(columns)

    def _ingest(self, order: Order, before: int) -> None:
        # Only nodes that move to new owners are passed on, and all have arrived before a round.
        owned = order.work in (Work.CLASS, Work.ROUND)
        for batch in self._mailbox.take(before):
            self._search.receive(batch, owned)

    def _flush(self, step: int) -> None:
        if self._owners == 1:
            return
        began = time.thread_time()
        for peer in range(self._owners):
            while peer != self._assignment.worker and (batch := self._search.outgoing(peer)):
                self._mailbox.send(peer, step, batch)
        self._exchange_seconds += time.thread_time() - began

    def _check_memory(self) -> str:
        self._shortage = self._gauge.shortage(self._search.counters()["growth"])
        return self._shortage

    def _found_goal(self) -> bool:
        findings = self._search.findings()
        return any(findings[goal] is not None for goal in self._goals)


def _batches(search: Search) -> "Iterator[Columns]":
    batch = search.export(True)
    while batch is not None:
        yield batch
        batch = search.export(False)
