"""Gives the actors the commands of one search, and turns their statuses into findings."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from itertools import accumulate

from distreach.backends.team import Team
from distreach.coordinator.findings import Finding, ModelFault, merged
from distreach.coordinator.status import SearchStatus
from distreach.coordinator.stops import Shortage
from distreach.kernel import Malformed
from distreach.program.program import Program
from distreach.program.schema import NO_PARENT, POSITION_BITS, SAME, SCOUTED
from distreach.stopping import Watch, poll
from distreach.transport import commands as c

STEP_SECONDS = 0.4
"""Long enough to hide the wait at a step's end, and short enough to stop promptly."""
_EXPORTING_ACTORS = 16
"""How many actors' frames the coordinator holds at once."""


class Control:
    def __init__(
        self,
        team: Team,
        program: Program,
        watch: Watch,
        status: SearchStatus,
        first_segment: int | None,
    ) -> None:
        """`watch` is called during each wait. `first_segment` is None to keep no trail."""
        self.program = program
        self.status = status
        self.shares = team.shares
        self.actors = range(len(team.shares))
        self.partition = c.Partition()
        self.next_segment = None if first_segment is None else first_segment + sum(team.shares)
        self.findings: dict[int, Finding] = {}
        """By observer."""
        self.new_goals: deque[int] = deque()
        """The goals that were found, for the engine to take, and then retire or reopen."""
        self.is_whole = True
        """False after a fault or a failed allocation, when the search may lack nodes."""
        self._first_segment = first_segment
        self._team = team
        self._watch = watch

    def begin(self, sequential: bool) -> None:
        goals = tuple(observer for observer, goal in enumerate(self.program.goals) if goal)
        tables, can_spill = self.program.tables, self.program.can_spill
        self.tell(c.Begin(tables, goals, sequential, self._first_segment, can_spill))

    def tell(self, command: c.Command[c.Status]) -> None:
        """Give all actors one command."""
        self.tell_each(dict.fromkeys(self.actors, command))

    def tell_each(self, commands: Mapping[int, c.Command[c.Status]]) -> None:
        """Raises ModelFault, or Shortage if an allocation failed. Findings are noted first."""
        statuses = self.ask(commands)
        self.status.record(statuses)
        faults = [ModelFault(*status.fault) for status in statuses.values() if status.fault]
        broken = [Shortage(status.shortage) for status in statuses.values() if status.broken]
        self.is_whole &= not (faults or broken)
        # Where an assumption has failed, a faulty edge may have made a goal seem to hold.
        if not any(fault.site in self.program.assumptions for fault in faults):
            self._note_findings(statuses)
        for error in *faults, *broken:
            raise error

    def ask(self, commands: Mapping[int, c.Command[c.Answer]]) -> dict[int, c.Answer]:
        return self._team.ask(commands, self._watch)

    def ask_all(self, command: c.Command[c.Answer]) -> dict[int, c.Answer]:
        return self.ask(dict.fromkeys(self.actors, command))

    def retire(self, goals: Collection[int]) -> None:
        """Test these no more."""
        self.status.actors.update(self.ask_all(c.Retire(tuple(goals))))

    def reopen(self, goal: int) -> None:
        """Forget the goal's finding, and search on for it. Another actor may have one already."""
        del self.findings[goal]
        finders = [a for a, status in self.status.actors.items() if goal in status.findings]
        self.status.actors.update(self.ask(dict.fromkeys(finders[:1], c.Reopen((goal,)))))
        self._note_findings({actor: self.status.actors[actor] for actor in finders[1:]})

    def move(self, partition: c.Partition) -> None:
        """Give all nodes new owners, the open round's work included."""
        self.partition = partition
        self.tell(c.Move(partition, STEP_SECONDS))
        while self.moving():
            self.tell(c.Move(None, STEP_SECONDS))

    def moving(self) -> bool:
        return any(status.moving for status in self.status.actors.values())

    def watch_memory(self) -> None:
        """Raises if any actor may take no more."""
        for status in self.status.actors.values():
            if status.shortage:
                raise Shortage(status.shortage)

    def export(self, node_set: int | None = None) -> Iterator[bytes]:
        """The frames of a checkpoint, which all workers make at once, or those of one node set."""
        for first in range(0, len(self.actors), _EXPORTING_ACTORS):
            actors, restart = list(self.actors[first : first + _EXPORTING_ACTORS]), True
            while actors:
                poll()
                answers = self.ask(dict.fromkeys(actors, c.Export(restart, node_set)))
                actors, restart = [actor for actor in actors if answers[actor]], False
                for actor in actors:
                    yield from answers[actor]

    def _note_findings(self, statuses: Mapping[int, c.Status]) -> None:
        findings, stats = self.findings, None
        for actor, status in statuses.items():
            for observer, seen in status.findings.items():
                known, is_goal = findings.get(observer), self.program.goals[observer]
                if known and (is_goal or seen[0] <= known.value):
                    continue
                (value, node), stats = seen, stats or self.status.stats()
                if node == SCOUTED:
                    value, choices = self.ask({actor: c.GiveScouted(observer)})[actor]
                    findings[observer] = Finding(value, stats, path=tuple(choices))
                else:
                    runs = known.runs if known else ()
                    findings[observer] = Finding(
                        value, stats, node if node >= 0 else None, runs=runs
                    )
                if is_goal:
                    self.new_goals.append(observer)
            for observer, values in status.values.items():
                if known := findings.get(observer):
                    findings[observer] = known._replace(runs=merged([*known.runs, *values]))

    def path_to(self, finding: Finding) -> tuple[int, ...] | None:
        return finding.path if finding.node is None else self.path(finding.node)

    def path(self, node: int) -> tuple[int, ...] | None:
        """The successor numbers that lead to a node. None unless the whole trail was kept."""
        if node == SCOUTED:
            return tuple(max(path for _, path in self.ask_all(c.GiveScouted(None)).values()))
        if self._first_segment is None:
            return None
        steps = [n for numbers, _ in self.stretches(node) for n in numbers if n != SAME]
        return tuple(reversed(steps))

    def trail(self) -> Iterator[tuple[int, bytes]]:
        """All trail records in pieces, each with the id of its first."""
        for actor in self.actors:
            restart = True
            while piece := self.ask({actor: c.GiveTrail(restart)})[actor]:
                poll()
                restart = False
                yield piece

    def stretches(self, node: int) -> Iterator[tuple[list[int], int]]:
        """Walk the trail back from a node, or from -1 for none, as `GiveParents` gives it."""
        firsts = list(accumulate(self.shares, initial=self._first_segment or 0))
        met = set()
        while node not in (-1, NO_PARENT):
            poll()
            if node in met:
                raise Malformed("the trail has a gap or a loop")
            met.add(node)
            # A record from a checkpoint or an earlier search may be anywhere.
            holders = [a for a in self.actors if firsts[a] <= node >> POSITION_BITS < firsts[a + 1]]
            answers = self.ask(dict.fromkeys(holders or self.actors, c.GiveParents(node)))
            numbers, node = max(answers.values(), key=lambda answer: len(answer[0]))
            if numbers:
                yield numbers, node
