"""Where a search stands: each actor's latest status, the rounds, and the totals."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from distreach.backends.team import Team
from distreach.coordinator.statistics import Stats, Totals, WorkerStats
from distreach.program.schema import FIRST_CLASS, VISITED, ClosedRound
from distreach.transport.commands import RoundCost, Status, Times

_Counter = Literal[
    "visited", "mistakes", "transitions", "crossed", "remote", "visited_ranking", "stored_max",
    "stored", "waiting", "pending", "states", "contended", "scouted", "work", "disk_written",
    "disk_read",
]  # fmt: skip


class TeamRound(NamedTuple):
    visits: int
    compute: float
    """Processor seconds of all the actors."""
    seconds: float


class SearchStatus:
    def __init__(
        self, earlier: Totals, team: Team, sequential: bool, log: Callable[[str], None] | None
    ) -> None:
        self.actors: dict[int, Status] = {}
        self.last_rounds: list[TeamRound] = []
        """Those that several actors closed in the latest command."""
        self.closed_rounds: list[ClosedRound] | None = None
        """All of them, if this is made a list."""
        self.restored = True
        """False while the shards hold only a part of the nodes that `earlier` counts."""
        self._earlier = earlier
        self._team = team
        self._sequential = sequential
        self._log = None if sequential else log
        self._began = time.monotonic()
        self._stopped: float | None = None
        self._rounds = earlier.rounds
        self._stored_max = earlier.stored_max
        self._busiest_visits = self._round_visits = 0

    @property
    def lists_rounds(self) -> bool:
        return self._log is not None or self.closed_rounds is not None

    def record(self, statuses: Mapping[int, Status]) -> None:
        self.actors.update(statuses)
        self.last_rounds = []
        if self._sequential:
            return
        self._rounds += max(status.rounds_opened for status in statuses.values())
        # An actor that failed may lack the last round.
        rounds = [*zip(*(status.rounds_closed for status in statuses.values()), strict=False)]
        costs = zip(*(status.round_costs for status in statuses.values()), strict=False)
        for number, parts in enumerate(rounds, self._rounds - len(rounds) + (not self.busy())):
            closed, spent = parts[0] if len(parts) == 1 else _whole(parts), next(costs, ())
            self._account(closed.visits, closed.busiest, closed.stored)
            if self.closed_rounds is not None:
                self.closed_rounds.append(closed)
            if spent:
                compute = sum(each.compute for each in spent)
                self.last_rounds.append(TeamRound(closed.visits, compute, closed.nanoseconds / 1e9))
            if self._log:
                self._log(_round_line(number, closed, spent))

    def note_stored(self) -> None:
        """Where no round is open, the stored nodes count towards their peak."""
        if not self.busy():
            self._account(0, 0, self.count("stored"))

    def stop_clock(self) -> None:
        """The time until `start_clock` is not the search's."""
        self._stopped = self._stopped or time.monotonic()

    def start_clock(self) -> None:
        if self._stopped:
            self._began, self._stopped = self._began + time.monotonic() - self._stopped, None

    def busy(self) -> bool:
        return any(status.busy for status in self.actors.values())

    def best(self) -> int | None:
        return min((s.best for s in self.actors.values() if s.best is not None), default=None)

    def highest_rank(self) -> int:
        return max(status.highest_rank for status in self.actors.values())

    def count(self, counter: _Counter) -> int:
        return sum(getattr(status.counters, counter) for status in self.actors.values())

    def bytes_sent(self) -> int:
        """Between actors."""
        return sum(status.bytes_sent for status in self.actors.values())

    def times(self) -> Times:
        return Times(*map(sum, zip(*(s.times for s in self.actors.values()), strict=True)))

    def totals(self) -> Totals:
        earlier, statuses, workers = self._earlier, self.actors.values(), sum(self._team.shares)
        elapsed = (self._stopped or time.monotonic()) - self._began
        now = earlier._replace(seconds=earlier.seconds + elapsed)
        if not statuses:
            return now
        now = now._replace(peak_memory=max(now.peak_memory, *(s.peak_memory for s in statuses)))
        if not self.restored:
            return now
        handed_over = sum(sent for status in statuses for _, _, sent in status.workers)
        times = self.times()
        return now._replace(
            visited=earlier.visited + self.count("visited"),
            mistakes=earlier.mistakes + self.count("mistakes"),
            transitions=earlier.transitions + self.count("transitions"),
            crossed=earlier.crossed + self.count("crossed"),
            remote=earlier.remote + self.count("remote"),
            visited_ranking=earlier.visited_ranking + self.count("visited_ranking"),
            scouted=earlier.scouted + self.count("scouted"),
            disk_written=earlier.disk_written + self.count("disk_written"),
            disk_read=earlier.disk_read + self.count("disk_read"),
            stored=self.count("stored"),
            waiting=self.count("waiting") + self.count("pending"),
            states=self.count("states"),
            stored_max=max(self._stored_max, self.count("stored_max") if self._sequential else 0),
            rounds=self._rounds,
            bytes_sent=earlier.bytes_sent + handed_over + self.bytes_sent(),
            remote_bytes=earlier.remote_bytes + self.bytes_sent(),
            busiest_visits=earlier.busiest_visits + self._busiest_visits,
            mean_visits=earlier.mean_visits + self._round_visits / workers,
            compute_seconds=earlier.compute_seconds + times.compute / workers,
            exchange_seconds=earlier.exchange_seconds + times.exchange / workers,
        )

    def stats(self) -> Stats:
        if self._sequential:
            return self.totals().stats()
        workers = []
        for actor, status in self.actors.items():
            # Letters are an actor's, so their bytes are dealt out among its workers.
            each, odd = divmod(status.bytes_sent, len(status.workers))
            workers += [
                WorkerStats(
                    host=self._team.hosts[actor],
                    visited=visited,
                    stored=stored,
                    bytes_sent=handed_over + each + (sibling < odd),
                    peak_memory=status.peak_memory,
                )
                for sibling, (visited, stored, handed_over) in enumerate(status.workers)
            ]
        return self.totals().stats(tuple(workers), len(self.actors))

    def log(self, line: str) -> None:
        if self._log:
            self._log(line)

    def log_work(self) -> None:
        """Say where the processor time went, which tells how far more cores would help."""
        if not (self._log and self.actors):
            return
        times, workers = self.times(), sum(self._team.shares)
        storing = times.busiest_storing * max(self._team.shares) / (times.storing or 1) or 1
        self._log(
            f"work: {times.compute + times.exchange:.3f} s of processor time on {workers} workers, "
            f"{times.parallel:.3f} s of it in parallel phases; storing imbalance {storing:.2f}; "
            f"{self.count('contended'):,} contended locks"
        )

    def _account(self, visits: int, busiest: int, stored: int) -> None:
        self._round_visits += visits
        self._busiest_visits += busiest
        self._stored_max = max(self._stored_max, stored)


def _whole(parts: Sequence[ClosedRound]) -> ClosedRound:
    classes, visits, busiest, stored, mistakes, lengths = zip(*parts, strict=True)
    totals = sum(stored), sum(mistakes)
    return ClosedRound(classes[0], sum(visits), max(busiest), *totals, max(lengths))


def _round_line(number: int, closed: ClosedRound, costs: Sequence[RoundCost]) -> str:
    names = {VISITED: "resumed", FIRST_CLASS: "true zones"}
    line = (
        f"round {number}: {names.get(closed.in_class, f'class {closed.in_class}')}, "
        f"{closed.visits:,} visited ({closed.busiest:,} of the busiest worker), "
        f"{closed.stored:,} stored, {closed.nanoseconds / 1e6:,.1f} ms"
    )
    if not costs:
        return line
    letters, sent, computed = zip(*costs, strict=True)
    return (
        f"{line}; {sum(letters):,} letters of {sum(sent) / 2**10:,.0f} KiB; "
        f"actors computed {min(computed) * 1e3:,.1f} to {max(computed) * 1e3:,.1f} ms"
    )
