from array import array
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from distreach.program.schema import ClosedRound, Counters, Nanoseconds, WorkerCounts

# Long calls release the GIL. One that has run for 0.2 s calls `distreach.stopping.poll` from then
# on, and lets its exception pass. A search stays whole through that, and can be saved or go on.
# One thread at a time may use an object. A failed allocation raises MemoryError.

_Tables: TypeAlias = Mapping[str, array[int]]
"""`schema.Tables`, flattened."""

_Batch: TypeAlias = dict[str, NDArray[Any]]
"""Nodes as flat little-endian columns, of the types in `schema.BATCH_COLUMNS`.

    states      the packed discrete state of each node, the same number of words each
    zones       the number of each node's zone: first the `known` ones, then the batch's
    keys        each node's level, lap-level or negated rank; -2**31 for a visited node
    origins     (parent's trail id, successor number) per node; empty without a trail
    pending     1 for a node that is unexpanded work of an open round; empty if none is
    known       how many zones of the link's earlier batches keep their numbers; empty if none
                does, as in an export
    dimensions  for each of the batch's zones, its active clocks plus one
    halved      for each of them, 1 if its bounds have half the program's 16, 32 or 64 bits
    bounds      the bytes of their matrices, row by row. Entry (i, j) bounds x_i - x_j:
                2c for "< c", 2c + 1 for "<= c", and the type's largest value for no bound.
"""

_Mail: TypeAlias = list[tuple[int, _Batch]]
"""Batches, each with the other actor of its link. A link's batches must be read in order."""

SOURCES: str
"""A digest of the sources that the kernel was compiled from."""

def vector_variants() -> list[str]:
    """The variants that this processor runs, best first."""

class ZoneOperations:
    """The zone operations on explicit matrices, for the tests. See `zones/test_hook.hpp`."""

    def __init__(self, bits: int, vectors: str) -> None: ...
    def __getattr__(self, name: str) -> Any: ...

class Fault(Exception):
    """A run-time error of the model. The search that raised it can only report and replay.

    `args` is (site, value, detail, trail id of the node being expanded or -1, moves). If observer k
    failed, the moves are [-1 - k], and if a formula of the `paths` row did, they are [-1].
    """

class Malformed(Exception):
    """Nodes, trails or a partition that no search of this model can have made.

    It is raised when they are read, or when such a node is expanded.
    """

class WriteFailure(Exception):
    """Nodes could not be written to a file. They are still where they were."""

class ReadFailure(Exception):
    """A file could not be read, or is not as it was written. The search now lacks nodes."""

class Run:
    initial: list[int]
    """The location of each process."""
    steps: list[list[int]]
    """The edges of each, as rows of the program's edge table, in update order."""
    permutations: list[list[int]]
    """After each step, the new place of each member, counting through the scalarsets."""
    premise: int
    """The steps before a liveness query's path reaches its seed."""

def replay(tables: _Tables, numbers: Sequence[int]) -> Run:
    """Follow successor numbers, the first of which picks an initial node."""

class Unmerged:
    path: list[int]
    """Successor numbers for `replay`. Empty if no path leads to what was sought."""
    value: int
    detail: int
    moves: list[int]
    """At the path's end: the observer's value, or else these three of the `Fault`."""
    blamed: list[int]
    """Without a path, the states from the hull that was too large to the end, named for `apart`."""

def unmerge(
    tables: _Tables,
    trail: dict[int, memoryview],
    node: int,
    observer: int | None,
    value: int,
    site: int | None,
) -> Unmerged:
    """Find a path without merged nodes among the ancestors of a node. The `trail` has stretches
    of records by their first ids. The path ends where the observer has at least that `value`, or,
    with a `site`, in that run-time error of the observer or else of a transition."""

def describe(
    tables: _Tables, batch: _Batch
) -> tuple[NDArray[np.int32], NDArray[np.int64], NDArray[np.int64]]:
    """Unpack a batch into three flat tables with a row per node: its cells (the location of each
    process, then every cell of the network's variables), and the L and the U bound of every clock,
    -1 for none. A zone is over the clocks that have either bound, in order."""

_Found: TypeAlias = list[tuple[list[int], int, list[int]]]
"""Nodes, each as its packed state, its zone's id, and the rows of the edges that led to it."""

class Walk:
    """The unreduced zone graph, a node at a time. It takes only states and ids that it gave."""

    def __init__(self, tables: _Tables, /) -> None: ...
    def initial(self) -> _Found: ...
    def successors(self, state: Sequence[int], zone: int, /) -> _Found: ...
    def describe(self, state: Sequence[int], /) -> tuple[list[int], list[int]]:
        """Its locations and cells, and its active clocks, counted from 0."""

    def bounds(self, zone: int, /) -> list[int]:
        """Its matrix row by row, with the largest 64-bit integer for no bound."""

    def includes(self, zone: int, other: int, /) -> bool: ...

