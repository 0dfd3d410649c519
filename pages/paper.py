"""Section 4 of Fan and Zhang (2004), computed afresh beside the published figures."""

import streamlit as st

from pages._studies.paper import ITEMS
from pages._studies.runner import start_study, study_panel
from selr_core._analysis.study_settings import RANGES
from selr_core._studies.published import REPLICATIONS

MOST_REPLICATIONS = 20_000

st.title("The paper")
st.write(
    "Fan and Zhang (2004) tested the null hypothesis a(u) = 0 in y = a(u) + e, with U even from 0 to 1 and "
    "normal errors of variance 1\u00a0+\u00a0c1\u00a0u². Click a table or figure to compute it."
)
name = st.pills(
    "Table or figure",
    list(ITEMS),
    default=next(iter(ITEMS)),
    required=True,
    key="show",
    bind="query-params",
    help="Each is simulated when you first choose it.",
)
with st.container(horizontal=True, vertical_alignment="bottom"):
    replications = st.number_input(
        "Replications",
        RANGES["replications"][0],
        MOST_REPLICATIONS,
        REPLICATIONS,
        step=100,
        key="paper_replications",
        bind="query-params",
        width=170,
        help=f"The paper used {REPLICATIONS}. With 1,000 or more, real differences stand out from chance.",
    )
    seed = st.number_input(
        "Seed",
        *RANGES["seed"],
        key="paper_seed",
        bind="query-params",
        width=170,
        help="The same seed gives the same samples. The paper's own random numbers are not known.",
    )
    if st.button("Run all seven", help="Start every table and figure. Each keeps its own progress bar."):
        for other, item in ITEMS.items():
            start_study(other, item.plan(replications, seed), item.draw, (replications, seed))

item = ITEMS[name]
st.subheader(f"{name}: {item.title}", anchor=False)
st.write(item.about)
study_panel(name, item.plan(replications, seed), item.draw, (replications, seed))
