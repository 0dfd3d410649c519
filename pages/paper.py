"""Section 4 of Fan and Zhang (2004), computed afresh beside the published figures."""

from functools import partial

import streamlit as st

from pages._analysis.results import workspace
from pages._common.state import control
from pages._studies.paper import ITEMS
from pages._studies.runner import study_panel
from selr_core._analysis.study_options import RANGES
from selr_core._studies.published import REPLICATIONS

MOST_REPLICATIONS = 20_000
SHOWN = "paper.item"

if SHOWN not in st.session_state:
    # An older link that names no item meant Table 1.
    is_older = "paper_replications" in st.query_params or "paper_seed" in st.query_params
    asked = st.query_params.get("show", "Table 1" if is_older else "")
    st.session_state[SHOWN] = asked if asked in ITEMS else next(iter(ITEMS))
st.query_params["show"] = name = st.session_state[SHOWN]

results, controls = workspace()
with controls:
    control(
        st.radio,
        "From Fan and Zhang (2004)",
        key="paper.picker",
        value=name,
        on_change=lambda chosen: st.session_state.update({SHOWN: chosen}),
        options=list(ITEMS),
        format_func=lambda key: f"{ITEMS[key].label} ({key})",
        help="Each is simulated afresh when you first choose it.",
    )
    with st.container(horizontal=True):
        replications = st.number_input(
            "Replications",
            RANGES["replications"][0],
            MOST_REPLICATIONS,
            REPLICATIONS,
            step=100,
            key="paper_replications",
            bind="query-params",
            help=f"The paper used {REPLICATIONS}. With 1,000, real differences stand out from chance.",
        )
        seed = st.number_input(
            "Seed",
            *RANGES["seed"],
            key="paper_seed",
            bind="query-params",
            help="The same seed gives the same samples. The paper's own random numbers are not known.",
        )
    st.caption(
        "The paper tests a(u) = 0 in y = a(u) + e, with U even from 0 to 1 and normal errors of variance "
        "1\u00a0+\u00a0c1\u00a0u². The larger c1, the more uneven the noise."
    )
item = ITEMS[name]
with results:
    st.title(f"The paper: {item.title}", anchor=False)
    study_panel(name, item.plan(replications, seed), partial(item.draw, item.about))
