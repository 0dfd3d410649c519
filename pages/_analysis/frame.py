"""What Curves, Test, Null distribution and Power share: the question and the method, in the same place."""

from collections.abc import Callable

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages._analysis.question import question_picker, term_rules
from pages._analysis.results import require_model, workspace
from pages._analysis.settings import method_controls, more_settings
from selr_core._report.names import Names


def model_page(
    title: str, more: Callable[[], None], *, testing: bool = True
) -> tuple[DeltaGenerator, DeltaGenerator, Names]:
    """The places for the page's results and for its own controls. `more` draws its folded settings."""
    results, controls = workspace()
    with results:
        top = st.container(key="top", horizontal=True, vertical_alignment="center")
        top.title(title, anchor=False, width="content")
        names = require_model()
    with top:
        by_term = question_picker(names)
    with controls:
        method_controls(names, testing=testing)
        own = st.container(gap="xsmall")
        with st.container(gap="xsmall"):
            if by_term:
                term_rules(names)
        more_settings(more)
    return results, own, names
