"""Every table, row, enum and constant that Python and the kernel share, each defined once.

The build turns this file into the kernel's `schema.hpp`, with `tools/generate_schema.py`, so it may
import nothing from the package. A row is a struct of 64-bit integers there. Checkpoints hold a
digest of the tables `fields`, `clock_bounds` and `diagonals`, whose columns must keep their order.
"""

from array import array
from collections.abc import Mapping, Sequence
from enum import IntEnum, auto
from itertools import chain
from typing import Any, NamedTuple, Self, TypeVar

STOPPED = 2**38
"""In an invariant, the bound on `x - x` which says that the clock x is stopped."""
CONSTANT_BITS = 13
"""The bits in which the kernel keeps a position in the tables `constants` and `caps`."""
TOO_MANY_TRANSITIONS = 0
"""The site of the fault for a state with too many combinations of edges."""

VISITED = -(2**31)
"""The key of a node that has been expanded."""
FIRST_CLASS = VISITED + 1
"""The class of waiting nodes that goes before all others: true zones, and infinite ranks."""

POSITION_BITS = 40
"""A trail id is `segment << POSITION_BITS | position`."""
NO_PARENT = 2**64 - 1
"""The parent in the trail record of an initial node."""
SAME = 2**63
"""The successor number of a node that is its parent itself. A larger one is also a fingerprint."""
MERGED = SAME + 1
"""A merged node has a list of trail records, each with one of its parts as the parent. The number
is this plus the trail id of the next record, or SAME in the last."""
SCOUTED = -2
"""The trail id of a finding that a random walk made."""

MEETS_THE_NODE = 1
FILLS_THE_NODE = 2
"""The two values of a goal: it holds at some valuations of the node, or at all of them."""
DIVERGES = 2**63 - 1
"""The measure of a clock that grows for ever while time passes in the node."""
BEYOND = DIVERGES - 1
"""The measure of a clock whose upper bound extrapolation has dropped."""
ABOVE = 2**60
"""Is added to the measure of a clock plus an integer, if the clock is above the horizon."""

BATCH_COLUMNS = {
    "states": "<u8",
    "zones": "<u4",
    "keys": "<i4",
    "origins": "<u8",
    "pending": "<u1",
    "known": "<u4",
    "dimensions": "<u2",
    "halved": "<u1",
    "bounds": "<u1",
}
"""The numpy type of each column of a batch of nodes. `_native.pyi` gives their meaning."""


class Op(IntEnum):
    """The instructions, each with the operands that follow it. Those in capitals are slots."""

    operands: list[str]

    def __new__(cls, operands: str) -> Self:
        op = int.__new__(cls, len(cls.__members__))
        op._value_, op.operands = int(op), operands.lower().split()
        return op

    HALT = ""
    REJECT = ""
    YIELD = "VALUE"
    CONSTRAIN = "i j bound"
    CONSTRAIN_COMPUTED = "I J CONSTANT is_upper is_lower admits_equality"
    RESET = "clock value"
    SET_CLOCK = "CLOCK SOURCE OFFSET site"
    MOVE = "TO VALUE"
    CHECKED_SUM = "TO A B low high site"
    INDEX = "TO SUM INDEX low high site stride"
    LOAD_AT = "TO base INDEX low high site stride"
    STORE = "TO VALUE site"
    STORE_AT = "base OFFSET VALUE site"
    STORE_CONSTANT = "TO value"
    COPY = "to_base TO_OFFSET from_base FROM_OFFSET count site"
    JUMP = "address"
    JUMP_IF_LESS = "A B address"
    JUMP_IF_AT_MOST = "A B address"
    JUMP_IF_EQUAL = "A B address"
    JUMP_IF_UNEQUAL = "A B address"
    LOOP_IF_LESS = "A B address fuel site"
    CALL = "LINK address fuel site"
    LEAVE = "LINK VALUE"  # Returns to the address in the link, and leaves the value there.
    DIVIDE = "TO A B site"
    REMAINDER = "TO A B site"
    SHIFT_LEFT = "TO A B site"
    SHIFT_RIGHT = "TO A B site"
    ADD = "TO A B"
    SUBTRACT = "TO A B"
    MULTIPLY = "TO A B"
    BIT_AND = "TO A B"
    BIT_OR = "TO A B"
    BIT_XOR = "TO A B"
    MINIMUM = "TO A B"
    MAXIMUM = "TO A B"
    LESS = "TO A B"
    AT_MOST = "TO A B"
    EQUAL = "TO A B"
    UNEQUAL = "TO A B"


class EngineKind(IntEnum):
    REACHABILITY = auto()
    LIVENESS = auto()


class Discipline(IntEnum):
    """How a search order picks among the waiting nodes, besides taking the lowest key first."""

    OLDEST_FIRST = auto()
    NEWEST_FIRST = auto()
    RANKED = auto()
    LOOSE_FIRST = auto()


