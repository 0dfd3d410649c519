"""Users' text on a page, messages about failures, and progress."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from selr_core._errors import InputError
from selr_core._types import Progress

_MARKUP = re.compile(r"[\\`*_\[\]<>|~$&#]|^[-+]|(?<=\d)[.)](?= |$)")
# Streamlit finds emoji, icons, links and arrows even after a backslash. An invisible joiner hides them.
_PATTERNS = re.compile(r":(?=\S)|@|www(?=\.)|-(?=-|\\>)|\\[<>~](?=[-=])", re.IGNORECASE)
_QUIET_SECONDS = 0.4
_REDRAW_SECONDS = 0.15


def escape(text: object) -> str:
    """One line of text that Markdown shows as typed. Use it for labels, help, captions and messages.

    The options of a selectbox or multiselect, and the cells of st.dataframe, need no escaping.
    """
    return _PATTERNS.sub("\\g<0>\u2060", _MARKUP.sub(r"\\\g<0>", " ".join(str(text).split())))


def show_error(error: Exception | str) -> None:
    st.error(escape(error), icon=":material/error:")


def show_failure(error: Exception) -> bool:
    """Say in plain words that `error` happened. Only the server's log gets a traceback."""
    if isinstance(error, InputError):
        show_error(error)
    elif isinstance(error, MemoryError):
        show_error("This computer ran out of memory. Use fewer rows, terms or resamples.")
    else:
        logging.getLogger("selr").error("A page failed", exc_info=error)
        show_error(
            "Something went wrong in SELR itself. Your data and choices are unchanged: undo your last "
            "change, or try another page. The details are in the window where SELR was started."
        )
    return True


@contextmanager
def guarded() -> Iterator[None]:
    """A failure inside becomes a message in its place, and the rest of the page is still drawn."""
    try:
        yield
    except Exception as error:
        show_failure(error)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A callback for the core's `progress`. The bar appears only if the work takes a while.

    Each redraw also lets Streamlit abandon the work when the user has changed a setting.
    """
    place = st.empty()
    next_draw = time.monotonic() + _QUIET_SECONDS

    def report(share: float) -> None:
        nonlocal next_draw
        if time.monotonic() >= next_draw:
            place.progress(min(max(float(share), 0.0), 1.0), text=escape(label))
            next_draw = time.monotonic() + _REDRAW_SECONDS

    try:
        yield report
    finally:
        place.empty()
