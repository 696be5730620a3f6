"""How an actor runs the rounds of one search, alone or with its peers."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from distreach.kernel import Search
from distreach.program.schema import VISITED, ClosedRound
from distreach.transport import commands as c
from distreach.worker.scouts import Scouts
from distreach.worker.state import ActorState

if TYPE_CHECKING:
    from distreach.transport.mail import Mail

_KERNEL_SECONDS = 0.05
"""The longest call into the kernel, and so the longest time between two looks at memory."""


class Steps:
    def __init__(self, search: Search, scouts: Scouts, sought: set[int], state: ActorState) -> None:
        """`sought` is the goals that are still tested, which the caller keeps up to date."""
        self._search, self._scouts, self._sought = search, scouts, sought
        self._mail, self._shortage = state.mail, state.shortage
        self._has_opened = False
        self._processor = 0.0
        """The calling threads' time in earlier steps, less this one's clock during a step."""
        self._class, self._opening = VISITED, (time.monotonic(), *self._costs()[1:3], 0.0)
        self._work_limit = 0
        self.occupied = 0.0
        self.forget_rounds()

    def forget_rounds(self) -> None:
        """Begin the record of the rounds that one command opens and closes."""
        self.opened = 0
        self.closed: list[ClosedRound] = []
        self.costs: list[c.RoundCost] = []

    def left(self) -> int:
        """Scouts that have all the work to themselves keep the first round open."""
        return self._search.left() or (self._has_opened and self._scouts.are_alone(self._sought))

    def run_alone(self, command: c.RunAlone) -> None:
        search, scouts = self._search, self._scouts
        until = time.monotonic() + min(command.seconds, _KERNEL_SECONDS)
        while True:
            opened, closed = search.run_rounds(
                until - time.monotonic(),
                command.quota or 0,
                command.widest,
                command.work,
                scouts.pause(self._sought),
            )
            self.opened += opened
            self.closed += closed if command.lists_rounds or not closed else [_folded(closed)]
            self._has_opened |= opened > 0
            if self._has_found() or not scouts.catch_up(self._sought, until):
                return
            if time.monotonic() >= until:
                return

    def run_together(self, command: c.RunRounds) -> None:
        """Every decision in this loop rests on `agreed` alone, so all members take the same."""
        mail, began = self._mail, time.monotonic()
        assert mail
        mail.address(command.members)
        self._processor -= time.thread_time()
        until, idle, self._work_limit = began + command.seconds, mail.idle, command.work
        if command.best is None:
            self._round(mail, command, until, None, is_last=True)
        else:
            agreed = c.Closing(best=command.best, highest_rank=command.highest_rank)
            while True:
                if agreed.best == VISITED:
                    agreed = self._exchange(mail, lambda: 0, until, c.Closing(last=False))
                    mail.end_exchange()
                else:
                    is_last = self.opened + 1 >= command.rounds
                    agreed = self._round(mail, command, until, agreed, is_last)
                if not self._goes_on(agreed):
                    break
        self._processor += time.thread_time()
        self.occupied += time.monotonic() - began - (mail.idle - idle)

    def send_all(self, left: Callable[[], int], seconds: float) -> None:
        """One exchange of all actors, to move or to load nodes. One that is alone only stores."""
        if self._mail is None:
            self._search.store_all()
            return
        self._mail.address(None)
        self._exchange(self._mail, left, time.monotonic() + seconds, c.Closing())
        self._mail.end_exchange()

    def abandon(self, command: c.Step) -> None:
        """Let the peers end a step that has failed here. They may have opened one more round."""
        if self._mail:
            self._mail.address(command.members if isinstance(command, c.RunRounds) else None)
            while self._goes_on(self._mail.abandon_exchange()):
                pass

    def _goes_on(self, agreed: c.Closing) -> bool:
        ends = agreed.busy or agreed.halt or agreed.last or agreed.best == c.NO_CLASS
        return not ends and agreed.work < self._work_limit

    def _round(
        self, mail: "Mail", command: c.RunRounds, until: float, at: c.Closing | None, is_last: bool
    ) -> c.Closing:
        """Open the round that `at` names, or go on with the open one.

        That class is only a lower bound. If no actor has a node in it, the round does not count.
        """
        search, took_part = self._search, True
        if at:
            best, self._class, self._opening = search.best(), at.best, self._costs()
            took_part = best is not None and bool(command.quota or best == at.best)
            if command.quota:
                search.open_quota(command.quota, at.highest_rank)
            else:
                search.open_class(at.best, at.highest_rank)
            self._has_opened = True
            # A run-time error must not lose the round from the count.
            self.opened += took_part
        closing = c.Closing(last=is_last and took_part, took_part=took_part)
        agreed = self._exchange(mail, self.left, until, closing, search.best_sent)
        self.opened += agreed.took_part and not took_part
        if not (agreed.busy or agreed.halt):
            search.disk.check()
        if agreed.took_part and not agreed.busy:
            counters = search.statistics.counters()
            seconds, letters, sent, computed = (
                now - then for now, then in zip(self._costs(), self._opening, strict=True)
            )
            visits = counters.round_visits, counters.busiest
            totals = counters.stored, counters.mistakes
            self.closed.append(ClosedRound(self._class, *visits, *totals, int(seconds * 1e9)))
            self.costs.append(c.RoundCost(int(letters), int(sent), computed))
        mail.end_exchange()
        return agreed

    def _exchange(
        self,
        mail: "Mail",
        left: Callable[[], int],
        until: float,
        closing: c.Closing,
        best_sent: Callable[[], int | None] = lambda: None,
    ) -> c.Closing:
        """Work and send until nothing is `left` or time is up, and read all that the peers send."""
        search, began = self._search, time.monotonic()
        working, halt = bool(left()), False
        while True:
            while mail.congested():
                search.receive(mail.take(wait=True))
            turn = min(max(until - time.monotonic(), 0), _KERNEL_SECONDS)
            pause = self._scouts.pause(self._sought)
            batches = search.step(mail.take(), turn if working else None, pause)
            if working:
                if not (self._has_found() or search.moving()):
                    self._scouts.catch_up(self._sought, time.monotonic() + turn)
                halt = self._must_halt()
                working = bool(left()) and time.monotonic() < until and not (halt or mail.halted())
            if not working and search.all_sent():
                break
            for peer, batch in batches:
                mail.send(peer, batch)
        counters, now = search.statistics.counters(), time.monotonic()
        # Nodes that wait in boxes until the round ends have no class yet.
        bounds = VISITED if counters.boxed else search.best(), best_sent()
        closing = closing._replace(
            busy=bool(left()),
            halt=halt,
            # A step had better end between two rounds, where the partition may change.
            last=closing.last or now + (now - began) >= until,
            best=min((bound for bound in bounds if bound is not None), default=c.NO_CLASS),
            highest_rank=search.highest_rank(),
            work=counters.work + self._scouts.work_alone,
        )
        mail.close(dict(batches), closing)
        while not mail.closed():
            search.receive(mail.take(wait=True))
        if not (agreed := mail.agreed()).busy:
            search.store_all()
        return agreed

    def _costs(self) -> tuple[float, ...]:
        """The clock, the letters and bytes sent, and the processor time of the kernel's threads."""
        times, mail = self._search.statistics.times(), self._mail
        computed = self._processor + time.thread_time() + (times.helpers - times.links) / 1e9
        return (
            time.monotonic(),
            mail.letters if mail else 0,
            mail.bytes_sent if mail else 0,
            computed,
        )

    def _has_found(self) -> bool:
        return not self._sought.isdisjoint(self._search.findings.best())

    def _must_halt(self) -> bool:
        growth = self._search.statistics.counters().growth
        return self._has_found() or bool(self._shortage(growth))


def _folded(rounds: list[ClosedRound]) -> ClosedRound:
    classes, visits, busiest, stored, mistakes, lengths = zip(*rounds, strict=True)
    return ClosedRound(
        classes[-1], sum(visits), sum(busiest), max(stored), mistakes[-1], sum(lengths)
    )
