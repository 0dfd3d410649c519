"""What several pages show of a result: the model, the verdict, and the checks with their remedies."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages._analysis.settings import unusual_settings
from pages._common.charts import csv_button, show_grid
from pages._common.progress import progress_bar
from pages._common.state import control, current, update
from pages._common.text import escape, show_error
from selr_core._analysis import runs
from selr_core._data.wording import count
from selr_core._errors import InputError
from selr_core._inference.results import Check, FitResult, SelrResult
from selr_core._limits import MAX_RESAMPLES
from selr_core._report import tables
from selr_core._report.curve_charts import curve_chart, quantile_chart, residual_charts
from selr_core._report.style import Chart
from selr_core._report.verdict import location, sizes, tested_terms, verdict
from selr_core._report.wording import Names, joined

_BANDWIDTH_STEP = 1.5
# These describe the run. The others cast doubt on its answer.
_MILD = ("capped", "thin", "unidentified", "unchecked")


def require_model() -> Names:
    """Stops the page, with the way forward, if the columns chosen make no model."""
    try:
        return runs.model_names(current())
    except InputError as error:
        if current().y is None or current().u is None:
            st.info(escape(error), icon=":material/table:")
        else:
            show_error(error)
        st.page_link("data.py", label="Go to the Data page", icon=":material/arrow_forward:")
        st.stop()


def model_line() -> None:
    analysis = current()
    on = f" on {joined(analysis.x)}" if analysis.x else ""
    parts = [analysis.source.title, f"{analysis.y}{on}, along {analysis.u}", *unusual_settings(analysis)]
    st.caption(escape(" · ".join(parts)))


def fitted() -> FitResult:
    with progress_bar("Fitting the curves") as progress:
        return runs.run_fit(current(), progress)


def tested() -> SelrResult:
    with progress_bar("Resampling") as progress:
        return runs.run_test(current(), progress)


def show_verdict(names: Names) -> tuple[SelrResult, FitResult | None]:
    """The verdict is on screen before the curves behind its sizes are fitted. They are None if they fail."""
    level = current().level
    result = tested()
    said = verdict(result, names, level)
    with st.container(border=True, key="verdict", gap="xsmall"):
        st.subheader(f":blue[{escape(said.strength)}] {escape(said.claim)}", anchor=False)
        st.markdown(escape(said.evidence))
        details = st.empty()
        if result.rows_dropped:
            st.caption(
                f"From {count(result.rows_used, 'row')}, after leaving out {result.rows_dropped:,} with "
                "missing values."
            )
        try:
            curves = fitted()
        except InputError as error:
            show_error(f"The curves cannot be drawn. {error}")
            return result, None
        more = [*sizes(result, curves, names, level), location(result, names, level)]
        if any(more):
            details.markdown(escape(" ".join(filter(None, more))))
    return result, curves


def verdict_charts(result: SelrResult, curves: FitResult, names: Names) -> list[Chart]:
    if not tested_terms(result):
        return [quantile_chart(curves)]
    truth = runs.true_curves(current(), curves.curves.index)
    return [curve_chart(curves, term, names, test=result, truth=truth) for term in tested_terms(result)]


def show_checks(result: SelrResult | FitResult, curves: FitResult | None = None) -> DeltaGenerator:
    """Returns their place, for `add_bandwidth_check` to add to once the rest of the page is drawn."""
    checks = (
        runs.verdict_checks(result, curves, current().level)
        if isinstance(result, SelrResult)
        else result.checks
    )
    place = st.container(key="checks")
    with place:
        for doubt in runs.open_questions(current()):
            message, link = st.columns([3, 1], vertical_alignment="center")
            message.warning(escape(doubt), icon=":material/help:")
            link.page_link("data.py", label="Settle it on Data", icon=":material/arrow_forward:")
        for position, check in enumerate(sorted(checks, key=lambda check: check.code in _MILD)):
            _show_check(check, f"remedy_{check.code}_{position}", result.bandwidth)
    return place


def add_bandwidth_check(place: DeltaGenerator, result: SelrResult) -> None:
    with progress_bar("Checking other bandwidths", unasked=True) as progress:
        check = runs.run_bandwidth_check(current(), progress)
    if check:
        with place:
            _show_check(check, "remedy_bandwidth", result.bandwidth)


def _show_check(check: Check, key: str, width: float) -> None:
    text = escape(f"{check.message} {check.remedy}")
    remedy = _remedy(check.code, width)
    places = st.columns([3, 1] if remedy or check.code == "skewed" else 1, vertical_alignment="center")
    if check.code in _MILD:
        places[0].caption(f":material/info: {text}")
    else:
        places[0].warning(text, icon=":material/warning:")
    if remedy:
        label, changes = remedy
        places[1].button(
            label,
            key=key,
            on_click=update,
            kwargs=changes,
            width="stretch",
            help="You can change it back later.",
        )
    if check.code == "skewed":
        places[1].page_link("data.py", label="Transform a column", icon=":material/arrow_forward:")
    if check.code == "serial":
        _cluster_picker(places[1])


def _cluster_picker(place: DeltaGenerator) -> None:
    """Rows that are listed group by group look autocorrelated too."""
    analysis = current()
    if others := [name for name in analysis.frame() if name not in (analysis.y, analysis.u)]:
        control(
            place.selectbox,
            "Or cluster by",
            key="remedy_cluster",
            value=None,
            on_change=lambda name: update(cluster=name),
            options=others,
            placeholder="A column of groups",
            help="If several rows come from the same person, class or site, pick the column that says which.",
        )


def _remedy(code: str, width: float) -> tuple[str, dict[str, Any]] | None:
    analysis = current()
    match code:
        case "thin" | "unidentified" | "unconverged" if analysis.bandwidth_method != "multiscale":
            if width < runs.run_guide(analysis).largest:
                return "Widen the bandwidth", _by_hand(width * _BANDWIDTH_STEP)
        case "oversmoothed" if analysis.bandwidth_method != "multiscale":
            if (narrower := width / _BANDWIDTH_STEP) >= runs.run_guide(analysis).smallest:
                return "Narrow the bandwidth", _by_hand(narrower)
        case "outliers" if analysis.test != "moments":  # that test is about the G chosen
            return "Use the robust fit", {"g": "robust"}
        case "serial":
            return "Treat as a time series", {"dependence": "serial"}
        case "near_level" if analysis.resamples < MAX_RESAMPLES:
            more = min(10 * analysis.resamples + 9, MAX_RESAMPLES)
            return f"Use {more:,} resamples", {"resamples": more}
        case "bandwidth":
            return "Use multi-scale", {"bandwidth_method": "multiscale", "bandwidth": None}
    return None


def _by_hand(width: float) -> dict[str, Any]:
    return {"bandwidth_method": "manual", "bandwidth": float(f"{width:.2g}")}


def show_residuals(curves: FitResult, names: Names) -> None:
    st.caption("A residual is what the curves leave unexplained in one row. Ideally they show no pattern.")
    show_grid(residual_charts(curves, names))
    csv_button(
        "Residuals as CSV",
        lambda: tables.residuals_table(curves, names),
        "residuals",
        help="The fitted value and the residual of every row used.",
    )
