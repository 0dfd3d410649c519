"""The Learn page: the test step by step, and five lessons, all computed by the real solver."""

import streamlit as st

from pages._learn.lessons import LESSONS, show_lessons
from pages._learn.steps import show_steps

st.title("Learn", anchor=False)
if st.query_params.get("part") == "Four lessons" and "part" not in st.session_state:  # an older link
    lesson = st.query_params.get("lesson")
    st.session_state.update(part="Lessons", lesson=lesson if lesson in LESSONS else "Bandwidth")
steps, lessons = st.tabs(
    ["How the test works", "Lessons"], key="part", on_change="rerun", bind="query-params"
)
if lessons.open:
    with lessons:
        show_lessons()
else:
    with steps:
        show_steps()
