"""Decides when an actor's searches go to disk. docs/spilling.md describes the whole."""

import time
from pathlib import Path
from weakref import WeakSet

from distreach.kernel import WriteFailure
from distreach.worker.memory import Gauge, resident
from distreach.worker.spilling.folder import Folder
from distreach.worker.spilling.search import SpillingSearch

_MEBIBYTE = 2**20
_LOOK_SECONDS = 0.01
_LEAST_MARGIN = 24 * _MEBIBYTE
"""What a search may take between two looks, and then while it spills."""
_ROOM_FOR_FULL_CACHES = 768 * _MEBIBYTE
_LEAST_GAIN = 4 * _MEBIBYTE
"""A process that has grown by less since it last spilled has nothing worth spilling."""


class Spiller:
    def __init__(self, parent: Path, gauge: Gauge, mail_bytes: int) -> None:
        """`mail_bytes` is what peers may send while the actor is too busy to read."""
        self.folder = Folder(parent)
        gauge.survey()
        self.cache_divisor = min(max(round(_ROOM_FOR_FULL_CACHES / max(gauge.room(), 1)), 1), 16)
        """What the sizes of caches and buffers are divided by, since those cannot spill."""
        self.searches: WeakSet[SpillingSearch] = WeakSet()
        self.failure = ""
        """Why the last spill failed, until that has been reported."""
        self._gauge, self._margin = gauge, _LEAST_MARGIN + mail_bytes
        self._next_look = 0.0
        self._after_spill = resident()
        self._memory = 0
        """What the searches have taken when it was short, which is about all they can have."""

    def make_room(self) -> None:
        """The kernel calls this often, at points where every search can be spilled."""
        if time.monotonic() < self._next_look:
            return
        self._spill_if_short()
        self._next_look = time.monotonic() + _LOOK_SECONDS
        # The kernel cannot end a round without taking more memory.
        if self.failure and self._gauge.shortage(0):
            raise WriteFailure(self.failure)

    def shortage(self, growth: int) -> str:
        """Why `growth` more bytes cannot be had even by spilling, or nothing if they can."""
        reason = self._gauge.shortage(growth)
        if reason and not self.failure:
            self.spill()
            reason = self._gauge.shortage(growth)
        return self.failure or (reason and f"{reason}, even with --spill")

    def _spill_if_short(self) -> None:
        now = resident()
        self._after_spill = min(self._after_spill, now)
        if now - self._after_spill < _LEAST_GAIN:
            return
        wanted = sum(search.reserve() for search in self.searches)
        if self._gauge.shortage(wanted + max(self._margin, now // 32)):
            self.spill()

    def spill(self) -> None:
        """All of the searches, since those that wait for a turn may hold most of the memory."""
        searches, self._memory = list(self.searches), max(self._memory, self._gauge.taken())
        try:
            for search in searches:
                search.spill(self.folder.path, self._memory // len(searches))
        except WriteFailure as error:
            self.failure = f"could not write to {self.folder.described}: {error}"
        self._after_spill = resident()
