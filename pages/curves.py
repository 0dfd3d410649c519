"""Every curve with its bands, the outcome that they add up to, and their sizes."""

import streamlit as st

from pages._analysis.curve_details import show_details
from pages._analysis.curve_views import views_for
from pages._analysis.frame import model_page
from pages._analysis.notices import Notices
from pages._analysis.results import fitted, show_main
from pages._analysis.settings import fit_settings
from pages._common.charts import show_caption
from pages._common.state import control
from pages._common.text import escape, guarded
from selr_core._report import tables
from selr_core._report.charts.curve_charts import BANDS, band_caption

CHART_HEIGHT = 390

results, controls, names = model_page("Curves", fit_settings, testing=False, with_columns=True)
views = views_for(names)
view = chosen if (chosen := st.session_state.get("view")) in views else next(iter(views))
control(
    results.segmented_control,
    "Show",
    key="curves_view",
    value=view,
    on_change=lambda label: st.session_state.update(view=label),
    options=list(views),
    required=True,
    label_visibility="collapsed",
    help="Outcome draws Y itself, by group. Straight line adds the ordinary linear interaction.",
)
with controls:
    bands = st.pills(
        "Bands",
        BANDS,
        default=BANDS,
        selection_mode="multi",
        format_func=str.capitalize,
        key="curves_bands",
        persist_state="session",
        disabled=view == "Outcome" or names.levels is not None,
        help="Use the simultaneous band to judge a curve's shape, and the pointwise one for a single value.",
    )

with results:
    curves = fitted()
    notices = Notices(names)
    with st.container(gap="xsmall"), guarded():
        charts, said = views[view](curves, names, bands)
        if text := " ".join(filter(None, said)):
            st.markdown(escape(text))
        show_main(charts, notices, CHART_HEIGHT)
    notices.add(curves.checks)
    about_bands = [] if view == "Outcome" else [band_caption(curves, bands)]
    show_caption(names.relabelled(" ".join([*about_bands, *tables.plain_notes(curves)])))
    st.page_link("hypothesis.py", label="Is the change real? Test it", icon=":material/rule:")
    show_details(curves, names)
