"""One search as an actor holds it, and what it does with each command."""

import os
import time
from collections.abc import Iterator
from itertools import repeat
from typing import TYPE_CHECKING, Any

from distreach.kernel import Fault, Locator, ReadFailure, Search, WriteFailure
from distreach.transport import commands as c
from distreach.worker.scouts import Scouts
from distreach.worker.state import ActorState
from distreach.worker.steps import Steps

if TYPE_CHECKING:
    from distreach.transport.envelope import Columns
    from distreach.worker.spilling.search import SpillingSearch

_BOX_BYTES, _MEMO_BYTES = 8 * 2**20, 32 * 2**20
_ZONE_TABLE_BYTES, _LEAST_ZONE_TABLE_BYTES = 64 * 2**20, 4 * 2**20
"""The zones that an actor keeps for all its links to name, and for each one at least."""
_LOADING_COPIES = 8
"""Once loaded, a checkpoint's frame takes up to so many times its size in boxes and shards."""
_SAMPLE_SIZE, _SAMPLE_SECONDS = 8192, 0.1


class ActorSearch:
    def __init__(self, begin: c.Begin, state: ActorState) -> None:
        actor, shares, threads = state.seat.actor, state.seat.shares, state.threads
        segment, spiller = begin.first_segment, state.spiller
        spills = spiller is not None and begin.can_spill
        peers, divisor = max(len(shares) - 1, 1), spiller.cache_divisor if spiller else 1
        self._search = Search(
            begin.tables,
            shares,
            actor,
            threads,
            begin.sequential,
            -1 if segment is None else segment,
            box_bytes=_BOX_BYTES // divisor,
            link_bytes=max(_ZONE_TABLE_BYTES // peers, _LEAST_ZONE_TABLE_BYTES) // divisor,
            memo_bytes=_MEMO_BYTES // divisor,
            spill_folder=os.fsencode(spiller.folder.path) if spiller and spills else b"",
            make_room=spiller.make_room if spiller else None,
        )
        self._state = state
        self._spilling: SpillingSearch | None = None
        if spiller and spills:
            from distreach.worker.spilling import search

            self._spilling = search.SpillingSearch(self._search, state.trails)
            spiller.searches.add(self._spilling)
        workers = range(sum(shares[:actor]), sum(shares[: actor + 1]))
        self._scouts = Scouts(begin.tables, self._search, workers, threads)
        first = workers.start + (segment or 0)
        self._trails, self._mail = state.trails, state.mail
        self._trails.attach(self._search, range(first, first + shares[actor]))
        self._node_sets, self._threads = state.node_sets, threads
        self._sought = set(begin.goals)
        self._exporting: Iterator[list[bytes]] = iter(())
        self._locator: Locator | None = None
        self._seeded, self._seeding = 0, False
        self._steps = Steps(self._search, self._scouts, self._sought, state)
        self._seconds = 0.0
        self._incoming = 0
        self._posted: tuple[float, ...] = 0, 0, 0
        """Letters, their bytes, and seconds of posting. Other searches share the mail."""

    def obey(self, command: c.Command[Any]) -> object:
        try:
            return self._obey(command)
        except ReadFailure as error:
            raise c.Exhausted(self._unreadable(error)) from None

    def _obey(self, command: c.Command[Any]) -> object:
        match command:
            case c.Export(restart, node_set):
                if restart:
                    self._spill_before_walk()
                self._exporting = self._contents(node_set) if restart else self._exporting
                return command.answer(next(self._exporting, []))
            case c.FillNodeSet(node_set):
                if not (more := self._node_sets[node_set].take_from(self._search)):
                    self._trails.detach()
                return command.answer(more)
            case c.Locate(fingerprint):
                self._locator = self._locator or Locator(self._search)
                return command.answer(self._locator.find(fingerprint))
            case c.Keep(node_sets, segments):
                for node_set in self._node_sets.keys() - node_sets:
                    del self._node_sets[node_set]
                if segments is not None:
                    self._trails.forget(segments)
                return command.answer(None)
            case c.GiveParents(node):
                return command.answer(self._trails.follow(node))
            case c.GiveTrail(restart):
                return command.answer(self._trails.next_piece(restart))
            case c.GiveMistakes():
                return command.answer(self._search.statistics.mistakes_by_location())
            case c.GiveScouted(observer):
                return command.answer(self._scouts.found(observer))
            case c.GiveSample(count, most_bytes):
                from distreach.checkpoint.frames import encode

                return command.answer(encode(self._search.nodes.sample_nodes(count, most_bytes)))
            case c.FitPartition(slots):
                from distreach.worker.locality import fit

                sample = self._search.nodes.sample(_SAMPLE_SIZE, _SAMPLE_SECONDS)
                return command.answer(fit(sample, slots))
        began, before, self._incoming = time.thread_time(), self._mail_totals(), 0
        self._steps.forget_rounds()
        fault, broken = None, ""
        try:
            self._change(command)
        except Fault as error:
            fault = error.args
        except MemoryError:
            broken = "the system refused more memory"
        except WriteFailure as error:
            broken = str(error)
        except ReadFailure as error:
            broken = self._unreadable(error)
        if (fault or broken) and isinstance(command, c.Step):
            self._steps.abandon(command)
        totals = zip(self._posted, self._mail_totals(), before, strict=True)
        self._posted = tuple(own + now - then for own, now, then in totals)
        self._seconds += time.thread_time() - began
        return self._status(fault, broken)

    def _change(self, command: c.Command[Any]) -> None:
        search = self._search
        match command:
            case c.Start():
                search.start()
            case c.RunRounds():
                self._steps.run_together(command)
            case c.Move(partition, seconds):
                if partition is not None:
                    self._spill_before_walk()
                    search.repartition(partition.slots, dict(partition.tables))
                self._steps.send_all(search.moving, seconds)
            case c.Load() | c.Seed():
                self._load(command) if isinstance(command, c.Load) else self._seed(command)
                self._steps.send_all(lambda: 0, 0)
            case c.RunAlone():
                self._steps.run_alone(command)
            case c.StoreAll():
                search.store_all()
                search.disk.check()
            case c.Reopen(goals):
                for goal in goals:
                    search.findings.reopen(goal)
            case c.Retire(goals):
                for goal in self._sought.intersection(goals):
                    self._sought.remove(goal)
                    search.findings.retire(goal)

    def _spill_before_walk(self) -> None:
        """Walking a search that has files takes memory, and it cannot spill meanwhile."""
        if self._state.spiller and self._search.statistics.counters().disk_written:
            self._state.spiller.spill()

    def _unreadable(self, error: ReadFailure) -> str:
        assert self._state.spiller
        return f"could not read back from {self._state.spiller.folder.described}: {error}"

    def _load(self, load: c.Load) -> None:
        from distreach.checkpoint.frames import decode

        batches = []
        for frame in load.frames:
            node_set, columns = decode(load.version, frame)
            self._incoming += _LOADING_COPIES * sum(column.nbytes for column in columns.values())
            if node_set:
                self._node_sets[node_set[0]].append(columns)
            elif "trail" in columns:
                self._trails.adopt(columns)
            else:
                batches.append(columns)
        self._search.nodes.load(batches)

    def _seed(self, seed: c.Seed) -> None:
        node_set, count = self._node_sets[seed.node_set], self._threads
        node_set.seed(self._search, self._seeded, count, seed.marks)
        self._seeded += count
        self._seeding = self._seeded < len(node_set)

    def _contents(self, only: int | None) -> Iterator[list[bytes]]:
        if only is None:
            yield from self._encoded(self._nodes())
            yield from self._encoded([piece] for piece in self._trails.pieces())
        for number, node_set in self._node_sets.items():
            positions = range(len(node_set) if only in (None, number) else 0)
            yield from self._encoded(([node_set[at]] for at in positions), number)

    def _nodes(self) -> "Iterator[list[Columns]]":
        restart = True
        while batches := self._search.nodes.export(restart):
            restart = False
            yield batches

    def _encoded(self, groups: "Iterator[list[Columns]]", *node_set: int) -> Iterator[list[bytes]]:
        from concurrent.futures import ThreadPoolExecutor

        from distreach.checkpoint.frames import encode

        for first, *others in groups:
            with ThreadPoolExecutor(self._threads) as pool:
                later = pool.map(encode, others, repeat(node_set))
                frames = [encode(first, node_set), *later]
            yield frames

    def _mail_totals(self) -> tuple[int, int, float]:
        mail = self._mail
        return (mail.letters, mail.bytes_sent, mail.seconds) if mail else (0, 0, 0.0)

    def _status(self, fault: Any, broken: str) -> c.Status:
        search, state, gauge = self._search, self._state, self._state.gauge
        counters, findings = search.statistics.counters(), search.findings.best()
        # Asking about memory may start a spill. If a limit or a signal ended that, this status
        # would be lost, so it is put off while there is a goal or an error to report.
        reports_first = state.spiller and (fault or not self._sought.isdisjoint(findings))
        growth = counters.growth + self._incoming
        shortage = broken or ("" if reports_first else state.shortage(growth))
        if state.spiller:
            state.spiller.failure = ""
            counters = search.statistics.counters()  # A spill changes them.
        times = search.statistics.times()
        work, walking = counters.work + self._scouts.work_alone, self._scouts.times()
        counters = counters._replace(scouted=self._scouts.steps(), work=work)
        counters = self._spilling.with_trails(counters) if self._spilling else counters
        letters, sent, posting = self._posted
        sound = not (fault or broken)
        return c.Status(
            counters=counters,
            workers=search.statistics.workers(),
            busy=sound and bool(self._steps.left() or counters.boxed),
            moving=search.moving() or self._seeding,
            best=search.best() if sound else None,
            highest_rank=search.highest_rank() if sound else 0,
            findings=findings,
            values=search.findings.values(),
            rounds_opened=self._steps.opened,
            rounds_closed=self._steps.closed,
            round_costs=self._steps.costs,
            occupied=self._steps.occupied,
            letters=int(letters),
            bytes_sent=int(sent),
            times=c.Times(
                compute=self._seconds + (times.helpers + walking.helpers - times.links) / 1e9,
                exchange=times.links / 1e9 + posting,
                parallel=(times.parallel + walking.parallel) / 1e9,
                storing=times.storing / 1e9,
                busiest_storing=times.busiest_storing / 1e9,
            ),
            shortage=shortage,
            peak_memory=gauge.peak(),
            memory_taken=gauge.taken(),
            headroom=gauge.headroom(),
            broken=bool(broken),
            fault=fault,
        )