class Search:
    """One actor's part of a search in rounds, by the engine that the tables name."""

    nodes: Transfer
    disk: Disk
    findings: Findings
    statistics: Statistics
    trails: Trails

    def __init__(
        self,
        tables: _Tables,
        shares: Sequence[int] = (1,),
        actor: int = 0,
        threads: int = 1,
        sequential: bool = True,
        first_segment: int = -1,
        vectors: str = "",
        many_zones: int = 8,
        box_bytes: int = 2**23,
        link_bytes: int = 2**25,
        memo_bytes: int = 2**25,
        spill_folder: bytes = b"",
        make_room: Callable[[], None] | None = None,
    ) -> None:
        """`shares` is each actor's number of workers. `sequential` keeps R-BFS's exact tree.
        `first_segment` numbers the trail of the team's first worker; -1 keeps none. `vectors`
        names a variant, and is the best one if empty. The rest affect speed alone: a state with
        `many_zones` keeps its transitions, successors are stored once they fill `box_bytes`, a
        link numbers up to `link_bytes` of zones, results of code fill `memo_bytes`, and kept
        transitions half as much.

        A search for reachability in an order without ranks may have a `spill_folder`. It calls
        `make_room` after every few megabytes that it takes, at points where it can be spilled."""

    def start(self) -> None:
        """Store the initial nodes that this actor owns."""

    def best(self) -> int | None:
        """The best (lowest) class that has a waiting node."""

    def highest_rank(self) -> int:
        """The highest finite rank of a waiting node; 0 in orders without ranks."""

    def open_class(self, best: int, highest_rank: int) -> None:
        """Take the nodes that wait in that class as the round's work. From now on, a node that
        evicts a visited one ranks one above `highest_rank`."""

    def open_quota(self, quota: int, highest_rank: int) -> None:
        """Open a round in which each worker expands its best node, up to `quota` times."""

    def left(self) -> int:
        """At most how many nodes the open round has yet to expand."""

    def step(self, mail: _Mail, seconds: float | None, pause: int = ...) -> _Mail:
        """Read mail, expand or move some nodes, store them, and return a batch for some peers.

        It ends after about `seconds`, on a new goal, when the boxes are full, or once the counter
        `work` has reached `pause`. It expands nothing past that, while the boxes for a peer are not
        empty, or without `seconds`, and else at least one node.
        A small batch is kept back until there are no `seconds` or no work. Where the
        order of arrival matters, as under a quota or ranks, nodes from other workers wait for
        `store_all`, unless they are very many.
        """

    def receive(self, mail: _Mail) -> None:
        """A step that neither expands nor sends."""

    def all_sent(self) -> bool:
        """Whether the steps have returned every node for another actor."""

    def best_sent(self) -> int | None:
        """No node that went to another actor in this round can come to wait in a lower class. It is
        `schema.VISITED` where the order of arrival matters, and None if no node went."""

    def store_all(self) -> None:
        """Store the nodes that wait in this actor's boxes."""

    def run_rounds(
        self, seconds: float, quota: int = 0, widest: int = ..., work: int = ..., pause: int = ...
    ) -> tuple[int, list[ClosedRound]]:
        """On an actor that owns every state, run rounds by class or by `quota`, up to a new goal or
        a class that is wider than `widest`. Return how many it opened, and those that ended.

        It stops at once when the counter `work` reaches `pause`. At `work` a sequential search does
        so too, and any other opens no further round.
        """

    def repartition(self, slots: Sequence[int], tables: Mapping[int, Sequence[int]]) -> None:
        """Change the owners, to which the following steps move the nodes while `moving`.

        `tables` gives some fields a table each, indexed by the low bits of their values. The sum
        of a state's entries, modulo the number of `slots`, picks its actor from those. Without
        tables the hash picks the slot, and without slots it picks among all workers.
        """

    def moving(self) -> bool: ...

class Transfer:
    def export(self, restart: bool) -> list[_Batch]:
        """The next few megabytes of some shards, waiting nodes last and in their order.

        Call it with empty boxes, first with `restart`, and change nothing until it returns no
        batch. Loading all of them restores the nodes, and the work left of an open round, on any
        number of workers.
        """

    def load(self, batches: Sequence[_Batch]) -> None:
        """Put exported nodes in their owners' boxes. All earlier nodes must have been sent."""

    def sample_nodes(self, count: int, most_bytes: int, /) -> _Batch:
        """About `count` nodes of stored states drawn at random, with hundreds of each state's
        zones at least. A key is the share of the states that were stored earlier, times 2**30."""

    def sample(self, count: int, seconds: float) -> NDArray[np.uint32]:
        """Up to `count` transitions from stored nodes. A row is a number that grows with the
        time at which its source was stored, the source's fields, and the target's fields."""

