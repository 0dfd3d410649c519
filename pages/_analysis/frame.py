"""What Curves, Test, Null distribution and Power share: the question and the method, in the same place."""

from collections.abc import Callable
from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages._analysis.columns import effects_picker, moderator_picker, outcome_picker, undo_button
from pages._analysis.question import question_picker, term_rules
from pages._analysis.results import require_model, workspace
from pages._analysis.settings import method_controls, more_settings
from pages._common.state import current
from selr_core._analysis.analysis import SimulationSource
from selr_core._errors import InputError
from selr_core._report.names import Names


def model_page(
    title: str, more: Callable[[], None], *, testing: bool = True, with_columns: bool = False
) -> tuple[DeltaGenerator, DeltaGenerator, Names]:
    """The places for the page's results and for its own controls. `more` draws its folded settings."""
    results, controls = workspace()
    method = controls.container(gap="xsmall")
    # Before the model is checked, so that a choice which breaks it can be taken back on the spot.
    with controls.container(gap="xsmall"), suppress(InputError):
        if with_columns and not isinstance(current().source, SimulationSource):
            outcome_picker()
            moderator_picker()
            effects_picker()
    with results:
        top = st.container(key="top", horizontal=True, vertical_alignment="center")
        top.title(title, anchor=False, width="content")
        place = top.container()
        with top:
            undo_button()
        names = require_model()
    with place:
        by_term = question_picker(names)
    with method:
        method_controls(names, testing=testing)
    with controls:
        own = st.container(gap="xsmall")
        with st.container(gap="xsmall"):
            if by_term:
                term_rules(names)
        more_settings(more)
    return results, own, names
