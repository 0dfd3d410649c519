"""Long work on a page: it shows its progress, takes turns with other users', and stops when outdated."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import streamlit as st

from pages._common.text import escape
from selr_core._analysis.ahead import LookAhead
from selr_core._turns import Turns
from selr_core._types import Progress
from selr_core._workers import MOST_WORKERS

_QUIET_SECONDS = 0.4
_REDRAW_SECONDS = 0.3
_UNASKED_DELAY_SECONDS = 30.0
# At least two, so that one very large test makes nobody wait.
_TURNS = Turns(at_once=max(2, MOST_WORKERS), turn=2.0)
AHEAD = LookAhead(_TURNS.is_idle)


def unasked_turns() -> AbstractContextManager[Callable[[], bool]]:
    """A place in the queue behind other users' questions."""
    return _TURNS.ticket(_UNASKED_DELAY_SECONDS)


@contextmanager
def progress_bar(label: str, *, unasked: bool = False) -> Iterator[Progress]:
    """A callback for the core's `progress`. The bar appears only if the work takes a while.

    Work that is `unasked` lets other users' questions go first.
    """
    place = st.empty()
    next_draw = time.monotonic() + _QUIET_SECONDS
    drawn = None

    def draw(share: float, text: str) -> None:
        nonlocal next_draw, drawn
        st.session_state.get("any")  # each use of the state lets Streamlit end a run that is outdated
        bar = round(100 * min(max(float(share), 0.0), 1.0)), text
        if bar != drawn and time.monotonic() >= next_draw:
            place.progress(bar[0], text=escape(text))
            next_draw, drawn = time.monotonic() + _REDRAW_SECONDS, bar

    def report(share: float) -> None:
        while not may_run():
            draw(share, f"{label}: waiting for other users' work")
        draw(share, label)

    try:
        with unasked_turns() if unasked else _TURNS.ticket() as may_run:
            yield report
    finally:
        place.empty()
