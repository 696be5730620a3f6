"""The figures of a search, as users see them and as they are added up."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True, kw_only=True)
class WorkerStats:
    """One worker's share of a search."""

    host: str
    visited: int
    stored: int
    bytes_sent: int
    peak_memory: int
    """Resident bytes of the worker's process. The workers of an actor share one figure."""


@dataclass(frozen=True, kw_only=True)
class Stats:
    """The counters and costs of a search."""

    visited: int = 0
    mistakes: int = 0
    """Visited nodes that a bigger one evicted."""
    stored: int = 0
    stored_max: int = 0
    """The peak of `stored`; with workers, over the ends of rounds."""
    visited_ranking: int = 0
    transitions: int = 0
    waiting: int = 0
    discrete_states: int = 0
    zones_per_state: float = 0.0
    rounds: int = 0
    bytes_sent: int = 0
    crossed_share: float = 0.0
    """The share of successors that another worker owned."""
    imbalance: float = 1.0
    """The busiest worker's visits summed over the rounds, over the mean worker's. 1 is even."""
    seconds: float = 0.0
    """Search time, without loading the model or starting Ray."""
    compute_seconds: float = 0.0
    exchange_seconds: float = 0.0
    waiting_seconds: float = 0.0
    """The three parts of the search time, as means over the workers."""
    peak_memory: int = 0
    """The largest worker's, in bytes."""
    recoveries: int = 0
    workers: tuple[WorkerStats, ...] = ()
    actors: int = 0
    """The processes that held the workers."""
    remote_bytes: int = 0
    remote_share: float = 0.0
    """The parts of `bytes_sent` and of `crossed_share` that went from one actor to another."""
    scouted: int = 0
    """The steps that scouts took, which no other figure counts."""
    disk_written: int = 0
    disk_read: int = 0
    """The bytes that `spill` moved to files, and read from them."""


class Totals(NamedTuple):
    """The figures of a search in a form that a later part of it can add to."""

    visited: int = 0
    mistakes: int = 0
    transitions: int = 0
    crossed: int = 0
    visited_ranking: int = 0
    stored: int = 0
    waiting: int = 0
    states: int = 0
    stored_max: int = 0
    rounds: int = 0
    bytes_sent: int = 0
    recoveries: int = 0
    peak_memory: int = 0
    busiest_visits: int = 0
    mean_visits: float = 0.0
    """The visits of each round's busiest worker, and of its mean worker, summed over rounds."""
    seconds: float = 0.0
    compute_seconds: float = 0.0
    exchange_seconds: float = 0.0
    remote: int = 0
    remote_bytes: int = 0
    scouted: int = 0
    disk_written: int = 0
    disk_read: int = 0

    def stats(self, workers: tuple[WorkerStats, ...] = (), actors: int = 0) -> Stats:
        return Stats(
            visited=self.visited,
            mistakes=self.mistakes,
            stored=self.stored,
            stored_max=max(self.stored_max, self.stored),
            visited_ranking=self.visited_ranking,
            transitions=self.transitions,
            waiting=self.waiting,
            discrete_states=self.states,
            zones_per_state=self.stored / self.states if self.states else 0.0,
            rounds=self.rounds,
            bytes_sent=self.bytes_sent,
            crossed_share=self.crossed / self.transitions if self.transitions else 0.0,
            imbalance=self.busiest_visits / self.mean_visits if self.mean_visits else 1.0,
            seconds=self.seconds,
            compute_seconds=self.compute_seconds,
            exchange_seconds=self.exchange_seconds,
            waiting_seconds=max(self.seconds - self.compute_seconds - self.exchange_seconds, 0.0),
            peak_memory=self.peak_memory,
            recoveries=self.recoveries,
            workers=workers,
            actors=actors,
            scouted=self.scouted,
            disk_written=self.disk_written,
            disk_read=self.disk_read,
            remote_bytes=self.remote_bytes,
            remote_share=self.remote / self.transitions if self.transitions else 0.0,
        )
