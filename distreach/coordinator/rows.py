"""Figures as the rows that checkpoints hold.

The orders below are the file's. A field may be renamed here, or appended with a default, which
earlier files then get. None may move or go.
"""

from typing import Any

from distreach.coordinator.statistics import Stats, Totals, WorkerStats
from distreach.kernel import Malformed

_TOTALS = """visited mistakes transitions crossed visited_ranking stored waiting states stored_max
    rounds bytes_sent recoveries peak_memory busiest_visits mean_visits seconds compute_seconds
    exchange_seconds remote remote_bytes scouted disk_written disk_read""".split()  # noqa: SIM905
_STATS = """visited mistakes stored stored_max visited_ranking transitions waiting discrete_states
    zones_per_state rounds bytes_sent crossed_share imbalance seconds compute_seconds
    exchange_seconds waiting_seconds peak_memory recoveries actors remote_bytes
    remote_share scouted disk_written disk_read""".split()  # noqa: SIM905


def totals_row(totals: Totals) -> list[object]:
    return [getattr(totals, name) for name in _TOTALS]


def read_totals(row: object) -> Totals:
    return Totals(**_named(row, _TOTALS, Totals()))


def stats_rows(stats: Stats) -> list[object]:
    workers = [[w.host, w.visited, w.stored, w.bytes_sent, w.peak_memory] for w in stats.workers]
    return [[getattr(stats, name) for name in _STATS], workers]


def read_stats(rows: object) -> Stats:
    match rows:
        case [row, list(workers)]:
            return Stats(**_named(row, _STATS, Stats()), workers=tuple(map(_worker, workers)))
    raise Malformed("a figure is malformed")


def _worker(row: object) -> WorkerStats:
    match row:
        case [str(host), int(visited), int(stored), int(sent), int(peak)]:
            return WorkerStats(
                host=host, visited=visited, stored=stored, bytes_sent=sent, peak_memory=peak
            )
    raise Malformed("a figure is malformed")


def _named(row: object, names: list[str], example: object) -> dict[str, Any]:
    """Figures of the example's types, none of them negative or infinite."""
    if isinstance(row, list) and len(row) <= len(names):
        named = dict(zip(names, row, strict=False))
        if all(type(x) is type(getattr(example, n)) and 0 <= x < 2**63 for n, x in named.items()):
            return named
    raise Malformed("a figure is malformed")
