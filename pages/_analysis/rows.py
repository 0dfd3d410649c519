"""How the rows depend on each other. The Data page and the settings beside a result both ask."""

import streamlit as st

from pages._common.state import control, current, update


def dependence_controls() -> None:
    analysis = current()
    control(
        st.selectbox,
        "Subject or cluster",
        key="cluster",
        value=analysis.cluster,
        on_change=lambda name: update(cluster=name, dependence=None),
        options=list(analysis.frame()),
        index=None,
        placeholder="None: rows are independent",
        help="The column that says which rows come from the same person, class or site. Clustering mends "
        "the p-value and the bands, which would be too sure. It does not adjust for differences between "
        "the groups: fixed effects do that.",
    )
    control(
        st.toggle,
        "Rows are one time series",
        key="serial",
        value=analysis.dependence == "serial",
        on_change=lambda on: update(dependence="serial" if on else None, cluster=None),
        help="Allows for each row resembling the ones above, as days do. For several series, use clusters.",
    )
