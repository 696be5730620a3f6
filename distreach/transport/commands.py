"""The whole protocol between a coordinator and its actors.

A command goes to an actor, and is answered. In a `Step`, which several actors take
together, they send each other nodes, and each answers once it has read all that the others sent.
So between two commands no node is in flight.
"""

from array import array
from typing import Generic, NamedTuple, TypeVar

from distreach.model.records import record
from distreach.program.schema import ClosedRound, Counters, WorkerCounts

Answer = TypeVar("Answer")


class Partition(NamedTuple):
    """Names a state's actor. With no slots, a hash of the whole state does."""

    slots: tuple[int, ...] = ()
    """Actors. The sum of a state's table entries, modulo their number, picks one. With no tables,
    the hash does."""
    tables: tuple[tuple[int, list[int]], ...] = ()
    """Some fields of a state, each with what its values add."""


class Times(NamedTuple):
    """Processor seconds of all of an actor's threads."""

    compute: float
    exchange: float
    parallel: float
    """The part of both during which several threads could run."""
    storing: float
    busiest_storing: float
    """Of each phase's busiest worker. Both count only phases that several threads shared."""


class RoundCost(NamedTuple):
    """What a round with other actors cost one of them."""

    letters: int
    bytes_sent: int
    compute: float


NO_CLASS = 2**31
"""Above every class, for an actor at which nothing will wait."""


class Closing(NamedTuple):
    """What an actor tells its peers when it has sent the last node of an exchange."""

    busy: bool = False
    """Work remains of the open round."""
    halt: bool = False
    """All should stop at once."""
    last: bool = True
    """No further round should open in this step."""
    took_part: bool = False
    """The round had nodes."""
    best: int = NO_CLASS
    """No node that the actor holds or has sent will wait in a lower class. It is `VISITED` if
    that cannot be told before they are stored."""
    highest_rank: int = 0
    work: int = 0


class Status(NamedTuple):
    """An actor's part of a search, after a command. Figures are totals since `Begin`."""

    counters: Counters
    workers: list[WorkerCounts]
    busy: bool
    """Whether work remains of the open round."""
    moving: bool
    """Whether nodes remain to be moved or seeded."""
    best: int | None
    highest_rank: int
    findings: dict[int, tuple[int, int]]
    """For each observer that has seen something and is not retired, a value and a trail id."""
    values: dict[int, list[tuple[int, int]]]
    rounds_opened: int
    rounds_closed: list[ClosedRound]
    """Both by this command."""
    round_costs: list[RoundCost]
    """Of each round that a `RunRounds` closed."""
    occupied: float
    """Seconds in `RunRounds`, less those of waiting for other actors."""
    letters: int
    bytes_sent: int
    times: Times
    peak_memory: int
    memory_taken: int
    headroom: float
    """How many times the memory that the actor has taken would still fit."""
    shortage: str
    """Why no more memory may be taken, if so."""
    broken: bool
    """An allocation or a read failed, so the search may lack nodes and must not be saved."""
    fault: tuple[int, int, int, int, list[int]] | None
    """The arguments of the kernel's `Fault`."""


class Command(Generic[Answer]):
    def answer(self, value: Answer) -> object:
        """An actor's answers pass through here, which holds them to the command's type."""
        return value


@record
class Select(Command[None]):
    """Apply later commands to one exploration's search, and free all but the `kept` ones."""

    exploration: int
    kept: tuple[int, ...]


@record
class Begin(Command[Status]):
    """Make an empty search, whose owners go by the hash. Node sets and trails outlast a search."""

    tables: dict[str, "array[int]"]
    goals: tuple[int, ...]
    """The observers that one finding settles."""
    sequential: bool
    first_segment: int | None
    """The trail segment of the team's first worker, or None to keep no trail."""
    can_spill: bool


@record
class Start(Command[Status]):
    """Store the initial nodes."""


class Step(Command[Status]):
    """Each actor works for about `seconds` at most, and less if one has to halt."""


@record
class RunRounds(Step):
    """Run round after round with the other `members`, which own all the states between them."""

    members: tuple[int, ...]
    best: int | None
    """The class of the first round, or None to finish the open round and open no other."""
    highest_rank: int
    quota: int | None
    """How many times each worker expands its best node in a round, or None for a whole class."""
    seconds: float
    rounds: int
    work: int
    """Open no more than so many rounds, and none once the members' work adds up to this."""


@record
class Move(Step):
    """Send the nodes to their owners under a new partition, or with None go on doing so."""

    partition: Partition | None
    seconds: float


@record
class Load(Step):
    """Send the nodes in some frames of a checkpoint to their owners, and keep its trails."""

    version: int
    frames: list[bytes]


@record
class RunAlone(Command[Status]):
    """Own every state, and run round after round, up to a class that is wider than `widest`."""

    quota: int | None
    widest: int
    seconds: float
    work: int = 2**62
    """Stop at this value of that counter: at once if sequential, and else at the round's end."""
    lists_rounds: bool = True
    """If not, the status folds them into one, as a list of many would cost more than they did."""


@record
class StoreAll(Command[Status]):
    """Store the nodes that wait for the end of the round, so that an export has them."""


@record
class Retire(Command[Status]):
    """Stop testing goals that another actor has found."""

    goals: tuple[int, ...]


@record
class Reopen(Command[Status]):
    """Search on for goals whose paths were no runs of the model."""

    goals: tuple[int, ...]


@record
class Export(Command[list[bytes]]):
    """Give the next few frames of a checkpoint, or none at the end."""

    restart: bool
    node_set: int | None
    """Give only that node set's."""


@record
class GiveParents(Command[tuple[list[int], int]]):
    """Give the successor numbers up from a trail id while they are here, and the next ancestor."""

    node: int


@record
class GiveTrail(Command[tuple[int, bytes] | None]):
    """Give the next piece of the trail records that are here, with the id of its first."""

    restart: bool


@record
class GiveMistakes(Command[list[int]]):
    """Give the mistakes so far, for each location of each process in turn."""


@record
class GiveScouted(Command[tuple[int, list[int]]]):
    """Give the value and the path of a goal that one of the actor's scouts has found."""

    observer: int | None
    """None asks for the path to the run-time error, which is empty if these scouts met none."""


@record
class GiveSample(Command[bytes]):
    """Give a frame with about so many nodes, or bytes, drawn from the stored ones."""

    count: int
    most_bytes: int


@record
class FitPartition(Command[Partition]):
    """Give tables for these slots from a sample of the nodes, or the hash if that is as good."""

    slots: tuple[int, ...]


@record
class FillNodeSet(Command[bool]):
    """Put some more of a finished search's nodes aside, and say if any are left."""

    node_set: int


@record
class Seed(Step):
    """Make seeds of some more of a node set's nodes. The status is `moving` while any are left."""

    node_set: int
    marks: bool
    """Whether their trail records get their fingerprints."""


@record
class Locate(Command[int | None]):
    """Give the trail id of a finished search's node with that fingerprint, or of any."""

    fingerprint: int | None


@record
class Keep(Command[None]):
    """Free all other node sets, and the trails of earlier searches from that segment on."""

    node_sets: tuple[int, ...]
    segments: int | None


class ActorLost(Exception):
    """An actor died or fell silent, or a letter went missing. The team is now worthless."""

    def __init__(self, cause: str, link: tuple[int, int] | None = None) -> None:
        """`link` is the two actors, if one could not reach the other."""
        super().__init__(cause, link)
        self.cause = cause
        self.link = link


class Exhausted(Exception):
    """The machines cannot carry the search any further. The argument says why."""
