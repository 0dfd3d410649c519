"""The Test page: a question, its verdict, and the evidence behind it."""

import streamlit as st

from pages._analysis.question import question_picker, term_rules
from pages._analysis.results import require_model, show_answer, workspace
from pages._analysis.settings import settings_panel
from pages._analysis.test_details import show_details

results, controls = workspace()
with results:
    top = st.container(key="top", horizontal=True, vertical_alignment="center")
    top.title("Test", anchor=False, width="content")
    names = require_model()
with top:
    by_term = question_picker(names)
with controls:
    with st.container(gap="xsmall"):
        if by_term:
            term_rules(names)
    settings_panel(names, testing=True)
with results:
    result, notices = show_answer(names)
    show_details(result, names)
    notices.add_bandwidth_check()
