"""The Learn page: the test step by step, and five lessons, all computed by the real solver."""

import streamlit as st

from pages._learn.lessons import LESSONS, show_lessons
from pages._learn.steps import show_steps

if st.query_params.get("part") == "Four lessons" and "part" not in st.session_state:  # an older link
    lesson = st.query_params.get("lesson")
    st.session_state.update(part="Lessons", lesson=lesson if lesson in LESSONS else "Bandwidth")
with st.container(key="top", horizontal=True, vertical_alignment="center", gap="medium"):
    st.title("Learn", anchor=False, width="content")
    part = st.segmented_control(
        "Part",
        ["How the test works", "Lessons"],
        default="How the test works",
        required=True,
        key="part",
        bind="query-params",
        label_visibility="collapsed",
        help="Four steps through the test, or six simulations of what can go wrong.",
    )
if part == "Lessons":
    show_lessons()
else:
    show_steps()
