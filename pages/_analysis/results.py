"""The workspace of the Overview, Curves and Test pages: results on the left, their controls on the right."""

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages._analysis.listing import with_comparison
from pages._analysis.notices import Notices, show_rivals
from pages._analysis.reopen import compare_with_saved
from pages._common.charts import csv_button, show_caption, show_chart, show_grid
from pages._common.progress import progress_bar
from pages._common.state import current, faulty_draft, replace
from pages._common.text import escape, show_error
from selr_core._analysis import history, runs
from selr_core._analysis.analysis import LostUpload
from selr_core._errors import InputError
from selr_core._fit.result import FitResult
from selr_core._report import tables
from selr_core._report.charts.curve_charts import curve_chart
from selr_core._report.charts.residual_charts import quantile_chart, residual_charts
from selr_core._report.charts.style import Chart
from selr_core._report.names import Names
from selr_core._report.text.rivals import tried
from selr_core._report.text.verdict import by_evidence, said_in_verdict, tested_terms, verdict
from selr_core._test.result import SelrResult

# On a screen 720 pixels high, these leave room for a headline, one notice and the whole chart.
_MAIN_HEIGHT = 370


def workspace() -> tuple[DeltaGenerator, DeltaGenerator]:
    results, controls = st.columns([11, 4], gap="small")
    return results.container(key="results", gap="xsmall"), controls.container(key="controls", gap="xsmall")


def require_model() -> Names:
    """Stops the page, with the way forward, if the columns chosen make no model."""
    analysis = current()
    if draft := faulty_draft():
        show_error(f"The simulation cannot be used. {draft.error}")
        st.page_link("simulate.py", label="Correct it on the Simulate page", icon=":material/arrow_forward:")
        st.stop()
    try:
        return runs.model_names(analysis)
    except InputError as error:
        if isinstance(analysis.source, LostUpload):
            st.warning(escape(error), icon=":material/folder_off:")
        elif analysis.y is None or analysis.u is None:
            st.info(escape(error), icon=":material/table:")
        else:
            show_error(error)
        st.page_link("data.py", label="Go to the Data page", icon=":material/arrow_forward:")
        st.stop()


def fitted() -> FitResult:
    with progress_bar("Fitting the curves") as progress:
        return runs.run_fit(current(), progress)


def tested() -> SelrResult:
    with progress_bar("Resampling") as progress:
        first = runs.run_test(current().changed(top_up=False), progress)
    topping_up = f"So far p = {first.pvalue:.2g}, which is too close to call. Adding resamples"
    with progress_bar(topping_up) as progress:
        return runs.run_test(current(), progress)


def show_answer(
    names: Names, beside: go.Figure | None = None, *, listed: bool = False
) -> tuple[SelrResult, Notices]:
    """The verdict first, then its curves, and then what becomes of it beside its rivals."""
    result, level = tested(), current().level
    compare_with_saved(result.pvalue)
    with st.container(border=True, key="verdict", gap="xxsmall"):
        places = st.empty(), st.empty()
        _say(result, None, names, *places)
        try:
            curves = fitted()
        except InputError as error:
            curves = None
            show_error(f"The curves cannot be drawn. {error}")
    _say(result, curves, names, *places)
    notices = Notices(names)
    charts = [] if curves is None else tested_charts(result, curves, names)
    rivals = show_main(with_comparison(charts) if listed else charts, notices, _MAIN_HEIGHT, beside)
    with rivals, progress_bar("Trying rival explanations") as progress:
        result = runs.run_rivals(current(), progress)
    _say(result, curves, names, *places)
    if listed:
        replace(history.recorded(current(), result, curves), undoable=False)
    with rivals:
        show_rivals(result.checks, names)
    # A rival that was tried has its row, and stands above the chart too only if it widens the intervals.
    said = [check for check in tried(result.checks) if not (check.decisive and (check.pvalue or 1) <= level)]
    said += said_in_verdict(result, level)
    notices.add(check for check in runs.verdict_checks(result, curves, level) if check not in said)
    return result, notices


def _say(
    result: SelrResult, curves: FitResult | None, names: Names, headline: DeltaGenerator, text: DeltaGenerator
) -> None:
    said = verdict(result, names, current().level, curves)
    headline.subheader(f":blue[{escape(said.strength)}] {escape(said.claim)}", anchor=False)
    text.markdown(escape(said.evidence))


def tested_charts(result: SelrResult, curves: FitResult, names: Names) -> list[Chart]:
    if not tested_terms(result):
        return [quantile_chart(curves)]
    truth = runs.true_curves(current(), curves.curves.index)
    first, *others = (
        curve_chart(curves, term, names, test=result, truth=truth) for term in by_evidence(result)
    )
    return [current().presentation.styled(first, main=True), *others]


def show_main(
    charts: list[Chart], notices: Notices, height: int, beside: go.Figure | None = None
) -> DeltaGenerator:
    """The first chart across the page, and the others two abreast. Gives a place right under the first."""
    charts = [current().presentation.styled(chart) for chart in charts]
    with st.container(gap="xxsmall"):
        for chart in charts[:1]:
            *others, main = [st.container()] if beside is None else st.columns([2, 3], gap="xsmall")
            if beside is not None:
                with others[0]:
                    show_chart(beside.update_layout(height=height), "sample", alt="The simulated sample")
            with main:
                show_chart(chart.figure.update_layout(height=height), chart.name, alt=chart.title)
            show_caption(chart.caption)
        under = st.container(gap="xxsmall")
        notices.fold()
        show_grid(charts[1:])
    return under


def show_residuals(curves: FitResult, names: Names) -> None:
    st.caption("A residual is what the curves leave unexplained in one row. Ideally they show no pattern.")
    show_grid(residual_charts(curves, names))
    csv_button(
        "Residuals as CSV",
        lambda: tables.residuals_table(curves, names),
        "residuals",
        help="The fitted value and the residual of every row used.",
    )
