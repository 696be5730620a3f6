"""What an actor keeps from one search to the next."""

from collections import defaultdict
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from distreach.kernel import NodeSet
from distreach.worker.machine import usable_cores
from distreach.worker.memory import Gauge
from distreach.worker.trails import Trails

if TYPE_CHECKING:
    from distreach.transport.mail import Mail
    from distreach.worker.spilling.spiller import Spiller


class Seat(NamedTuple):
    """An actor's place in its team."""

    actor: int
    shares: tuple[int, ...]
    """Each actor's number of workers."""
    max_memory: int | None
    """Bytes per worker."""
    spill: Path | None = None
    neighbours: int = 1
    """The actors on this machine, whose tables fill, and so grow, at about the same time."""


class ActorState:
    def __init__(self, seat: Seat, mail: "Mail | None" = None) -> None:
        """A team of one has no mail."""
        workers = seat.shares[seat.actor]
        self.seat = seat
        self.mail = mail
        self.threads = 1 if workers == 1 else min(workers, usable_cores())
        self.gauge = Gauge(seat.max_memory and seat.max_memory * workers, seat.neighbours)
        self.spiller: Spiller | None = None
        if seat.spill:
            from distreach.worker.spilling import spiller

            self.spiller = spiller.Spiller(
                seat.spill, self.gauge, mail.most_unread() if mail else 0
            )
        self.trails = Trails()
        self.node_sets: dict[int, NodeSet] = defaultdict(NodeSet)
        """The nodes of finished searches, which seed later ones."""

    def shortage(self, growth: int) -> str:
        """Why the actor cannot take `growth` more bytes, or nothing if it can."""
        return (self.spiller or self.gauge).shortage(growth)

    def for_another_exploration(self) -> "ActorState":
        """With the same mail, gauge and spiller, but no trails and no node sets."""
        other = copy(self)
        other.trails, other.node_sets = Trails(), defaultdict(NodeSet)
        return other
