"""What casts doubt on a result. The weightiest stands above the chart, and the rest fold into one line."""

import itertools
from collections.abc import Iterable

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages._common.progress import progress_bar
from pages._common.state import current, replace
from pages._common.text import escape
from selr_core._analysis import runs
from selr_core._analysis.remedies import remedy
from selr_core._model.result import Check

# First what can make the verdict wrong. A code that is not listed comes right after these.
_WEIGHTIEST = ("reading", "repeated", "serial", "outliers")
# These describe the run, and never stand above the chart.
_MILD = ("capped", "thin", "unidentified", "unchecked", "separation")
_ON_DATA_PAGE = {"reading": "Settle it on Data", "skewed": "Transform a column"}


class Notices:
    """Make it where the one notice goes, and call `fold` where the line with the others goes."""

    def __init__(self, checks: Iterable[Check]) -> None:
        doubts = [Check("reading", doubt, "") for doubt in runs.open_questions(current())]
        self._top, self.has_top = st.container(key="notice"), False
        self._line: DeltaGenerator | None = None
        self._folded: DeltaGenerator | None = None
        self._waiting = sorted([*doubts, *checks], key=_rank)
        self._positions = itertools.count(1)
        if self._waiting and self._waiting[0].code not in _MILD:
            self._add(self._waiting.pop(0))

    def fold(self) -> None:
        self._line = st.container()
        for check in self._waiting:
            self._add(check)

    def add_bandwidth_check(self) -> None:
        """It takes several tests, so call it once the rest of the page is drawn."""
        with progress_bar("Checking other bandwidths") as progress:
            check = runs.run_bandwidth_check(current(), progress)
        if check:
            self._add(check)

    def _add(self, check: Check) -> None:
        if not self.has_top and check.code not in _MILD:
            self.has_top = True
            with self._top:
                return _show(check, 0)
        if self._folded is None and self._line is not None:
            icon, kind = ("info", "Notes") if check.code in _MILD else ("warning", "More warnings")
            self._folded = self._line.popover(
                f"{kind} on this result", icon=f":material/{icon}:", type="tertiary"
            )
        with self._folded or self._top:
            return _show(check, next(self._positions))


def _rank(check: Check) -> tuple[bool, int]:
    return check.code in _MILD, (*_WEIGHTIEST, check.code).index(check.code)


def _show(check: Check, position: int) -> None:
    has_button = remedy(current(), check) is not None
    beside = position == 0 and (has_button or check.code in _ON_DATA_PAGE)
    places = st.columns([3, 1], vertical_alignment="center", gap="xsmall") if beside else [st.container()] * 2
    if check.code in _MILD:
        places[0].caption(escape(f"{check.message} {check.remedy}"))
    else:
        said = check.message if beside and has_button else f"{check.message} {check.remedy}"
        places[0].warning(escape(said), icon=":material/warning:")
    with places[1]:
        remedy_button(check, position)


def remedy_button(check: Check, position: int = 0) -> None:
    if found := remedy(current(), check):
        label, changes = found
        st.button(
            escape(label),
            width="stretch" if position == 0 and check.code != "curved" else "content",
            key=f"remedy_{check.code}_{position}",
            on_click=lambda: replace(current().remedied(check.code, **changes)),
            help=escape(f"{check.remedy} The methods text will say that you did this after the check."),
        )
    if check.code in _ON_DATA_PAGE:
        st.page_link("data.py", label=_ON_DATA_PAGE[check.code], icon=":material/arrow_forward:")
