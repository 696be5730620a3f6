"""The one loop that decides all queries, attempt after attempt, and never loses a result.

An attempt reports that a query is `Decided`, or asks to `Refine` its precision, or is stopped. The
loop alone ends a check for a limit or a signal, and says what is saved.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from distreach.checking import grouping
from distreach.checking.attempts import ENGINES, Decided, Refine, Witness, Witnessed
from distreach.checking.check import Check
from distreach.checking.growth import Growth
from distreach.checking.open_attempts import OpenAttempts
from distreach.checking.results import Result
from distreach.checking.turns import Turns
from distreach.coordinator.exploration import Exploration
from distreach.coordinator.statistics import Stats
from distreach.coordinator.stepping import Coordinator, Listeners
from distreach.coordinator.stops import Interruption, Shortage, Stop, Stops
from distreach.model.printing import one_line
from distreach.model.queries import COVERAGE
from distreach.stopping import poll, watching

if TYPE_CHECKING:
    from distreach.checking.explaining.profiles import Samples
    from distreach.checking.resumption import Resumed
    from distreach.display.trace import Trace


class Loop:
    def __init__(self, check: Check, stops: Stops, resumed: "Resumed | None") -> None:
        plan, saves_in = check.plan, check.plan.settings.checkpoint
        self._check, self._answers, self._stops = check, check.answers, stops
        self._resumed = resumed
        self._saved_scalarsets = resumed.scalarsets if resumed else None
        self._stop: Stop | None = None
        self.samples: Samples | None = None
        overwrites = bool(saves_in and plan.resume and saves_in.resolve() == plan.resume.resolve())
        listeners = Listeners(plan.notice, self._show_progress, plan.log)
        self._coordinator = Coordinator(plan.settings, stops, listeners, self._context, overwrites)
        self._turns = Turns()
        self._attempts = OpenAttempts(check, self._coordinator, self._turns)
        self._growth = Growth(check, self._attempts)

    def run(self) -> None:
        with self._coordinator:
            # This is not cut short, since every query must have a result or an attempt.
            with watching(lambda: None):
                self._open()
            try:
                self._prove_symmetry()
                self._decide()
            except Stop as stop:
                self._stop = stop
                for exploration in self._attempts:
                    self._leave_unknown(exploration, stop)
                for exploration in self._attempts:
                    self._coordinator.note_findings(exploration)
            finally:
                self._write_certificate()
            if any(map(self._check.is_wanted, self._answers.unfinished)):
                self._coordinator.save()
        self._say_what_is_lacking()

    def _decide(self) -> None:
        previous = None
        while exploration := self._turns.current():
            if exploration is not previous and self._attempts.is_needless(previous := exploration):
                self._attempts.remove(exploration)
                continue
            milestones = exploration.milestones
            try:
                poll()
                match self._coordinator.step(exploration):
                    case Decided(number, result):
                        self._take_verdict(exploration, number, result)
                    case Witnessed(number, witness, trace):
                        self._take_witness(number, witness, trace)
                    case Refine() as refine:
                        self._refine(exploration, refine)
                if exploration.is_finished:
                    self._attempts.remove(exploration)
                elif exploration.milestones > milestones:
                    self._growth.review(exploration)
            except Shortage as shortage:
                self._make_room(exploration, shortage)

    def _open(self) -> None:
        check = self._check
        for number, result in grouping.refusals(check):
            self._record(number, result)
        for attempt, source in self._resumed.attempts if self._resumed else ():
            if any(map(check.is_wanted, attempt.queries)):
                self._attempts.add(attempt, source)
        for number in filter(check.lacks_best_run, range(len(check.queries))):
            self._attempts.seek_best_run(number)
        attempted = {
            n for exploration in self._attempts for n in self._attempts[exploration].queries
        }
        others = [n for n in range(len(check.queries)) if n not in attempted and check.is_open(n)]
        for attempt in grouping.first_attempts(check, others):
            self._attempts.add(attempt)
        for number in self._answers.witnesses:
            self._add_trace(number, None)

    def _prove_symmetry(self) -> None:
        if self._check.is_symmetric or self._saved_scalarsets:
            from distreach.checking.symmetries import Symmetries

            self._check.symmetries = Symmetries(
                self._check.document.network, self._saved_scalarsets
            )

    def _add_trace(self, number: int, replayed: "Trace | None") -> None:
        if self._check.plan.trace and self._answers.has_witness(number):
            from distreach.checking.procedures import traces

            procedure = partial(traces.run, self._check, number, replayed)
            self._turns.add(self._coordinator.add(procedure, None, None), at_once=True)

    def _record(self, number: int, result: Result) -> None:
        if number not in self._answers.results:
            self._answers.results[number] = result
            self._answers.changes.append(number)
            if self._check.plan.decided and self._check.queries[number] is not COVERAGE:
                self._check.plan.decided(result)
            if self._check.lacks_best_run(number):
                self._attempts.seek_best_run(number, anew=True)

    def _take_verdict(self, exploration: Exploration, number: int, result: Result) -> None:
        self._record(number, self._described(exploration, number, result))
        if self._check.plan.inspect and exploration.control:
            self._check.plan.inspect(number, exploration.control)
        if self._check.plan.profile == "always":
            self._draw_sample(exploration, [number])

    def _refine(self, exploration: Exploration, refine: Refine) -> None:
        if refine.bound:
            [number] = refine.numbers
            self._answers.bounds[number] = self._described(exploration, number, refine.bound)
        self._attempts.refine(exploration, refine)

    def _take_witness(self, number: int, witness: Witness, trace: "Trace | None") -> None:
        if number not in self._answers.witnesses or self._check.queries[number].measures:
            self._answers.witnesses[number] = witness
            self._answers.changes.append(number)
            self._add_trace(number, trace)

    def _described(self, exploration: Exploration, number: int, result: Result) -> Result:
        """With the reductions of the search that gave it."""
        used = self._check.used.get((self._attempts[exploration].precision, number))
        return replace(result, **used._asdict()) if used else result

    def _make_room(self, exploration: Exploration, shortage: Shortage) -> None:
        self._leave_unknown(exploration, shortage)
        self._coordinator.note_findings(exploration)
        advice = self._advice_on_memory(exploration)
        if self._coordinator.make_room(exploration):
            self._turns.run_to_its_end(exploration)
        else:
            self._stop = shortage
            exploration.is_finished = True
            if advice:
                self._check.notice(advice)

    def _advice_on_memory(self, exploration: Exploration) -> str | None:
        """This is no part of the result's reason, since programs compare that."""
        if (
            exploration in self._attempts
            and ENGINES[self._attempts[exploration].engine].is_liveness
        ):
            return "--spill does not help here, since a search for liveness cannot spill."
        if exploration.control and not exploration.control.program.can_spill:
            return "--spill does not help here, since the order r-bfs cannot spill."
        if exploration.control and not self._check.plan.settings.spill:
            return "With --spill DIR, a search that fills the memory goes on in files."
        return None

    def _leave_unknown(self, exploration: Exploration, stop: Stop) -> None:
        """This stands only if no attempt answers the queries after all."""
        if exploration not in self._attempts or exploration.is_finished:
            return
        unfinished, stats = self._answers.unfinished, exploration.stats()
        furthest = []
        for number in self._attempts[exploration].queries:
            # Of several attempts at one query, the one that got furthest gives the figures.
            if (known := unfinished.get(number)) and known.stats.visited > stats.visited:
                unfinished[number] = replace(known, reason=str(stop))
            else:
                unknown = self._answers.result(number, "unknown", stats, str(stop))
                unfinished[number] = self._described(exploration, number, unknown)
                if number not in self._answers.results:
                    furthest.append(number)
        at_limit = self._check.plan.profile == "at limits" and not isinstance(stop, Interruption)
        if furthest and (at_limit or self._check.plan.profile == "always"):
            with suppress(Stop):
                self._draw_sample(exploration, furthest)

    def _draw_sample(self, exploration: Exploration, numbers: Sequence[int]) -> None:
        from distreach.checking.explaining.profiles import Samples

        self.samples = self.samples or Samples(self._check, self._coordinator)
        self.samples.draw(self._attempts[exploration], exploration, numbers)

    def _write_certificate(self) -> None:
        """Its finished sections are results, so only a second signal cuts this short."""
        if self._check.certificate:
            with watching(self._stops.watch_second_signal), suppress(Stop):
                self._check.certificate.write()

    def _say_what_is_lacking(self) -> None:
        check, cause = self._check, str(self._stop) if self._stop else None
        for number, query in enumerate(check.queries if check.plan.trace else ()):
            is_due = self._answers.has_witness(number) or check.lacks_best_run(number)
            if is_due and number not in self._answers.traces:
                check.notice(
                    f"There is no trace for {one_line(query.text)}: {cause or 'none was found'}."
                )
        if check.certificate:
            with watching(lambda: None):
                check.certificate.close(self._answers, cause, check.notice)

    def _context(self) -> dict[str, Any]:
        from distreach.checking.resumption import context

        self._write_certificate()
        symmetries = self._check.symmetries
        return context(self._check, symmetries.scalarsets if symmetries else self._saved_scalarsets)

    def _show_progress(self, stats: Stats) -> None:
        self._growth.hint_at_symmetry(stats)
        if self._check.plan.progress:
            self._check.plan.progress(stats)
