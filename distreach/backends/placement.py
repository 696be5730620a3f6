"""Decides how many actors a search gets and where they run, at its start and after a loss."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import ray
from ray._private.state import available_resources_per_node
from ray.util.placement_group import placement_group, remove_placement_group

from distreach.backends.ray_actor import visit
from distreach.backends.ray_team import RayTeam, UnfitNode, cluster_nodes
from distreach.backends.team import WATCH_SECONDS, Demand, Watch, dealt_shares, even_shares
from distreach.model.errors import DistreachError
from distreach.transport.commands import ActorLost, Answer, Command, Exhausted
from distreach.worker.machine import machine_memory, usable_cores

_PRIVATE_ACTORS = 2
_ACTOR_BYTES = 64 * 2**20
"""What an idle actor takes, apart from the libraries that all of them share."""
_RESERVATION_SECONDS = 4
_STALE_SECONDS = 2
"""How long Ray may go on counting CPUs as taken, after the team that held them has ended."""
_ROLL_CALL_SECONDS = 10
_SETTLING_SECONDS = 3
"""Nodes tend to join together, so a cluster is taken to be whole once none has for this long."""
_LOOKOUT_SECONDS = 1
_NODE_ID = "ray.io/node-id"


class Recruiter:
    """Holds one team at a time. Its public methods are the requests that a relay serves."""

    def __init__(self, private: bool, watch: Watch, notice: Callable[[str], None]) -> None:
        self._private = private
        self._watch = watch
        self._notice = notice
        self._demand = Demand()
        self._team: RayTeam | None = None
        self._nodes: list[str] = []
        """Of each actor of the latest team."""
        self._shunned: set[str] = set()
        self._outgrown, self._dismissed = threading.Event(), threading.Event()
        self._lookout: threading.Thread | None = None

    def recruit(self, demand: Demand, lost: ActorLost | None) -> tuple[tuple[int, ...], list[str]]:
        """Replace the team, and return its shares and hosts."""
        self.dismiss()
        self._demand = demand
        if self._private:
            self._team = team = self._private_team()
        else:
            self._team = team = self._remaining_team(lost) if self._nodes else self._first_team()
        try:
            team.begin(demand, self._watch_own_node if self._nodes else self._watch)
        except UnfitNode as error:
            if not self._nodes or error.node in self._nodes:
                raise DistreachError(str(error)) from None
            # A node that has joined since must not end a search that can go on without it.
            self._notice(f"Leaving out a new node: {error}.")
            self._shunned.add(error.node)
            return self.recruit(demand, None)
        self._nodes = team.nodes
        if not (self._private or demand.workers or demand.actors):
            self._lookout = threading.Thread(target=self._look_for_new_nodes, daemon=True)
            self._lookout.start()
        return team.shares, team.hosts

    def ask(self, commands: Mapping[int, Command[Answer]]) -> dict[int, Answer]:
        assert self._team
        return self._team.ask(commands, self._watch)

    def outgrown(self) -> bool:
        return self._outgrown.is_set()

    def dismiss(self) -> None:
        self._dismissed.set()
        if self._lookout:
            self._lookout.join()
        self._dismissed.clear()
        self._outgrown.clear()
        team, self._team = self._team, None
        if team:
            team.close()

    def _look_for_new_nodes(self) -> None:
        """On a thread of its own, since a head that has frozen must not hold up the search."""
        before: dict[str, int] = {}
        while not self._dismissed.wait(_LOOKOUT_SECONDS):
            new = {node: n for node, n in self._free_cpus().items() if node not in self._nodes}
            if new and new == before:
                self._outgrown.set()
            else:
                self._outgrown.clear()
            before = new

    def _watch_own_node(self) -> None:
        """A driver whose own node is gone cannot use the others."""
        self._watch()
        if ray.get_runtime_context().get_node_id() not in self._cpus():
            raise Exhausted("the Ray node on this machine was lost")

    def _private_team(self) -> RayTeam:
        workers = self._demand.workers or max(usable_cores(), self._demand.actors or 1)
        actors = self._demand.actors or min(workers, _PRIVATE_ACTORS)
        if actors * _ACTOR_BYTES > machine_memory()[1]:
            raise DistreachError(
                f"this machine has too little free memory for {actors} Ray actors, which are "
                "a process each. `--backend threads` gives the same counts in one process."
            )
        return RayTeam(even_shares(workers, actors))

    def _first_team(self) -> RayTeam:
        workers, actors = self._demand.workers, self._demand.actors
        fewest, until = workers or actors or 1, time.monotonic() + self._demand.wait
        if not workers:
            self._await_other_nodes(until)
        while True:
            self._await_cpus(fewest, until)
            total = sum(self._cpus().values())
            if fewest > total:
                raise DistreachError(
                    f"the Ray cluster has {total} CPUs, too few for {fewest} workers: each needs "
                    "one. `--wait SECONDS` waits for nodes that are still starting"
                )
            free = self._count_free(workers or total)
            wanted = workers or max(free, fewest)
            if wanted <= free and (team := self._reserve(wanted, actors)):
                return team
            if time.monotonic() >= until:
                break
        if wanted <= (free := self._count_free()) and actors:
            raise DistreachError(
                f"{actors} actors with up to {even_shares(wanted, actors)[0]} workers "
                "each do not fit the Ray cluster's nodes: an actor's CPUs must all be on one node"
            )
        raise DistreachError(
            f"only {free} of the Ray cluster's {total} CPUs are free, "
            f"too few for {wanted} workers: each needs one"
        )

    def _await_other_nodes(self, until: float) -> None:
        """Wait for the head to have company, and then for the cluster to stop growing."""
        nodes, changed = self._cpus(), time.monotonic()
        if len(nodes) == 1 and time.monotonic() < until:
            self._notice("Waiting for nodes to join the Ray cluster's head.")
        while time.monotonic() < until:
            if len(nodes) > 1 and time.monotonic() > changed + _SETTLING_SECONDS:
                return
            self._within(0.5, lambda: False)
            if (now := self._cpus()) != nodes:
                nodes, changed = now, time.monotonic()
        if len(nodes) == 1:
            self._notice("The Ray cluster has only its head so far, so the search starts there.")

    def _await_cpus(self, count: int, until: float) -> None:
        """An autoscaler sees a pending reservation, which Ray forgets however this process ends."""
        free = [*self._free_cpus().values()]
        if sum(free) >= count or time.monotonic() >= until:
            return
        self._notice(f"Waiting for {count} CPUs of the Ray cluster, of which {sum(free)} are free.")
        with _pending([*free, *[1] * (count - sum(free))], "PACK") as (group, _):
            while (
                time.monotonic() < until and not _is_granted(group) and self._count_free() < count
            ):
                self._within(0.5, lambda: False)

    def _remaining_team(self, lost: ActorLost | None) -> RayTeam:
        if lost:
            self._shun_unreachable(lost.link)
        total, wanted = sum(self._cpus().values()), self._demand.actors
        most = min(self._demand.workers or total, total)
        # Other runs may hold some CPUs, or take them between the count and the reservation.
        for _ in range(3):
            count = min(most, self._count_free(most))
            for actors in dict.fromkeys((wanted and min(wanted, count), None)):
                if count and (team := self._reserve(count, actors)):
                    return team
        cause = f": {lost.cause}" if lost else ""
        raise Exhausted(f"no CPU of the cluster is left to recover on{cause}")

    def _shun_unreachable(self, link: tuple[int, int] | None) -> None:
        """Ray takes up to a minute to give up on a node, and never notices a single broken link."""
        own, usable = ray.get_runtime_context().get_node_id(), self._cpus().keys()
        routes: set[tuple[str, ...]] = {(node,) for node in usable - {own}}
        ends = tuple(self._nodes[actor] for actor in link or ())
        if len(set(ends) & usable) == 2:
            routes.add(ends)
        visits = {route: visit(list(route)) for route in routes}
        futures = {route: task.future() for route, task in visits.items()}
        self._within(_ROLL_CALL_SECONDS, lambda: all(f.done() for f in futures.values()))
        failed = {route for route, f in futures.items() if not f.done() or f.exception()}
        for route in failed:
            ray.cancel(visits[route])
        self._shunned |= {route[0] for route in failed if len(route) == 1}
        if ends in failed and self._shunned.isdisjoint(ends):
            self._shunned.add(ends[0] if ends[1] == own else ends[1])

    def _reserve(self, workers: int, actors: int | None) -> RayTeam | None:
        """All the CPUs or none, so that two runs cannot each hold half of what both need."""
        if actors:
            shares, usable = even_shares(workers, actors), f"in({','.join(self._cpus())})"
            places = [usable] * actors
        else:
            by_node = dealt_shares(workers, self._free_cpus())
            shares, places = tuple(by_node.values()), [*by_node]
        if sum(shares) < workers:
            return None
        with _pending([*shares], "SPREAD", places) as (group, undo):
            if not self._within(_RESERVATION_SECONDS, lambda: _is_granted(group)):
                return None
            undo.pop_all()
        return RayTeam(shares, group)

    def _within(self, seconds: float, condition: Callable[[], bool]) -> bool:
        for _ in range(int(seconds / WATCH_SECONDS)):
            if condition():
                return True
            self._watch()
            time.sleep(WATCH_SECONDS)
        return False

    def _count_free(self, expected: int = 0) -> int:
        self._within(_STALE_SECONDS, lambda: self._free_cpus().total() >= expected)
        return self._free_cpus().total()

    def _cpus(self) -> dict[str, int]:
        """Of each usable node. This machine's comes first, to get the actor that may work alone."""
        own = ray.get_runtime_context().get_node_id()
        return {
            node["NodeID"]: int(node["Resources"].get("CPU", 0))
            for node in sorted(cluster_nodes(), key=lambda node: node["NodeID"] != own)
            if node["Alive"] and node["NodeID"] not in self._shunned
        }

    def _free_cpus(self) -> Counter[str]:
        """Of each usable node that has any."""
        free = available_resources_per_node()  # type: ignore[no-untyped-call]
        return +Counter({node: int(free.get(node, {}).get("CPU", 0)) for node in self._cpus()})


@contextmanager
def _pending(
    cpus: list[int], strategy: str, places: list[str] | None = None
) -> Iterator[tuple[Any, ExitStack]]:
    """A placement group with a bundle for each count, and what removes it on the way out."""
    selectors: Any = places and [{_NODE_ID: place} for place in places]
    group = placement_group([{"CPU": n} for n in cpus], strategy, bundle_label_selector=selectors)
    with ExitStack() as undo:
        undo.callback(remove_placement_group, group)
        yield group, undo


def _is_granted(group: Any) -> bool:
    return bool(ray.util.placement_group_table(group)["state"] == "CREATED")
