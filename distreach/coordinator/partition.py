"""Decides when a search changes the actors that own its states. Under `--sync class`, no count
depends on that.

A hash of the whole state spreads the load evenly, and sends most successors to another actor. A
long search therefore tries a partition that is fitted to its transitions, and goes back to the hash
if that turns out worse. A deep, narrow stretch is gathered on one actor.
`balance.py` says how large each actor's share is.
"""

from distreach.coordinator.balance import MOVE_SECONDS, Balance
from distreach.coordinator.control import Control
from distreach.coordinator.statistics import Totals
from distreach.transport.commands import FitPartition, Partition
from distreach.worker.quality import Quality

_TRIAL_NODES = range(300_000, 3_000_000)
"""Enough stored nodes to suggest a long search, and few enough to move in a moment."""
_TRIAL_BYTES = 64 * 2**20
"""This much mail for each peer brings the trial forward, since large zones are slow to move."""
_COSTLY_BYTES_PER_TRANSITION = 2
_MOST_ZONES_PER_STATE = 16
"""Beyond this, a sample of states says little about the load, and moving them is slow."""
_TOLERATED_STORE = 1.15
"""The largest store for each of an actor's workers, over the mean one."""
_TOLERATED_SHARE = 1.05
"""How far an actor's share of the slots may exceed its share of the workers."""

_NARROW_NODES = 1024
_NARROW_SECONDS = 0.002
"""A round with less work than both of these costs more to synchronise than to compute."""
_NARROW_ROUNDS = 256
_WIDE_NODES = 2**12, 2**12, 2**14, 2**16, 2**18
"""By the gatherings so far, so that a search which is narrow and wide by turns comes to rest."""
_UNLIMITED = 2**62


