"""A compiled network: tables for the kernel, and the means to name what the kernel reports."""

from array import array
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from distreach.model.errors import ModelError
from distreach.model.network import Network
from distreach.program import schema

if TYPE_CHECKING:
    from distreach.reductions.symmetry.scalarset import Scalarset


class Program(NamedTuple):
    tables: dict[str, "array[int]"]
    """All that a worker needs: flat arrays of 64-bit integers."""
    goals: tuple[bool, ...]
    """For each observer, whether one finding settles it. The others measure the whole graph."""
    edges: tuple[tuple[int, int], ...]
    """For each row of the edge table, the process and the position of the edge within it."""
    explain: Callable[[int, int, int], tuple[ModelError, bool]]
    """The error for a kernel fault's site, value and detail, and whether it is a mere limit."""
    subsumption: str
    """The one in force: diagonals, stopwatches and deadlocks always get `inclusion`."""
    scalarsets: "Sequence[Scalarset]"
    assumptions: frozenset[int]
    """The sites whose fault only means that a wider range must be assumed."""
    network: Network
    """As it was compiled, which names the cells and clocks of nodes."""

    @property
    def options(self) -> schema.Options:
        return schema.rows(schema.Options, self.tables, "options")[0]

    @property
    def merges(self) -> bool:
        return self.options.merging != schema.Merging.NONE

    @property
    def can_spill(self) -> bool:
        """Only a search for reachability can, in any order but `r-bfs`. See docs/spilling.md."""
        options = self.options
        is_ranked = options.discipline == schema.Discipline.RANKED
        return options.engine == schema.EngineKind.REACHABILITY and not is_ranked

    @property
    def is_maximal(self) -> bool:
        """Whether L = U everywhere, so that no valuation only looks stuck."""
        bounds = schema.rows(schema.ClockBound, self.tables, "clock_bounds")
        return all(row.lower == row.upper for row in bounds)

    def abstraction(self) -> str:
        """A digest of the tables that give stored nodes their meaning: packing and clock bounds."""
        import hashlib

        digest = hashlib.sha256()
        for name in ("fields", "constants", "clock_bounds", "diagonals"):
            digest.update(repr(self.tables[name].tolist()).encode())
        if self.scalarsets:
            digest.update(repr([each.row() for each in self.scalarsets]).encode())
        return digest.hexdigest()
