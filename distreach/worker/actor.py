"""An actor: the workers of one process, which hold their parts of each exploration's search."""

from typing import TYPE_CHECKING, Any

from distreach.transport.commands import Begin, Command, Select
from distreach.worker.search import ActorSearch
from distreach.worker.state import ActorState, Seat

if TYPE_CHECKING:
    from distreach.transport.mail import Mail


class Actor:
    def __init__(self, seat: Seat, mail: "Mail | None" = None) -> None:
        """A team of one has no mail."""
        self._empty = ActorState(seat, mail)
        self._selected = 0
        self._states: dict[int, ActorState] = {}
        self._searches: dict[int, ActorSearch] = {}

    def obey(self, command: Command[Any]) -> Any:
        if isinstance(command, Select):
            self._selected = command.exploration
            for number in self._states.keys() - command.kept:
                del self._states[number]
                self._searches.pop(number, None)
            return None
        if isinstance(command, Begin):
            self._searches.pop(self._selected, None)
            state = self._states.setdefault(self._selected, self._empty.for_another_exploration())
            state.trails.attach(None, range(0))
            self._searches[self._selected] = ActorSearch(command, state)
        return self._searches[self._selected].obey(command)

    def remove_files(self) -> None:
        """For an actor that is about to be killed. Another thread may still be obeying."""
        if self._empty.spiller:
            self._empty.spiller.folder.remove()

    def close(self) -> None:
        self._searches.clear()
        self._states.clear()
        if self._empty.spiller:
            self._empty.spiller.folder.close()