class Partitioner:
    def __init__(self, control: Control, is_free: bool, movable: bool = True) -> None:
        """Owners may change only if `is_free`, and unless `movable` only while there is no node."""
        self.spread = Partition()
        """The partition over the actors, which is in force unless the search is gathered."""
        self.is_gathered = False
        self.keeps_counts = is_free and movable
        """Whether the nodes can change owners, or teams, with no effect on any count."""
        self._control = control
        self._free = is_free and len(control.actors) > 1
        self._movable = self._free and movable
        self._balance = Balance(control.shares)
        self._tried = False
        self._before: Totals | None = None
        self._gatherings = 0
        self._narrow_rounds = self._narrow_seconds = 0.0
        """What the recent narrow rounds have wasted, less what the wide ones between gained."""

    def members(self) -> tuple[int, ...]:
        """The actors that own states."""
        return tuple(sorted({*self._control.partition.slots})) or tuple(self._control.actors)

    def widest(self) -> int:
        """The widest class that the only member may expand by itself."""
        if not (self.is_gathered and self._movable):
            return _UNLIMITED
        return _WIDE_NODES[min(self._gatherings, len(_WIDE_NODES) - 1)]

    def follow(self, earlier: "Partitioner") -> None:
        """Start an empty search with what the same team's previous one has learnt."""
        if not self._free:
            return
        self._balance, self._gatherings = earlier._balance, earlier._gatherings
        self._narrow_rounds, self._narrow_seconds = earlier._narrow_rounds, earlier._narrow_seconds
        self._balance.restart()
        self.spread = self._hashed()
        if earlier.is_gathered and earlier._has_room(2):
            self.gather()
        elif self.spread.slots:
            self._spread(self.spread)

    def gather(self) -> None:
        if self._free:
            shares, self.is_gathered = self._balance.shares, True
            self._control.move(Partition((shares.index(max(shares)),)))
            self._control.status.log(f"owners: actor {self.members()[0]} alone")

    def had_better_start_gathered(self) -> bool:
        """Whether a search that cannot move has wasted more than doing it again would take."""
        is_stuck = self._free and not (self._movable or self.is_gathered)
        return is_stuck and self._is_narrow(self._control.status.times().compute)

    def adopt(self, saved: Partition) -> None:
        """Before loading, take a checkpoint's partition if it suits this team."""
        if self._movable and saved.slots == slots_for(self._balance.shares):
            self._tried = True
            self._spread(saved)

    def review_load(self, saved: Totals) -> None:
        """While loading, fit a partition as soon as the search that was saved could have."""
        status = self._control.status
        if self._movable and saved.stored <= _MOST_ZONES_PER_STATE * saved.states:
            self._try_if(self._is_due(status.count("stored"), status.bytes_sent()))

    def review(self) -> None:
        """Between two steps, move the nodes to new owners if that promises to pay."""
        if not self._free:
            return
        status = self._control.status
        self._note_narrowness()
        if not self._movable:
            return
        if self.is_gathered:
            holder = status.actors[self.members()[0]]
            too_wide = not (holder.busy or holder.rounds_closed)
            if too_wide or holder.headroom < 1:
                self._spread(self.spread)
            return
        # Moving nodes from file to file would cost more than any better partition gains.
        if status.count("disk_written"):
            return
        if len(self.members()) > 1:
            self._balance.observe(status.actors)
        if status.busy():
            return
        if self._balance.revise(status.actors):
            was_fitted, self._tried = bool(self.spread.tables), False
            if not (was_fitted and self._try_if(True)):
                self._spread(self._hashed())
        elif self._is_narrow(MOVE_SECONDS * status.count("stored")):
            self._gatherings += 1
            self.gather()
        elif not self._tried:
            now = status.totals()
            self._try_if(
                self._is_due(now.stored, now.remote_bytes)
                and now.remote_bytes > _COSTLY_BYTES_PER_TRANSITION * now.transitions
                and now.stored <= _MOST_ZONES_PER_STATE * now.states
            )
        elif self.spread.tables and self._has_room(2) and self._is_worse():
            self._spread(self._hashed())

    def _hashed(self) -> Partition:
        shares = self._balance.shares
        return Partition(() if shares == self._control.shares else slots_for(shares))

    def _spread(self, partition: Partition) -> None:
        self.spread, self.is_gathered, self._before = partition, False, None
        self._narrow_rounds = self._narrow_seconds = 0
        self._control.move(partition)
        rule = f"{len(partition.tables)} fields" if partition.tables else "the hash"
        self._control.status.log(f"owners: by {rule}, in shares of {list(self._balance.shares)}")
        self._balance.restart()

    def _has_room(self, times: float) -> bool:
        """While nodes move, an actor holds its old shards and its new ones."""
        actors = self._control.status.actors.values()
        return all(each.headroom >= times and not each.counters.disk_written for each in actors)

    def _is_due(self, stored: int, sent: int) -> bool:
        heavy = sent > _TRIAL_BYTES * (len(self.members()) - 1)
        return stored in _TRIAL_NODES or (heavy and stored < _TRIAL_NODES.start)

    def _try_if(self, due: bool) -> bool:
        """Returns whether the nodes have moved to a fitted partition."""
        slots = slots_for(self._balance.shares)
        if not (due and not self._tried and len(set(slots)) > 1 and self._has_room(2)):
            return False
        self._tried = True
        # Under the hash, any one actor's nodes are a fair sample.
        sampled = max(self.members(), key=self._balance.shares.__getitem__)
        fitted = self._control.ask({sampled: FitPartition(slots)})[sampled]
        if fitted.tables:
            self._spread(fitted)
        return bool(fitted.tables)

    def _is_worse(self) -> bool:
        status, shares, members = self._control.status, self._balance.shares, self.members()
        now = status.totals()
        before = self._before = self._before or now
        loads = (status.actors[actor].counters.stored / shares[actor] for actor in members)
        if max(loads) * sum(shares) > _TOLERATED_STORE * now.stored:
            return True
        if shares != self._control.shares:
            return False  # The workers' visits are then meant to be uneven.
        # The visits before the trial count as even, so that one odd round decides nothing.
        excess = now.busiest_visits - now.mean_visits - (before.busiest_visits - before.mean_visits)
        crossing = (now.remote - before.remote) / max(now.transitions - before.transitions, 1)
        return (
            Quality(1 + excess / max(now.mean_visits, 1), crossing).cost()
            > Quality(before.stats().imbalance, 1 - 1 / len(shares)).cost()
        )

    def _note_narrowness(self) -> None:
        # Each actor spends some time on a round even when it has next to nothing to do.
        least_compute = _NARROW_SECONDS * len(self.members())
        for visits, compute, seconds in self._control.status.last_rounds:
            width = max(visits / _NARROW_NODES, compute / least_compute)
            wasted = 1 if width < 1 else 1 - width
            self._narrow_rounds = max(self._narrow_rounds + wasted, 0)
            self._narrow_seconds += seconds * (width < 1)
            self._narrow_seconds *= bool(self._narrow_rounds)

    def _is_narrow(self, cost: float) -> bool:
        """Whether gathering costs fewer seconds than were wasted without it, and the nodes fit."""
        is_repaid = self._narrow_rounds >= _NARROW_ROUNDS and self._narrow_seconds >= cost
        return is_repaid and self._has_room(len(self.members()) + 1)


def slots_for(shares: tuple[int, ...]) -> tuple[int, ...]:
    """The fewest slots that give each actor about its share. Fewer need fewer fields to fill."""
    for count in range(sum(map(bool, shares)), sum(shares) + 1):
        ideal = [share * count / sum(shares) for share in shares]
        given = [max(round(each), each > 0) for each in ideal]
        fair = all(g <= _TOLERATED_SHARE * each for g, each in zip(given, ideal, strict=True))
        if fair and sum(given) == count:
            break
    return tuple(actor for actor, times in enumerate(given) for _ in range(times))