class Merging(IntEnum):
    """Which zones of a discrete state are replaced by their hull when a class opens."""

    NONE = auto()
    EXACT = auto()  # Those that cover it.
    HULL = auto()  # All, except in the states of the table `apart`, where it is exact.


class FormulaKind(IntEnum):
    CODE = auto()
    ALL = auto()
    ANY = auto()
    DEADLOCK = auto()
    NO_DEADLOCK = auto()


class ObserverKind(IntEnum):
    """A goal, then `sup`, `inf` and `bounds` of an integer, the same of a clock, and coverage."""

    GOAL = auto()
    HIGHEST = auto()
    LOWEST = auto()
    VALUES = auto()
    LATEST = auto()
    EARLIEST = auto()
    READINGS = auto()
    COVERAGE = auto()


class Ends(IntEnum):
    """The ways in which a maximal path may be finite."""

    NONE = 0
    WAITING = auto()
    WAITING_OR_STUCK = auto()


class End(IntEnum):
    """How a path ends in a node."""

    GOES_ON = 0
    STUCK = auto()
    WAITS = auto()


class Fact(IntEnum):
    """The gates of the circuit for stubborn sets that the kernel knows by number."""

    START = 0
    GOAL = auto()
    NO_KEY = auto()  # Each transition that exists in the whole node is postponed.
    NO_URGENCY = auto()  # Each transition on an urgent channel is postponed.
    FIRST_LOCATION = auto()  # From here on, a gate for each row of `locations`.


class GateKind(IntEnum):
    """What a gate does with its operand, once it has the inputs that it needs."""

    PLAIN = auto()
    TEST = auto()  # It stays shut if that code is false in the whole node.
    UNUSED = auto()  # It stays shut if a transition of the node takes the edge with that gate.
    DISTURBED = auto()  # It postpones the transitions that take the edge with that gate.


class Options(NamedTuple):
    engine: EngineKind
    clocks: int
    bits: int  # Of a bound in a zone.
    words: int  # Of a packed state.
    processes: int
    cells: int
    alu: bool
    prioritised: bool
    default_priority: int
    discipline: Discipline
    true_first: bool
    provisional: bool  # Whether a goal may be taken back, so that its node must be expanded.
    merging: Merging
    passes_committed: bool  # Whether committed nodes are expanded without being stored.


class Slot(NamedTuple):
    """Memory holds each process's location, the cells of the state, then constants and locals."""

    low: int
    high: int
    initial: int


class Field(NamedTuple):
    """Where a slot that can change lies in a packed state, as its distance from `low`."""

    slot: int
    word: int
    shift: int
    mask: int
    low: int


class Process(NamedTuple):
    first_location: int
    priority: int


class Location(NamedTuple):
    """Its edges are the rows `internal` to `senders`, from there to `receivers`, and to `end`."""

    process: int
    initial: bool
    weight: int
    committed: bool
    frozen: bool  # Whether it is urgent or committed, so that no time passes.
    invariant: int  # Like all code, an address. Address 0 does nothing.
    urgent_edges: bool
    internal: int
    senders: int
    receivers: int
    end: int


class ClockBound(NamedTuple):
    """A clock's L, U and constant invariant at a location, or at -1 in every state. They are
    positions in `constants` and `caps`, which grow stronger from position 0, meaning none."""

    location: int
    clock: int
    lower: int
    upper: int
    cap: int


class Edge(NamedTuple):
    """The guard is false unless `test_slot` is within `test_low` plus 0..`test_span`."""

    test_slot: int
    test_low: int
    test_span: int
    guard: int
    process: int
    source: int
    target: int
    update: int
    resets_first: bool  # Whether the update assigns no clock but by the resets that open it.
    loops: bool
    advance: int
    channel: int
    channels: int
    offset: int  # Code that picks one of the `channels`, counting from `channel`.


class Channel(NamedTuple):
    broadcast: bool
    urgent: bool
    priority: int


class Range(NamedTuple):
    begin: int
    end: int


class Participant(NamedTuple):
    """In a sync, the process's edges from its location l are `sync_edges[edges + l]`."""

    process: int
    weak: bool
    edges: int


class Diagonal(NamedTuple):
    i: int
    j: int
    bound: int


class Formula(NamedTuple):
    """The children of `ALL` and `ANY` are the rows `begin` to `end`. `CODE` runs from `begin`."""

    kind: FormulaKind
    begin: int = 0
    end: int = 0


class Observer(NamedTuple):
    kind: ObserverKind
    formula: int
    subject: int  # Code for an integer, or else a clock, which is exact up to the horizon.
    horizon: int
    added: int  # Code for an integer that is added to the clock's bound, `factor` times.
    factor: int
    test_slot: int  # Unless it is -1, the formula is false where this slot is not `test_value`.
    test_value: int


