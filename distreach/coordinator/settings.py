"""How a search is run: where, in what rounds, in how much memory, and where it saves."""

from pathlib import Path
from typing import Literal, NamedTuple


class Settings(NamedTuple):
    workers: int | Literal["auto"] | None = None
    """None is the paper's sequential search."""
    actors: int | None = None
    """On Ray; None is one for each node of a cluster, or two on the private Ray."""
    every: int | None = None
    """K of `--sync every:K`; None is `--sync class`."""
    backend: Literal["ray", "threads"] = "ray"
    address: str | None = None
    wait: float = 0.0
    """The seconds for which a cluster and its workers are awaited."""
    max_memory: int | None = None
    """Bytes per worker; None is a little under what is available."""
    spill: Path | None = None
    """Absolute, and the same on every host."""
    checkpoint: Path | None = None
    checkpoint_every: float = 300.0
    keeps_rounds: bool = False
    """Whether the figures of each round are kept, for a study."""
