"""Gets the team that a search's settings ask for."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext

from distreach.backends.team import Demand, LocalTeam, Team, Watch
from distreach.coordinator.settings import Settings
from distreach.coordinator.stops import Stops
from distreach.transport.commands import ActorLost
from distreach.worker.machine import usable_cores

Recruit = Callable[[ActorLost | None], Team]
"""Makes a team, given what ended the one before."""


def connected(settings: Settings, watch: Watch = lambda: None) -> AbstractContextManager[object]:
    """Have Ray ready if the settings need it, so that several searches can share it."""
    if settings.workers is None or settings.backend != "ray":
        return nullcontext()
    from distreach.backends import connection

    return connection.connected(settings.address, watch, time.monotonic() + settings.wait)


def recruiter(settings: Settings, stops: Stops, resources: ExitStack) -> Recruit:
    if settings.workers is None or settings.backend == "threads":
        workers = usable_cores() if settings.workers == "auto" else settings.workers or 1
        return lambda _: LocalTeam(workers, settings.max_memory, settings.spill)
    from distreach.backends.relayed import relayed_team

    wanted = None if settings.workers == "auto" else settings.workers
    demand = Demand(wanted, settings.actors, settings.max_memory, settings.wait, settings.spill)
    return resources.enter_context(relayed_team(settings.address, demand, stops.watch_all)).recruit
