"""A queue for long computations. Threads share one interpreter, so all at once is slower for everyone."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from selr_core._cache import RESULTS

_LOOK_UP_SECONDS = 0.25


@dataclass(eq=False)
class _Ticket:
    delay: float
    called: threading.Condition  # its own, so that a change of turn wakes one thread and not a class
    place: float  # the time of joining the queue, plus the delay
    running_since: float | None = None
    served: bool = False  # it has had its one turn, even if its thread was too slow to see that
    thread: int = field(default_factory=threading.get_ident)


class Turns:
    """The first `at_once` in the queue run. One that has run for `turn` seconds goes to the back.

    With `once`, it leaves the queue instead: that suits work that will not ask again.
    """

    def __init__(
        self, at_once: int, turn: float, clock: Callable[[], float] = time.monotonic, once: bool = False
    ) -> None:
        self._at_once, self._turn, self._clock, self._once = at_once, turn, clock, once
        self._queue: list[_Ticket] = []
        self._issued: set[_Ticket] = set()
        self._lock = threading.Lock()

    def is_idle(self) -> bool:
        return not self._queue

    @contextmanager
    def ticket(self, delay: float = 0.0) -> Iterator[Callable[[], bool]]:
        """Gives a function that says whether the work may go on, after waiting a moment if it may not.

        The first call joins the queue, behind all who join in the next `delay` seconds. So an answer from
        the cache never waits, and work that can wait is not put off for ever. Work loses its delay once
        somebody with none waits for its answer.
        """
        ticket = _Ticket(delay, threading.Condition(self._lock), 0.0)
        with self._lock:
            self._issued.add(ticket)
        try:
            yield lambda: self._may_run(ticket)
        finally:
            with self._lock:
                self._issued.remove(ticket)
                if ticket in self._queue:
                    self._queue.remove(ticket)
                    self._advance()

    def _may_run(self, ticket: _Ticket) -> bool:
        waiters = RESULTS.waiters() if ticket.delay else ()
        with self._lock:
            if waiters and any(other.thread in waiters and not other.delay for other in self._issued):
                ticket.place, ticket.delay = self._clock(), 0.0
            if ticket not in self._queue and not ticket.served:
                ticket.place = self._clock() + ticket.delay
                self._queue.append(ticket)
            self._advance()
            return ticket.called.wait_for(
                lambda: ticket.served or ticket.running_since is not None, min(_LOOK_UP_SECONDS, self._turn)
            )

    def _advance(self) -> None:
        """Those who wait call this too, so one long step of somebody's work holds up nobody."""
        now = self._clock()
        for ticket in list(self._queue):
            if ticket.running_since is not None and now - ticket.running_since >= self._turn:
                ticket.place, ticket.running_since = now + ticket.delay, None
                if self._once:
                    ticket.served = True
                    self._queue.remove(ticket)
        self._queue.sort(key=lambda ticket: ticket.place)
        for ticket in self._queue[self._at_once :]:
            ticket.running_since = None
        for ticket in self._queue[: self._at_once]:
            if ticket.running_since is None:
                ticket.running_since = now
                ticket.called.notify()
