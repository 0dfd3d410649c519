"""The session's Analysis, and widgets that show and change it."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import streamlit as st

from pages._common.text import show_error
from selr_core._analysis import history
from selr_core._analysis.analysis import Analysis, ExampleSource, Source
from selr_core._analysis.formats.settings_format import RANGES
from selr_core._errors import InputError

FIRST_EXAMPLE = "seattle"
_KEY = "analysis"
_EARLIER, _MOST_UNDONE = "earlier", 30
_DRAFT = "draft"
_REFUSED = "refused_text"
_RENEWED = "renewed_keys"
_signature = lru_cache(64)(inspect.signature)


def current() -> Analysis:
    if _KEY not in st.session_state:
        replace(Analysis.start(ExampleSource(FIRST_EXAMPLE)))
    return st.session_state[_KEY]


def replace(analysis: Analysis, *, undoable: bool = True) -> None:
    """Begin anew, as in `replace(Analysis.start(source))`. Changes to the same data can be undone."""
    old, earlier = st.session_state.get(_KEY), st.session_state.setdefault(_EARLIER, [])
    if old is None or old.source is not analysis.source:
        earlier.clear()
    elif undoable and (old, old.notebook) != (analysis, analysis.notebook):
        earlier[:] = [*earlier[1 - _MOST_UNDONE :], old]
    st.session_state[_KEY] = analysis


def can_undo() -> bool:
    return bool(st.session_state.get(_EARLIER))


def undo() -> None:
    if can_undo():
        replace(history.undone(current(), st.session_state[_EARLIER].pop()), undoable=False)


def update(**changes: Any) -> None:
    replace(current().changed(**changes))


def control(
    widget: Callable[..., Any],
    label: str,
    *,
    key: str,
    value: Any,
    on_change: Callable[[Any], object],
    renewed: bool = False,
    **options: Any,
) -> Any:
    """A widget that always shows `value`, and hands what the user enters to `on_change` before the rerun.

    The widget keeps no state of its own, so it is right after a page switch, a link or a reopened file.
    A correction is sent once, and a busy browser can miss it. A `renewed` widget is replaced instead.
    """
    if renewed:
        keys = st.session_state.setdefault(_RENEWED, {})
        if st.session_state.get(keys.get(key, key), value) != value:
            keys[key] = f"{key}.{time.monotonic_ns()}"
        key = keys.get(key, key)
    # Setting the state makes the browser drop a choice made while this run was under way. So the value goes
    # in as the default, and the state is set only to correct it, or if the default has to stay empty.
    if "index" in options or st.session_state.get(key, value) != value:
        st.session_state[key] = value
    options = _as_default(widget, value, options) | options
    return widget(label, key=key, on_change=lambda: on_change(st.session_state[key]), **options)


def _as_default(widget: Callable[..., Any], value: Any, options: dict[str, Any]) -> dict[str, Any]:
    parameters = _signature(widget).parameters
    if "index" in parameters:
        choices = list(options["options"])
        return {"index": choices.index(value) if value in choices else None}
    return {"default" if "default" in parameters else "value": value}


def bound(widget: Callable[..., Any], label: str, field: str, **options: Any) -> Any:
    """A widget for one field of the Analysis, which is also its key: `bound(st.toggle, "Exact", "exact")`."""
    value = getattr(current(), field)
    return control(
        widget,
        label,
        key=field,
        value=list(value) if widget is st.multiselect else value,
        on_change=lambda entered: update(**{field: entered}),
        **options,
    )


def number_field(label: str, field: str, step: float, help: str) -> None:
    """A box for a numeric field, within the range that a saved file allows."""
    low, high = RANGES[field]
    bound(st.number_input, label, field, min_value=low, max_value=high, step=step, help=help)


def typed(label: str, field: str, value: str, read: Callable[[str], Any], **options: Any) -> None:
    """Refused text stays in its box, with the reason, and the analysis keeps its last good value."""
    refused = st.session_state.setdefault(_REFUSED, {})

    def accept(text: str) -> None:
        try:
            update(**{field: read(text)})
            refused.pop(field, None)
        except InputError as error:
            refused[field] = (value, text, f"{error} Until then, the previous setting stays in use.")

    against, text, reason = refused.get(field, (None, None, None))
    control(
        st.text_input,
        label,
        key=field,
        value=text if against == value else value,
        on_change=accept,
        **options,
    )
    if against == value:
        show_error(reason)


@dataclass(frozen=True)
class Draft:
    """What was entered for a simulation, while it cannot be used."""

    source: Source  # the one that it was to change
    fields: dict[str, Any]
    error: str


def faulty_draft() -> Draft | None:
    draft = st.session_state.get(_DRAFT)
    return draft if draft and draft.source is current().source else None


def keep_draft(draft: Draft | None) -> None:
    st.session_state[_DRAFT] = draft
