from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Batch: TypeAlias = dict[str, NDArray[Any]]
"""Nodes as flat little-endian columns.

    states      uint64  the packed discrete state of each node, the same number of words each
    zones       uint32  each node's position in the batch's table of distinct zones
    keys        int32   each node's level, lap-level or negated rank; -2**31 for a visited node
    origins     uint64  (parent's trail id, successor number) per node; empty without a trail
    pending     uint8   1 for a node that is unexpanded work of an open round, and 2 if it is lent
                        to the receiver; empty if none is
    dimensions  uint16  for each distinct zone, its active clocks plus one
    bounds      int16, int32 or int64: the matrices, row by row. Entry (i, j) bounds x_i - x_j:
                2c for "< c", 2c + 1 for "<= c", and the type's largest value for no bound.
                An export has the program's width. Mail whose bounds all fit half of it, down to
                int8, has that.
"""

_Moves: TypeAlias = list[int]
"""The edges of one transition, as rows of the program's edge table, in update order."""

def vector_variants() -> list[str]:
    """The variants that this processor runs, best first."""

class ZoneProbe:
    """The zone operations on explicit matrices, for the tests. `probe.hpp` has the methods."""

    def __init__(self, bits: int, vectors: str) -> None: ...
    def __getattr__(self, name: str) -> Any: ...

class Fault(Exception):
    """A run-time error of the model. The search that raised it can only report and replay.

    `args` is (site, value, detail, trail id of the node being expanded or -1, moves).
    """

class Search:
    """One shard: a passed set, its waiting queue, and an outbox for every other worker.

    Long calls release the GIL. One thread at a time may use an instance. A malformed batch
    raises ValueError, at once or when its node is expanded, and a failed allocation MemoryError.
    """

    def __init__(
        self,
        tables: Mapping[str, Sequence[int]],
        worker: int = 0,
        workers: int = 1,
        sequential: bool = True,
        segment: int = -1,
        partition: Mapping[int, Sequence[int]] = ...,
        vectors: str = "",
        many_zones: int = 8,
        most_deferred: int = 2**19,
    ) -> None:
        """`sequential` keeps R-BFS's exact tree. `segment` numbers this shard's trail; -1 keeps
        none. `partition` gives some fields a table each, indexed by the low bits of their values: a
        state's owner is the sum of its entries modulo `workers`. Without it, the state is hashed.
        `vectors` names a variant, and is the best one if empty. A state with `many_zones` keeps
        its transitions, and a round puts off storing about `most_deferred` nodes; both affect
        speed alone."""

    def start(self) -> None:
        """Store the initial nodes that this worker owns."""

    def run(self, nodes: int, seconds: float) -> int:
        """Expand the best waiting node, up to `nodes` times. Return how many were expanded.

        Like the other expanding calls, it returns early after about `seconds`, when it finds a
        goal, or when the outboxes are full (a few megabytes), always after at least one node.
        """

    def best(self) -> int | None:
        """The best (lowest) class that has a waiting node."""

    def open_round(self, best: int) -> int:
        """Take the nodes that wait in that class as this round's work. Return their number."""

    def expand_round(self, seconds: float) -> int:
        """Expand some of the round's work. Return how much is left, deferred nodes included."""

    def store_deferred(self) -> None:
        """Store the nodes that an open round has put off, so that the counters cover them."""

    def look_ahead(self, seconds: float) -> bool:
        """Compute successors of the best waiting nodes, for `expand_round` to use if their turn
        comes. Nothing that can be observed changes. Return whether there is more to compute."""

    def run_rounds(self, seconds: float, widest: int) -> tuple[int, int, int]:
        """On a shard that owns everything, run rounds up to a class that is wider than `widest`.

        Return the rounds opened, the most nodes stored at the end of one, and the work left in
        the last, which a further call or `expand_round` finishes.
        """

    def highest_rank(self) -> int:
        """The highest finite rank of a waiting node; 0 in orders without ranks."""

    def set_highest_rank(self, rank: int) -> None:
        """From now on, a node that evicts a visited one ranks one above this."""

    def outgoing(self, owner: int) -> _Batch | None:
        """The next few megabytes of that worker's outbox, or None once it is empty."""

    def lend(self, count: int) -> _Batch | None:
        """Give up at most `count` nodes of the open round's work, for the receiver to expand."""

    def take_lowest_sent(self) -> int | None:
        """A class at or below that of every node that left an outbox since the last call. None
        if only their owners can tell."""

    def receive(self, batch: _Batch, owned: bool = False) -> None:
        """Store the nodes that this worker owns, and put the others in their owners' outboxes.

        `owned` promises that there are no others, lent ones apart, which saves naming owners.
        """

    def export(self, restart: bool) -> _Batch | None:
        """The next few megabytes of the passed set, waiting nodes last and in their order.

        Call it with empty outboxes, first with `restart`, and change nothing until it returns
        None. Receiving all the batches restores the nodes, and the work left of an open round, on
        any number of workers.
        """

    def counters(self) -> dict[str, int]:
        """Totals since construction: `visited`, `mistakes`, `transitions`, `crossed` (successors
        owned by another worker), `visited_ranking`, `stored_max`. Current values: `stored`,
        `waiting`, `pending` (nodes that the open round has yet to expand), `deferred` (to store),
        `states` (discrete), `growth` (bytes that a table is about to allocate)."""

    def findings(self) -> list[tuple[int, int] | None]:
        """For each observer of the program, the best (largest) value seen and its node's trail id,
        or -1 without a trail. A goal observer's value is 1, and it retires when it has one."""

    def retire(self, observer: int) -> None:
        """Stop testing a goal that was found elsewhere."""

    def sample(self, count: int, seconds: float) -> NDArray[np.uint32]:
        """Up to `count` transitions from stored nodes. A row is a number that grows with the
        time at which its source was stored, the source's fields, and the target's fields."""

    def trail(self, first: int, count: int) -> NDArray[np.uint64]:
        """Up to `count` records of this shard's trail, flat: (parent's id, successor number).

        A record's id is `segment << 40 | position`. An initial node's parent is 2**64 - 1, and
        that of a node received without an origin 2**64 - 2.
        """

    def replay(self, numbers: Sequence[int]) -> tuple[list[int], list[_Moves]]:
        """Follow successor numbers, the first of which picks an initial node.

        Return the initial location of each process and the transitions taken.
        """

    def describe(
        self, batch: _Batch
    ) -> tuple[NDArray[np.int32], NDArray[np.int64], NDArray[np.int64]]:
        """Unpack a batch into three flat tables with a row per node: its cells (the location of
        each process, then every cell of the network's variables), and the L and the U bound of
        every clock, -1 for none. A zone is over the clocks that have either bound, in order."""
