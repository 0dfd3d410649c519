"""What lies behind a verdict. Nothing is shown or computed until it is asked for."""

import streamlit as st

from pages._analysis.g_picker import show_g
from pages._analysis.results import fitted, show_residuals
from pages._common.charts import csv_button, show_titled
from pages._common.progress import progress_bar
from pages._common.state import current, update
from pages._common.text import escape, guarded
from selr_core._analysis import runs
from selr_core._report import tables
from selr_core._report.charts.evidence_charts import (
    PICKING_WARNING,
    bootstrap_chart,
    cv_chart,
    ladder_chart,
    local_chart,
)
from selr_core._report.names import Names
from selr_core._report.text.verdict import (
    NO_WINDOWS,
    details,
    line_won,
    location,
    null_fit_text,
    resamples_text,
)
from selr_core._report.wording import number
from selr_core._runtime.cache import digest
from selr_core._test.result import SelrResult


def show_details(result: SelrResult, names: Names) -> None:
    views = {
        "Evidence": lambda: _evidence(result, names),
        "Other bandwidths": lambda: _bandwidths(result, names),
        "All terms": lambda: _all_terms(names),
        "Errors": lambda: _errors(names),
    }
    if names.levels is not None:
        del views["Other bandwidths"]
    about = "The statistic against chance, other smoothing, every term's test, and the residuals."
    if chosen := st.pills("Look closer", list(views), key="test_tab", help=about):
        with guarded():
            views[chosen]()


def _evidence(result: SelrResult, names: Names) -> None:
    said = [resamples_text(result), *details(result, fitted(), names), *null_fit_text(result, names)]
    st.markdown(escape(" ".join(said)))
    show_titled(bootstrap_chart(result))
    if names.levels is None:
        _where(result, names)
    _numbers(result, names)


def _errors(names: Names) -> None:
    show_g(names)
    show_residuals(fitted(), names)


def _where(result: SelrResult, names: Names) -> None:
    if line_won(result):
        st.markdown(escape(location(result, names, current().level) or NO_WINDOWS))
        return
    show_titled(local_chart(result, fitted(), names, current().level))
    csv_button(
        "Evidence as CSV",
        lambda: tables.local_table(result, names),
        "evidence",
        help="Each window's contribution to the statistic, with the bootstrap's envelopes.",
    )


def _go_ahead(job: str, label: str) -> bool:
    """With large data an open tab must not start minutes of work after every change of a setting."""
    analysis = current()
    if runs.is_quick(analysis):
        return True
    settings = digest(analysis)
    if st.session_state.get(f"asked_{job}") != settings:
        st.button(
            label,
            on_click=st.session_state.update,
            args=({f"asked_{job}": settings},),
            help="This repeats the test several times, which takes a while with these data and settings.",
        )
    return st.session_state.get(f"asked_{job}") == settings


def _bandwidths(result: SelrResult, names: Names) -> None:
    analysis = current()
    if result.ladder is not None or _go_ahead("multiscale", "Try other bandwidths"):
        with progress_bar("Trying other bandwidths") as progress:
            multiscale = result if result.ladder is not None else runs.run_multiscale(analysis, progress)
        show_titled(ladder_chart(multiscale, names, analysis.level, result))
        st.info(PICKING_WARNING, icon=":material/info:")
        with st.container(horizontal=True):
            if result.ladder is None:
                st.button(
                    "Use the multi-scale test",
                    on_click=update,
                    kwargs={"bandwidth_method": "multiscale", "bandwidth": None},
                    help="Bases the verdict on all these bandwidths together.",
                )
            if (ladder := multiscale.ladder) is not None:
                csv_button(
                    "P-values as CSV", lambda: ladder, "bandwidths", help="The test at each bandwidth."
                )
    if analysis.bandwidth_method == "cv":
        show_titled(cv_chart(runs.run_cv(runs.as_tested(analysis)), names))


def _all_terms(names: Names) -> None:
    if not _go_ahead("terms", "Test every term"):
        return
    with progress_bar("Testing every term") as progress:
        tests = runs.run_terms(current(), progress)
    made = tests[["p_matters", "p_varies"]].count().sum()
    st.dataframe(tables.terms_table(tests, names, current().level, current().resamples), hide_index=True)
    st.caption(
        f"These p-values are adjusted for making {made} tests at once (Holm's method), so they are "
        "larger than those of single questions. “No evidence” does not mean “no”."
    )
    csv_button("Table as CSV", tests.reset_index, "terms", help="The p-values before and after adjustment.")


def _numbers(result: SelrResult, names: Names) -> None:
    rows = {name: escape(value) for name, value in tables.numbers(result, names, current().level).items()}
    # The adaptive test's numbers already name its winning scale.
    if current().bandwidth_method != "adaptive" and names.levels is None:
        rows["Bandwidth"] = number(result.bandwidth, 5)
    st.table({**rows, "Rows used": f"{result.rows_used:,}"}, border="horizontal")
    for note in tables.plain_notes(result):
        st.caption(escape(names.relabelled(note)))
    csv_button(
        "Result as CSV",
        lambda: tables.result_table(result),
        "result",
        help="These numbers, with every digit.",
    )
