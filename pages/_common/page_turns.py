"""Pages are drawn one at a time. A class's sessions would otherwise fight over the one interpreter."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from selr_core._turns import Turns

# A page that needs longer goes on beside the next, so nobody waits for its computations.
_TURNS = Turns(at_once=1, turn=0.1, once=True)
_HELD = ContextVar[ExitStack | None]("turn", default=None)


@contextmanager
def taking_turns() -> Iterator[None]:
    with ExitStack() as held:
        _HELD.set(held)
        let_others_go()
        yield


def let_others_go() -> None:
    """Call it once something that was waited for is on the page, and the rest matters less."""
    if held := _HELD.get():
        held.close()
        may_run = held.enter_context(_TURNS.ticket())
        while not may_run():
            pass
