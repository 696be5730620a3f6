"""Drives the shards of one team through steps, and turns their reports into findings."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from distreach.coordinator.ledger import Ledger
from distreach.coordinator.outcome import Failure, Finding, Task
from distreach.coordinator.stops import Stop, Stops
from distreach.coordinator.team import Calls, Team, Watch
from distreach.model.errors import DistreachError
from distreach.worker.protocol import Loans, Order, Partition, Report, Work
from distreach.worker.trails import NO_PARENT

WINDOW = 8
"""The most envelopes of a checkpoint or a certificate that the coordinator holds at once."""


class Malformed(DistreachError):
    """Nodes or trail records that no search of this model can have made."""


class Fleet:
    def __init__(
        self,
        team: Team,
        task: Task,
        stops: Stops,
        ledger: Ledger,
        findings: list[Finding | None],
        next_segment: int | None,
    ) -> None:
        """`findings` is updated in place. `next_segment` is None to keep no trail."""
        self.ledger = ledger
        self.workers = range(len(team.hosts))
        self.owners = 0
        self.partition: Partition = {}
        self.next_segment = next_segment
        self.highest_rank: int | None = None
        self.step_seconds = team.step_seconds
        self.own_cores = team.own_cores
        self.looks_ahead = False
        self.failure: Failure | None = None
        self._team = team
        self._task = task
        self._stops = stops
        self._findings = findings
        self._steps = 0

    def step(
        self, work: Work, arguments: Mapping[int, int | bytes | Loans], seconds: float = 0.0
    ) -> None:
        """One step on some workers. Raise Stop if its findings or a fault end the search."""
        self._steps += 1
        sought = frozenset(goal for goal in goals(self._task) if self._findings[goal] is None)
        orders = {
            worker: (
                Order(
                    step=self._steps,
                    work=work,
                    argument=argument if isinstance(argument, int) else 0,
                    seconds=seconds,
                    goals=sought,
                    highest_rank=self.highest_rank,
                    looks_ahead=self.looks_ahead and work in (Work.CLASS, Work.ROUND),
                    partition=self.partition if work is Work.OPEN else {},
                    first_segment=self.next_segment,
                    envelope=argument if isinstance(argument, bytes) else b"",
                    loans=argument if isinstance(argument, dict) else {},
                ),
            )
            for worker, argument in arguments.items()
        }
        reports: dict[int, Report] = self._call("step", orders)
        self.ledger.record(reports)
        for report in reports.values():
            self._note_findings(report)
        stop_if_enough(self._task, self._findings)
        for report in reports.values():
            if report.fault is not None:
                site, value, detail, node, moves = report.fault
                self.failure = Failure(site, value, detail, self._path(node), tuple(moves))
                raise Stop("failed")
            if report.broken:
                raise Stop("limit", report.shortage)

    def drain(self) -> None:
        """Have all nodes stored. The shards are then a consistent picture of the search."""
        deferring = [w for w, report in self.ledger.reports.items() if report.counters["deferred"]]
        if workers := sorted({*self.ledger.with_mail(), *deferring}):
            self.step(Work.NONE, dict.fromkeys(workers, 0))
            self.ledger.check_mail()

    def busy(self) -> dict[int, int]:
        """The work that is left, for each worker that has some."""
        return {worker: r.left for worker, r in self.ledger.reports.items() if r.left}

    def idle(self, workers: Iterable[int]) -> list[int]:
        """Those of the workers that have nothing left to look ahead to."""
        return [w for w, idle in self._call("is_idle", dict.fromkeys(workers, ())).items() if idle]

    def shortage(self) -> Stop | None:
        for report in self.ledger.reports.values():
            if report.shortage:
                return Stop("limit", report.shortage)
        return None

    def open(self, owners: int) -> None:
        """Give every worker a new store, split over the first `owners` of them."""
        self.step(Work.OPEN, dict.fromkeys(self.workers, owners))
        self.owners = owners
        if self.next_segment is not None:
            self.next_segment += len(self.workers)

    def reshard(self, owners: int, partition: Partition | None = None) -> None:
        """Move all nodes, the open round's work included, to the first `owners` workers."""
        moving: Iterable[int] = range(self.owners)
        self.drain()
        self.partition = partition or {}
        self.open(owners)
        while moving:
            idle = dict.fromkeys(self.ledger.with_mail(), 0)
            self.step(Work.MOVE, idle | dict.fromkeys(moving, 0), self.step_seconds)
            moving = self.busy()
        self.settle()

    def fit_partition(self) -> Partition:
        """Under the hash, any one worker's nodes are a fair sample."""
        partition: Partition = self._call("fit_partition", {0: ()})[0]
        return partition

    def load(self, envelopes: Iterator[bytes]) -> None:
        """Restore saved nodes and trails. The workers take turns to pass them to their owners."""
        window: dict[int, int | bytes] = {}
        for position, envelope in enumerate(envelopes):
            window[position % self.owners] = envelope
            if len(window) == min(WINDOW, self.owners):
                self.step(Work.LOAD, window)
                window = {}
                self.drain()
                if stop := self._stops.interruption() or self.shortage():
                    raise stop
        self.step(Work.LOAD, window)
        self.settle()

    def settle(self) -> None:
        """Like `drain`, and learn which workers were handed a part of the open round."""
        self.step(Work.NONE, dict.fromkeys(self.workers, 0))
        self.ledger.check_mail()

    def export(self, trail: bool, watch: Watch) -> Iterator[bytes]:
        """The passed set, and the trail if asked, a few envelopes at a time. Drain first."""
        for first in range(0, len(self.workers), WINDOW):
            calls = dict.fromkeys(self.workers[first : first + WINDOW], (True, trail))
            while calls:
                watch()
                answers = self._team.call("export", calls, watch)
                calls = {w: (False, trail) for w, answer in answers.items() if answer is not None}
                yield from (answers[worker] for worker in calls)

    def _call(self, method: str, calls: Calls) -> dict[int, Any]:
        try:
            return self._team.call(method, calls, self._stops.watch)
        except ValueError as error:
            raise Malformed(f"a worker was given malformed nodes: {error}") from error

    def _note_findings(self, report: Report) -> None:
        for observer, seen in enumerate(report.findings):
            known = self._findings[observer]
            if seen is not None and (known is None or seen[0] > known.value):
                path = self._path(seen[1]) if self._task.program.goals[observer] else None
                self._findings[observer] = Finding(seen[0], path, self.ledger.stats())

    def _path(self, node: int) -> tuple[int, ...] | None:
        """Walk the trail from a node, or from -1 for none, back to an initial node."""
        if self.next_segment is None:
            return None
        numbers: list[int] = []
        met = set()
        while node not in (-1, NO_PARENT):
            if node in met:
                raise Malformed("the trail has a gap or a loop")
            met.add(node)
            calls = dict.fromkeys(self.workers, (node,))
            answers = self._team.call("follow", calls, self._stops.watch)
            stretch, node = max(answers.values(), key=lambda answer: len(answer[0]))
            numbers += stretch
        return tuple(reversed(numbers))


def goals(task: Task) -> tuple[int, ...]:
    return tuple(observer for observer, goal in enumerate(task.program.goals) if goal)


def stop_if_enough(task: Task, findings: list[Finding | None]) -> None:
    found = frozenset(goal for goal in goals(task) if findings[goal] is not None)
    # With nothing left to observe, the kernel stops expanding, and the graph would look complete.
    if found and (task.enough(found) or len(found) == len(findings)):
        raise Stop("enough")
