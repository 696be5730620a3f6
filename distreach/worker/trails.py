"""The trail records that one actor holds: its workers' own, and those that it has taken over."""

from bisect import bisect_right, insort
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Protocol

from distreach.kernel import Malformed, Search
from distreach.program.schema import POSITION_BITS, SAME

if TYPE_CHECKING:
    from distreach.transport.envelope import Columns

_PIECE_RECORDS = 2**15


class Piece(Protocol):
    """Some records that are kept outside memory."""

    def read(self) -> bytes: ...


class Trails:
    def __init__(self) -> None:
        self._firsts: list[int] = []
        self._loaded: dict[int, memoryview | Piece] = {}
        self._giving: Iterator[tuple[int, memoryview]] = iter(())
        self.attach(None, range(0))

    def attach(self, search: Search | None, segments: range) -> None:
        self._search, self._segments = search, segments

    def detach(self) -> None:
        """Take over the search's records, so that they outlast it."""
        for first, records in self._own():
            self._add(first, records)
        self._search = None

    def move_to(self, write: Callable[[Iterable[memoryview]], Sequence[Piece]]) -> None:
        """Keep all records as the pieces that `write` makes of them. If that fails, they stay."""
        firsts: list[int] = []

        def in_memory() -> Iterator[memoryview]:
            for first, records in chain(self._loaded.items(), self._own()):
                if isinstance(records, memoryview):
                    firsts.append(first)
                    yield records

        if pieces := write(in_memory()):
            self._loaded.update(zip(firsts, pieces, strict=True))
            self._firsts = sorted(self._loaded)
            if self._search:
                self._search.trails.forget()

    def forget(self, segment: int) -> None:
        """Free the records that were taken over, from that segment on."""
        self._firsts = [first for first in self._firsts if first >> POSITION_BITS < segment]
        self._loaded = {first: self._loaded[first] for first in self._firsts}

    def adopt(self, piece: "Columns") -> None:
        if len(piece["first"]) != 1 or len(piece["trail"]) % 2:
            raise Malformed("a piece of a trail is malformed")
        self._add(int(piece["first"][0]), memoryview(piece["trail"].tobytes()).cast("Q"))

    def pieces(self) -> "Iterator[Columns]":
        import numpy as np

        for first, records in self._all():
            yield {"first": np.array([first], np.uint64), "trail": np.asarray(records)}

    def next_piece(self, restart: bool) -> tuple[int, bytes] | None:
        if restart:
            self._giving = self._all()
        return next(((first, records.tobytes()) for first, records in self._giving), None)

    def _add(self, first: int, records: memoryview) -> None:
        insort(self._firsts, first)
        self._loaded[first] = records

    def _records(self, first: int) -> memoryview:
        piece = self._loaded[first]
        return piece if isinstance(piece, memoryview) else memoryview(piece.read()).cast("Q")

    def _all(self) -> Iterator[tuple[int, memoryview]]:
        return chain(((first, self._records(first)) for first in self._loaded), self._own())

    def _own(self) -> Iterator[tuple[int, memoryview]]:
        for sibling, segment in enumerate(self._segments):
            position = self._search.trails.first(sibling) if self._search else 0
            while self._search and (
                data := self._search.trails.records(sibling, position, _PIECE_RECORDS)
            ):
                yield segment << POSITION_BITS | position, memoryview(data).cast("Q")
                position += _PIECE_RECORDS

    def follow(self, node: int) -> tuple[list[int], int]:
        """The successor numbers up from `node` while they are held here, and the next ancestor.

        They end at a fingerprint.
        """
        numbers, node = self._search.trails.follow(node) if self._search else ([], node)
        met, first, records = set(), -1, memoryview(b"")
        while (place := bisect_right(self._firsts, node)) and not (numbers and numbers[-1] > SAME):
            if first != self._firsts[place - 1]:
                records = self._records(first := self._firsts[place - 1])
            record = records[2 * (node - first) : 2 * (node - first + 1)].tolist()
            if not record:
                break
            if node in met:
                raise Malformed("the trail has a gap or a loop")
            met.add(node)
            node, number = record
            numbers.append(number)
        return numbers, node
