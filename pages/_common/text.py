"""Users' text on a page, and messages about failures."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from selr_core._errors import InputError

_MARKUP = re.compile(r"[\\`*_\[\]<>|~$&#]|^[-+]|(?<=\d)[.)](?= |$)")
# Streamlit finds emoji, icons, links and arrows even after a backslash. An invisible joiner hides them.
_PATTERNS = re.compile(r":(?=\S)|@|www(?=\.)|-(?=-|\\>)|\\[<>~](?=[-=])", re.IGNORECASE)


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
