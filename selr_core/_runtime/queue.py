"""The queue for long computations. Threads share one interpreter, so all at once is slower for everyone."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_LOOK_UP_SECONDS = 0.25


@dataclass(eq=False)
class _Ticket:
    called: threading.Condition  # its own, so that a change of turn wakes one thread and not a class
    running_since: float | None = None


class Turns:
    """The first `at_once` in the queue run. One that has run for `turn` seconds goes to the back."""

    def __init__(self, at_once: int, turn: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._at_once, self._turn, self._clock = at_once, turn, clock
        self._queue: list[_Ticket] = []
        self._lock = threading.Lock()

    @contextmanager
    def ticket(self) -> Iterator[Callable[[], bool]]:
        """Gives a function that says whether the work may go on, after waiting a moment if it may not.

        Its first call joins the queue, so an answer from the cache never waits.
        """
        ticket = _Ticket(threading.Condition(self._lock))
        try:
            yield lambda: self._may_run(ticket)
        finally:
            with self._lock:
                if ticket in self._queue:
                    self._queue.remove(ticket)
                    self._advance()

    def _may_run(self, ticket: _Ticket) -> bool:
        with self._lock:
            if ticket not in self._queue:
                self._queue.append(ticket)
            self._advance()
            return ticket.called.wait_for(lambda: ticket.running_since is not None, _LOOK_UP_SECONDS)

    def _advance(self) -> None:
        """Those who wait call this too, so one long step of somebody's work holds up nobody."""
        now = self._clock()
        for ticket in self._queue[: self._at_once]:
            if ticket.running_since is not None and now - ticket.running_since >= self._turn:
                ticket.running_since = None
                self._queue.remove(ticket)
                self._queue.append(ticket)
        for ticket in self._queue[: self._at_once]:
            if ticket.running_since is None:
                ticket.running_since = now
                ticket.called.notify()
