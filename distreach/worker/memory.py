"""Watches an actor's memory, so that the search stops before the system stops it."""

import math
import re
import resource
import sys
from pathlib import Path

from distreach.worker.machine import RESERVE, machine_memory

_MEBIBYTE = 2**20
_SURVEY_STRIDE = 32 * _MEBIBYTE
"""Growth between two looks at the machine. A small search never pays for importing psutil."""
_SIZES = re.compile(rb"VmRSS:\s*(\d+).*RssShmem:\s*(\d+)", re.DOTALL)


class Gauge:
    def __init__(self, limit: int | None, neighbours: int) -> None:
        """`neighbours` is the number of actors on this machine."""
        self._limit = math.inf if limit is None else limit
        self._neighbours = neighbours
        self._earlier_peak = _lifetime_peak()
        self._baseline = self._surveyed = self._resident = self._sampled_peak = resident()
        self._most_shared = 0
        self._reserve: float | None = None
        self._spare = math.inf

    def shortage(self, growth: int) -> str:
        """Why `growth` more bytes cannot be had, or nothing if they can."""
        self._resident, shared = _own_and_shared()
        self._sampled_peak = max(self._sampled_peak, self._resident)
        self._most_shared = max(self._most_shared, shared)
        if self._resident + growth > self._limit:
            return "the memory limit was reached"
        wanted = growth * self._neighbours
        if abs(self._resident - self._surveyed) * self._neighbours + wanted >= _SURVEY_STRIDE:
            self.survey()
        return "the machine's memory is nearly full" if wanted > self._spare else ""

    def room(self) -> float:
        """The bytes that would still fit, as of the last look."""
        return min(self._limit - self._resident, self._spare / self._neighbours)

    def headroom(self) -> float:
        """How many times the memory taken so far would still fit."""
        return self.room() / self.taken()

    def taken(self) -> int:
        return max(self._resident - self._baseline, _MEBIBYTE)

    def peak(self) -> int:
        """The most resident bytes during this search, not an earlier one of the same process."""
        lifetime = _lifetime_peak()
        unsampled = lifetime - self._most_shared if lifetime > self._earlier_peak else 0
        return max(self._sampled_peak, unsampled)

    def survey(self) -> None:
        total, available = machine_memory()
        if self._reserve is None:
            # A machine that was nearly full from the start still has room for a modest search.
            self._reserve = min(total * RESERVE, available / 2)
        self._spare = available - self._reserve
        self._surveyed = self._resident


def resident() -> int:
    """This process's resident bytes, less shared memory such as Ray's object store."""
    return _own_and_shared()[0]


def _own_and_shared() -> tuple[int, int]:
    """psutil takes 20 ms to import, so it is the fallback."""
    try:
        sizes = _SIZES.search(Path("/proc/self/status").read_bytes())
    except OSError:
        sizes = None
    if sizes:
        return (int(sizes[1]) - int(sizes[2])) * 1024, int(sizes[2]) * 1024
    import psutil

    return int(psutil.Process().memory_info().rss), 0


def _lifetime_peak() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
