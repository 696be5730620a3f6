"""Decides when a search changes the owners of its states.

A hash of the whole state spreads the load evenly, and sends nearly every successor to another
worker. A long search therefore tries, once, a partition that is fitted to its transitions, and
goes back to the hash if that turns out worse. Under `--sync class` no count depends on the owners.
"""

from distreach.coordinator.fleet import Fleet
from distreach.coordinator.ledger import Totals
from distreach.worker.quality import Quality

_TRIAL_NODES = range(300_000, 3_000_000)
"""Enough stored nodes to suggest a long search, and few enough to move in a moment."""
_TRIAL_BYTES = 64 * 2**20
"""This much mail for each peer brings the trial forward, since large zones are slow to move."""
_COSTLY_BYTES_PER_TRANSITION = 2
_MOST_ZONES_PER_STATE = 16
"""Beyond this, a sample of states says little about the load, and moving them is slow."""
_TOLERATED_STORE = 1.15
"""The largest share of the passed set, over the mean one."""


class Partitioner:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._before: Totals | None = None

    def review(self) -> None:
        """Between two rounds, move the nodes to new owners if that promises to pay."""
        fleet = self._fleet
        if self._before is not None and not fleet.partition:
            return
        # While nodes move, a worker holds its old store and its new one.
        if any(report.headroom < 2 for report in fleet.ledger.reports.values()):
            return
        now = fleet.ledger.totals()
        if self._before is None:
            if self._is_due(now):
                self._before = now
                if partition := fleet.fit_partition():
                    fleet.reshard(fleet.owners, partition)
        elif self._is_worse(self._before, now):
            fleet.reshard(fleet.owners)

    def _is_due(self, now: Totals) -> bool:
        heavy = now.bytes_sent > _TRIAL_BYTES * (self._fleet.owners - 1)
        return (
            (now.stored in _TRIAL_NODES or (heavy and now.stored < _TRIAL_NODES.start))
            and now.bytes_sent > _COSTLY_BYTES_PER_TRANSITION * now.transitions
            and now.stored <= _MOST_ZONES_PER_STATE * now.states
        )

    def _is_worse(self, before: Totals, now: Totals) -> bool:
        stored = [report.counters["stored"] for report in self._fleet.ledger.reports.values()]
        # The visits before the trial count as even, so that one odd round decides nothing.
        excess = (now.busiest_visits - now.mean_visits) - (
            before.busiest_visits - before.mean_visits
        )
        crossing = (now.crossed - before.crossed) / max(now.transitions - before.transitions, 1)
        return (
            max(stored) * len(stored) > _TOLERATED_STORE * sum(stored)
            or Quality(1 + excess / now.mean_visits, crossing).cost()
            > Quality(before.stats().imbalance, 1 - 1 / len(stored)).cost()
        )
