"""What a coordinator and its shards say to each other. None of it holds a node."""

from array import array
from enum import Enum, auto
from typing import NamedTuple

Partition = dict[int, list[int]]
"""For some fields of a state, what each value adds to its owner; empty to hash the whole state."""
Loans = dict[int, int]
"""How many nodes of the open round to give to each of some other workers."""
Stamp = tuple[int, int, int]
"""A message's step, sender and serial number: the order in which messages are taken in."""

SILENCE_SECONDS = 10
"""How long a worker may leave a call unanswered that takes it no work."""


class Assignment(NamedTuple):
    """What a shard is given once."""

    tables: dict[str, "array[int]"]
    goals: tuple[int, ...]
    """The observers that one finding settles."""
    sequential: bool
    max_memory: int | None
    worker: int = 0
    housemates: int = 1
    """The shards in this process, which pool their `max_memory`."""
    neighbours: int = 1
    """The shards on this host, whose tables fill, and so grow, at about the same time."""


class Work(Enum):
    """What a step does after taking in the mail of earlier steps."""

    NONE = auto()
    OPEN = auto()
    """Begin a store that is split over `argument` workers, and keep the old one for MOVE."""
    START = auto()
    LOAD = auto()
    """Take in the order's `envelope`, and pass on the nodes that others own."""
    MOVE = auto()
    """Hand some of the old store's nodes to their new owners."""
    CLASS = auto()
    """Open a round on the class `argument`, and expand it."""
    ROUND = auto()
    """Go on with the open round."""
    LEND = auto()
    """Make the order's `loans`."""
    BEST = auto()
    """Expand the best waiting node, up to `argument` times."""
    SOLO = auto()
    """Own everything, and run rounds, stopping before a class that is wider than `argument`."""


class Order(NamedTuple):
    step: int
    work: Work
    argument: int
    seconds: float
    goals: frozenset[int]
    """The goal observers that have no finding yet."""
    highest_rank: int | None
    looks_ahead: bool
    """Whether to compute for later rounds until the next step."""
    partition: Partition
    """For OPEN."""
    first_segment: int | None
    """For OPEN: the trail segment of worker 0, or None to keep no trail."""
    envelope: bytes
    loans: Loans


class Mail(NamedTuple):
    """An amount of traffic."""

    messages: int = 0
    nodes: int = 0

    def plus(self, other: "Mail") -> "Mail":
        return Mail(self.messages + other.messages, self.nodes + other.nodes)


Fault = tuple[int, int, int, int, list[int]]
"""The arguments of the kernel's exception of that name."""


class Opening(NamedTuple):
    """A shard between two rounds: it has the mail of the last, and none of the next."""

    stored: int
    received: Mail
    work: int
    """The nodes that it takes for the next round."""


class Report(NamedTuple):
    """A shard's state at the end of a step. Figures are totals since the shard was made."""

    counters: dict[str, int]
    left: int
    """The work that remains of the open round, the quota or the move."""
    best: int | None
    highest_rank: int
    findings: list[tuple[int, int] | None]
    solo_rounds: int
    solo_stored_max: int
    """The rounds that this step opened by itself, and the most nodes stored after one."""
    sent: dict[int, Mail]
    """In this step alone, by receiver."""
    lowest_sent: int | None
    """No node in that mail joins a lower class. None if only the receivers can tell."""
    opening: Opening | None
    """After CLASS."""
    received: Mail
    bytes_sent: int
    compute_seconds: float
    exchange_seconds: float
    peak_memory: int
    headroom: float
    """How many times the memory that the search has taken would still fit."""
    shortage: str
    """Why no more memory may be taken, if so."""
    broken: bool
    """An allocation failed, so the store may lack nodes and must not be saved."""
    fault: Fault | None


class WorkerLost(Exception):
    """A worker died or fell silent, or a message went missing. The shards are now worthless."""

    def __init__(self, cause: str, link: tuple[int, int] | None = None) -> None:
        """`link` is the sender and the receiver, if one worker could not reach another."""
        super().__init__(cause, link)
        self.cause = cause
        self.link = link


def unreachable(sender: int, receiver: int) -> WorkerLost:
    return WorkerLost(f"worker {sender} could not reach worker {receiver}", (sender, receiver))
