"""Long work on a page: it shows its progress, takes turns with other users', and stops when outdated."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from pages._common.text import escape
from selr_core._runtime.cache import asking
from selr_core._runtime.queue import Turns
from selr_core._types import Progress

_QUIET_SECONDS = 0.4
_REDRAW_SECONDS = 0.3
# Two, so that one very large test makes nobody wait.
_TURNS = Turns(at_once=2, turn=2.0)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A callback for the core's `progress`. The bar appears only if the work takes a while."""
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
        asker.share = share
        while not may_run():
            draw(share, f"{label}: waiting for other users' work")
        draw(share, label)

    try:
        # Watching another's computation takes no turn.
        with _TURNS.ticket() as may_run, asking(lambda share: draw(share, label)) as asker:
            yield report
    finally:
        place.empty()
