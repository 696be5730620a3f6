"""What one search can move to disk: its nodes and its trails."""

from pathlib import Path

from distreach.kernel import Search
from distreach.program.schema import Counters
from distreach.worker.spilling.pieces import Traffic, written
from distreach.worker.trails import Trails


class SpillingSearch:
    def __init__(self, search: Search, trails: Trails) -> None:
        self._search, self._trails = search, trails
        self._traffic = Traffic()

    def reserve(self) -> int:
        """The bytes that the search must be able to take at any time."""
        return self._search.disk.reserve()

    def spill(self, folder: Path, memory: int) -> None:
        """The trails go first, since that takes no memory."""
        self._trails.move_to(lambda records: written(folder, records, self._traffic))
        self._search.disk.spill(memory)

    def with_trails(self, counters: Counters) -> Counters:
        return counters._replace(
            disk_written=counters.disk_written + self._traffic.written,
            disk_read=counters.disk_read + self._traffic.read,
        )