class Paths(NamedTuple):
    """What the liveness engine searches. A formula, slot or clock is -1 where there is none."""

    outside: int = -1  # The formula that paths must avoid.
    timed: bool = False  # Whether that formula depends on the clocks.
    joined: int = 1  # Or so many formulas from there on, of which a path must avoid some one.
    met: int = -1  # Then, the slot with a bit for each formula that the path has met.
    ends: Ends = Ends.NONE
    ticked: int = -1  # The slot that says whether the last step came with a tick.
    tick_clock: int = -1
    due: int = -1  # The formula where a tick may happen.
    seeds: int = -1  # A node of an earlier search is a seed if it meets this formula.
    cuts: bool = False  # Whether the seed is only the part of the node where the formula holds.
    counts: bool = False  # Whether nodes are kept while they have predecessors, not once reached.
    eliminates: bool = False  # Whether a successor counts for the seed that subsumes it.
    first_rank: int = 0
    keeps_ranks: bool = False


class Scalarset(NamedTuple):
    """Interchangeable members. From `at` on, `members` has the slots of each, then the clocks of
    each, then each variable that holds identifiers: its slot, and the value for each member."""

    size: int
    slots: int
    clocks: int
    variables: int
    at: int


class Gate(NamedTuple):
    """With so many inputs it opens, and is an input of the gates in `wires[begin:end]`."""

    kind: GateKind
    operand: int
    needs: int
    begin: int
    end: int


class Scouting(NamedTuple):
    millionths: int  # The share of the work that goes to random walks.
    seed: int
    hurried: int  # A clock that most walks try to keep low, or 0.
    for_goals: bool
    for_errors: bool


class Tables(NamedTuple):
    """All that the kernel knows of a model and its queries."""

    options: Options
    code: Sequence[int]
    slots: Sequence[Slot]
    fields: Sequence[Field]
    processes: Sequence[Process]
    locations: Sequence[Location]
    edges: Sequence[Edge]
    channels: Sequence[Channel]
    syncs: Sequence[Range]
    participants: Sequence[Participant]
    sync_edges: Sequence[Range]
    constants: Sequence[int]
    caps: Sequence[int]
    clock_bounds: Sequence[ClockBound]
    diagonals: Sequence[Diagonal]
    formulas: Sequence[Formula]
    observers: Sequence[Observer]
    paths: Paths
    scouting: Scouting
    distances: Sequence[int]  # By observer: code that estimates how far its goal is.
    scalarsets: Sequence[Scalarset]
    members: Sequence[int]
    pooled: Sequence[int]  # By edge: whether it matters only how many members take it.
    apart: Sequence[int]  # Sorted hashes of discrete states.
    gates: Sequence[Gate] = ()  # Without any, there are no stubborn sets.
    wires: Sequence[int] = ()
    edge_gates: Sequence[int] = ()  # By edge: the gate that says that it may be taken.


class Counters(NamedTuple):
    """What an actor's search has counted."""

    visited: int
    mistakes: int
    transitions: int
    crossed: int  # Successors that another worker owns.
    remote: int  # Successors that another actor owns.
    visited_ranking: int
    stored_max: int
    contended: int  # Waits for the lock of a shared table.
    scouted: int  # The steps of random walks.
    work: int  # Roughly nanoseconds of expanding, but the same in every run.
    disk_written: int
    disk_read: int  # Bytes of spilled nodes.
    # The rest are current values, and not totals.
    stored: int
    waiting: int
    pending: int  # Nodes that the open round has yet to expand.
    boxed: int
    states: int  # Discrete states.
    growth: int  # Bytes that tables are about to allocate.
    round_visits: int
    busiest: int  # The visits in the last round of the worker that had the most.


class WorkerCounts(NamedTuple):
    visited: int
    stored: int
    handed_over: int  # The bytes of successors that the actor's other workers own.


class Nanoseconds(NamedTuple):
    """Processor time."""

    helpers: int  # Of all threads but the caller's.
    parallel: int  # In phases that several threads shared.
    links: int  # In writing and reading batches.
    storing: int  # In storing nodes, during parallel phases.
    busiest_storing: int  # The same, of only the busiest worker in each phase.


class ClosedRound(NamedTuple):
    in_class: int
    visits: int
    busiest: int
    stored: int
    mistakes: int  # Of all rounds so far.
    nanoseconds: int


_Row = TypeVar("_Row", bound=tuple[Any, ...])


def flattened(**tables: Sequence[Any]) -> dict[str, "array[int]"]:
    """Some of the `Tables` in the form that the kernel reads."""
    return {
        name: array("q", chain.from_iterable(table) if _has_rows(table) else table)
        for name, table in tables.items()
    }


def _has_rows(table: Sequence[Any]) -> bool:
    return bool(table) and isinstance(table[0], tuple)


def rows(kind: type[_Row], tables: Mapping[str, Sequence[int]], name: str) -> list[_Row]:
    """Reads a flattened table back."""
    columns = [iter(tables[name])] * len(kind.__annotations__)
    return list(map(kind, *columns))
