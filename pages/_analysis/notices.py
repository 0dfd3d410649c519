"""What casts doubt on a result. The first decisive check stands above the chart; the rest are folded."""

import dataclasses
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
from selr_core._report.names import Names
from selr_core._report.text.rivals import SURVIVAL, SURVIVAL_NOTE, explanation, survival, tried
from selr_core._report.wording import sentence

# Among the decisive checks. A code that is not listed comes after these.
_WEIGHTIEST = ("reading", "restarted", "unanswerable", "repeated", "serial", "outliers")
_ON_DATA_PAGE = {"reading": "Settle it on Data", "skewed": "Transform a column"}


class Notices:
    """Make it where the one notice goes, and call `fold` where the line with the others goes."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._top, self._has_top = st.container(key="notice"), False
        self._line = self._top
        self._folded: DeltaGenerator | None = None
        self._positions = itertools.count(1)

    def fold(self) -> None:
        self._line = st.container()

    def add(self, checks: Iterable[Check]) -> None:
        """With the file's open questions, which come first."""
        doubts = [Check("reading", doubt, "", decisive=True) for doubt in runs.open_questions(current())]
        for check in sorted([*doubts, *checks], key=_rank):
            self._add(check)

    def add_bandwidth_check(self) -> None:
        """It takes several tests, so call it once the rest of the page is drawn."""
        with progress_bar("Checking other bandwidths") as progress:
            check = runs.run_bandwidth_check(current(), progress)
        if check:
            self._add(check)

    def _add(self, check: Check) -> None:
        message, advice = map(self._names.relabelled, (check.message, check.remedy))
        check = dataclasses.replace(check, message=message, remedy=advice)
        if not self._has_top and check.decisive:
            self._has_top = True
            with self._top:
                return _show(check, 0)
        if self._folded is None:
            icon, kind = ("warning", "More warnings") if check.decisive else ("info", "Notes")
            self._folded = self._line.popover(
                f"{kind} on this result", icon=f":material/{icon}:", type="tertiary"
            )
        with self._folded:
            return _show(check, next(self._positions))


def _rank(check: Check) -> tuple[bool, int]:
    return not check.decisive, (*_WEIGHTIEST, check.code).index(check.code)


def _show(check: Check, position: int) -> None:
    has_button = remedy(current(), check) is not None
    beside = position == 0 and (has_button or check.code in _ON_DATA_PAGE)
    places = st.columns([3, 1], vertical_alignment="center", gap="xsmall") if beside else [st.container()] * 2
    if not check.decisive:
        places[0].caption(escape(f"{check.message} {check.remedy}"))
    else:
        said = check.message if beside and has_button else f"{check.message} {check.remedy}"
        places[0].warning(escape(said), icon=":material/warning:")
    with places[1]:
        remedy_button(check, str(position), stretch=beside)


def remedy_button(check: Check, place: str, *, stretch: bool = False) -> None:
    if found := remedy(current(), check):
        label, changes = found
        st.button(
            escape(label),
            width="stretch" if stretch else "content",
            key=f"remedy_{check.code}_{place}",
            on_click=lambda: replace(current().remedied(check.code, **changes)),
            help=escape(f"{check.remedy} The methods text will say that you did this after the check."),
        )
    if check.code in _ON_DATA_PAGE:
        st.page_link("data.py", label=_ON_DATA_PAGE[check.code], icon=":material/arrow_forward:")


def show_rivals(checks: Iterable[Check], names: Names) -> None:
    """A short table, each of whose rows can become the model."""
    if not (rivals := tried(checks)):
        return
    with st.container(border=True, key="rivals", gap="xxsmall"):
        st.markdown(f"**{SURVIVAL}**", help=SURVIVAL_NOTE)
        for check in rivals:
            what, outcome, adopt = st.columns([5, 2, 3], vertical_alignment="center", gap="xsmall")
            what.markdown(
                escape(sentence(explanation(check, names))), help=escape(names.relabelled(check.message))
            )
            outcome.markdown(escape(survival(check, current().level)))
            with adopt:
                remedy_button(check, "rival", stretch=True)
