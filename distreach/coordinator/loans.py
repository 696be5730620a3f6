"""Decides when a worker lends a part of its round to others that have nothing to do.

Any worker can expand a node, and its successors go to their owners all the same. Most of them then
cross, so a worker that can still look ahead is left to do that.
"""

from distreach.coordinator.fleet import Fleet
from distreach.worker.protocol import Loans, Work

_WORTHWHILE_STEPS = 0.1
"""The least work that a loan must take off its lender. Steps are long where calls are costly."""
_LARGEST_STEPS = 6
"""At the lender's pace. A borrower, with less to store, is often several times as fast."""


class Broker:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._rested = dict.fromkeys(fleet.workers, (0, 0.0))
        """Each worker's visits and compute time when it last had no work."""

    def observe(self) -> None:
        """Call this before each step of a round."""
        for worker, report in self._fleet.ledger.reports.items():
            if not report.left:
                self._rested[worker] = report.counters["visited"], report.compute_seconds

    def arrange(self) -> None:
        """The loans travel as mail, which the round's next step must take in."""
        fleet = self._fleet
        left = {worker: self._steps_left(worker) for worker in fleet.busy()}
        done = [worker for worker in fleet.workers if worker not in left]
        if not done or max(left.values()) < 2 * _WORTHWHILE_STEPS:
            return
        helpers: dict[int, list[int]] = {worker: [] for worker in left}
        for borrower in fleet.idle(done):
            lender = max(left, key=lambda worker: left[worker] / (1 + len(helpers[worker])))
            if left[lender] / (2 + len(helpers[lender])) >= _WORTHWHILE_STEPS:
                helpers[lender].append(borrower)
        loans: dict[int, Loans] = {}
        for lender, borrowers in helpers.items():
            if borrowers:
                share = min(1 / (1 + len(borrowers)), _LARGEST_STEPS / left[lender])
                pending = fleet.ledger.reports[lender].counters["pending"]
                loans[lender] = dict.fromkeys(borrowers, max(int(share * pending), 1))
        if loans:
            fleet.step(Work.LEND, loans)

    def _steps_left(self, worker: int) -> float:
        report, (visited, seconds) = self._fleet.ledger.reports[worker], self._rested[worker]
        pace = (report.compute_seconds - seconds) / max(report.counters["visited"] - visited, 1)
        return pace * report.counters["pending"] / self._fleet.step_seconds