class Disk:
    def spill(self, memory_bytes: int, /) -> None:
        """Move the stored nodes to files. Half of that memory may go to working with the files.
        From then on, a round always expands a class, even if it is opened with a quota."""

    def check(self) -> None:
        """Look up and store the nodes that have arrived for states which are not in memory. Until
        then no counter has them, and `best` is only a lower bound. `run_rounds` does this after
        each round, and whatever needs all nodes does it first."""

    def reserve(self) -> int:
        """The bytes that spilling, opening a round and growing tables may soon take."""

class Findings:
    def best(self) -> dict[int, tuple[int, int]]:
        """For each observer that has any and is not retired, the largest value seen, and the trail
        id of its node or -1 without a trail. A goal is not tested again once it has a value."""

    def values(self) -> dict[int, list[tuple[int, int]]]:
        """For the observers of `bounds`, the first and last of each run of values seen."""

    def note(self, observer: int, finding: tuple[int, int], /) -> None:
        """Take in what another engine has found."""

    def retire(self, goal: int, /) -> None:
        """Forget a goal's finding, and test it no more."""

    def reopen(self, goal: int, /) -> None:
        """Forget a goal's finding, and test it again."""

class Statistics:
    def counters(self) -> Counters: ...
    def workers(self) -> list[WorkerCounts]: ...
    def times(self) -> Nanoseconds: ...
    def mistakes_by_location(self) -> list[int]:
        """For each row of the table `locations`, the mistakes in states that have it."""

class Trails:
    def records(self, sibling: int, first: int, count: int) -> bytes:
        """Up to `count` records of one worker's trail, as uint64: (parent's id, successor number).

        A record's id is `segment << 40 | position`. An initial node's parent is 2**64 - 1, and
        that of a node received without an origin 2**64 - 2. Bit 63 of a number says that the node
        is its parent itself, and bit 62 that it is a seed cut from its parent.
        """

    def first(self, sibling: int, /) -> int:
        """The position of that worker's first record that has not been forgotten."""

    def forget(self) -> None:
        """Free all records so far, which the caller has taken over. An exported node whose record
        is gone gets an origin that names it, with bit 63."""

    def follow(self, node: int) -> tuple[list[int], int]:
        """The successor numbers up from a trail id while its workers hold them, and the next id.

        It stops after a number above 2**63."""

class NodeSet:
    """The nodes of a finished liveness stage, as a list of batches that outlasts its search."""

    def __len__(self) -> int: ...
    def __getitem__(self, position: int) -> _Batch: ...
    def append(self, batch: _Batch, /) -> None: ...
    def take_from(self, search: Search, /) -> bool:
        """Append some more of the search's nodes, from the first if the set is empty. False once
        there were none left."""

    def seed(self, search: Search, first: int, count: int, marks: bool, /) -> None:
        """Load the seeds that the search's `paths` row makes of some batches. With `marks`, the
        number in a seed's trail record is its fingerprint: a hash of the node, above 2**63."""

class Locator:
    def __init__(self, finished: Search, /) -> None: ...
    def find(self, fingerprint: int | None) -> int | None:
        """The trail id of a node with that fingerprint, or of any node."""

def probe(
    tables: _Tables, labels: Sequence[int], work: int, /
) -> tuple[list[int], list[int], int, Counters] | None:
    """Search a liveness query's paths depth first, until the counter `work` has reached that, for
    an end or for a loop that meets each of the formulas. Return the successor numbers of the stem
    and of the loop, the `schema.End`, and the counts."""

class RandomWalks:
    def __init__(
        self, tables: _Tables, first_worker: int, workers: int, threads: int, /
    ) -> None: ...
    def take_turn(
        self, goals: Sequence[int], work: int, /
    ) -> tuple[int, list[tuple[int, int, list[int]]]]:
        """Each thread goes on with one worker's walk, for that much work or up to a goal. Return
        the work done in all, and each goal found with its value and its path for `replay`."""

    def steps(self) -> int: ...
    def times(self) -> Nanoseconds: ...

class ErrorWalk:
    def __init__(self, tables: _Tables, /) -> None: ...
    def take_turn(self, work: int, /) -> int:
        """Walk on for that much work, or raise the Fault that it meets, with the trail id
        `schema.SCOUTED`. Return the work to charge, which grows while the walk is fruitless."""

    def choices(self) -> list[int]:
        """The path to where it stands, for `replay`."""

    def steps(self) -> int: ...
