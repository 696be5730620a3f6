"""The synchronisation policies: which workers expand what, and when a round is over."""

from typing import Protocol

from distreach.coordinator.fleet import Fleet
from distreach.coordinator.loans import Broker
from distreach.coordinator.partition import Partitioner
from distreach.coordinator.settings import Settings
from distreach.worker.protocol import Work

_UNLIMITED = 2**62
_NARROW_NODES = 1024
_NARROW_SECONDS = 0.002
"""A round with less work than either of these costs more to synchronise than to compute."""
_NARROW_STREAK = 256
_MOVES_PER_ROUND = 1000
"""About the nodes that can be moved in the time that one round waits on the network."""
_WIDE_NODES = 4096


class Policy(Protocol):
    def advance(self, seconds: float) -> None:
        """Search for about that long at most."""


def policy(fleet: Fleet, settings: Settings) -> Policy:
    if settings.workers is None:
        return _Sequential(fleet)
    if settings.every is not None:
        return _ByQuota(fleet, settings.every)
    return _ByClass(fleet)


def finished(fleet: Fleet) -> bool:
    """Nothing waits, no round is open, and every message sent has been taken in."""
    ledger = fleet.ledger
    return not (_best_classes(fleet) or fleet.busy() or ledger.with_mail())


class _Sequential:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    def advance(self, seconds: float) -> None:
        work = Work.ROUND if self._fleet.ledger.count("pending") else Work.BEST
        self._fleet.step(work, {0: _UNLIMITED}, seconds)


class _ByQuota:
    """`--sync every:K`."""

    def __init__(self, fleet: Fleet, quota: int) -> None:
        self._fleet = fleet
        self._quota = min(quota, _UNLIMITED)

    def advance(self, seconds: float) -> None:
        fleet = self._fleet
        if fleet.ledger.count("pending"):
            _continue_class(fleet, seconds)
        elif busy := fleet.busy():
            fleet.step(Work.BEST, dict.fromkeys(fleet.ledger.with_mail(), 0) | busy, seconds)
        else:
            fleet.ledger.rounds += 1
            _share_highest_rank(fleet)
            fleet.step(Work.BEST, dict.fromkeys(_best_classes(fleet), self._quota), seconds)
        if not fleet.busy():
            _end_round(fleet)


class _ByClass:
    """`--sync class`. A deep, narrow stretch runs on one worker, in the same rounds."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._partitioner = Partitioner(fleet)
        self._broker = Broker(fleet)
        fleet.looks_ahead = fleet.own_cores
        self._streak = 0
        self._compute_seconds = 0.0

    def advance(self, seconds: float) -> None:
        fleet = self._fleet
        if fleet.owners == 1:
            self._advance_alone(seconds)
            return
        self._broker.observe()
        if fleet.busy():
            if fleet.own_cores:
                self._broker.arrange()
            _continue_class(fleet, seconds)
        else:
            self._open_round(seconds)
        if fleet.busy():
            return
        visited = fleet.ledger.close_round()
        # Mail from a step that visited nothing has gone astray, which draining will show.
        if fleet.ledger.lowest_mailed is None or not visited:
            _end_round(fleet)
        if visited:
            self._gather_if_narrow(visited)
            if fleet.owners > 1 and not finished(fleet):
                self._partitioner.review()

    def _open_round(self, seconds: float) -> None:
        """One step takes in the last round's mail and opens the lowest class that may have nodes.

        If that mail empties the class, or adds nothing to it, the step has only taken in mail.
        """
        fleet, ledger = self._fleet, self._fleet.ledger
        classes, receivers = _best_classes(fleet), ledger.with_mail()
        mailed = [ledger.lowest_mailed] if ledger.lowest_mailed is not None else []
        best = min([*classes.values(), *mailed])
        workers = {*receivers, *(worker for worker in classes if classes[worker] == best)}
        _share_highest_rank(fleet)
        fleet.step(Work.CLASS, dict.fromkeys(sorted(workers), best), seconds)

    def _gather_if_narrow(self, visited: int) -> None:
        """Gather once that costs less than the waiting already paid for, and if it fits."""
        fleet, ledger = self._fleet, self._fleet.ledger
        before, self._compute_seconds = self._compute_seconds, ledger.compute_seconds()
        # Each worker that is stepped spends some time even when it has next to nothing to do.
        cheap = self._compute_seconds - before < _NARROW_SECONDS * fleet.owners
        self._streak = self._streak + 1 if visited < _NARROW_NODES and cheap else 0
        if (
            self._streak >= _NARROW_STREAK
            and ledger.count("stored") <= self._streak * _MOVES_PER_ROUND
            and all(report.headroom > fleet.owners + 1 for report in ledger.reports.values())
            and not finished(fleet)
        ):
            self._streak = 0
            _end_round(fleet)
            fleet.reshard(1)

    def _advance_alone(self, seconds: float) -> None:
        fleet = self._fleet
        others = len(fleet.workers) > 1
        visited, resumed = fleet.ledger.count("visited"), bool(fleet.busy())
        fleet.highest_rank = None
        fleet.step(Work.SOLO, {0: _WIDE_NODES if others else _UNLIMITED}, seconds)
        report = fleet.ledger.reports[0]
        if not report.left:
            fleet.ledger.close_round()
        too_wide = not resumed and fleet.ledger.count("visited") == visited
        if others and (too_wide or report.headroom < 1) and not finished(fleet):
            fleet.highest_rank = report.highest_rank
            fleet.reshard(len(fleet.workers))


def _best_classes(fleet: Fleet) -> dict[int, int]:
    return {w: report.best for w, report in fleet.ledger.reports.items() if report.best is not None}


def _share_highest_rank(fleet: Fleet) -> None:
    fleet.highest_rank = max(report.highest_rank for report in fleet.ledger.reports.values())


def _continue_class(fleet: Fleet, seconds: float) -> None:
    """Workers that are done take in their mail meanwhile, which keeps the buffers bounded."""
    workers = {*fleet.busy(), *fleet.ledger.with_mail()}
    fleet.step(Work.ROUND, dict.fromkeys(sorted(workers), 0), seconds)


def _end_round(fleet: Fleet) -> None:
    fleet.drain()
    fleet.ledger.close_round()
