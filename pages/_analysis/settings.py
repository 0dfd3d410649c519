"""The settings that most analyses never need, folded away."""

from functools import partial
from typing import Any

import streamlit as st

from pages._analysis.g_picker import CHOICES, g_picker
from pages._common.state import bound, control, current, number_field, update
from pages._common.text import escape
from selr_core._analysis.analysis import Analysis
from selr_core._likelihood.kernels import KERNELS
from selr_core._report.wording import percent

_ROWS = {"independent": "Independent", "serial": "In time order", "cluster": "In clusters"}
_RESTORED = "g kernel weighting interval level confidence resamples seed exact cap"


def more_settings(*, testing: bool) -> None:
    """Drawn only while open, because the picture of G takes a fit of its own."""
    panel = st.expander("More settings", icon=":material/tune:", key="more_settings", on_change="rerun")
    if not panel.open:
        return
    with panel:
        errors, rows, smoothing, resampling = st.tabs(["Errors", "Rows", "Smoothing", "Resampling"])
        with rows:
            _dependence()
            if testing:
                _interval()
        with smoothing:
            _smoothing(testing)
        with resampling:
            _resampling(testing)
        with errors:
            g_picker()
        st.button(
            "Restore the defaults",
            on_click=_restore,
            type="tertiary",
            icon=":material/restart_alt:",
            help="Undoes these settings. Your data, question, bandwidth and how the rows are related stay.",
        )


def unusual_settings(analysis: Analysis) -> list[str]:
    """What is in force but folded away."""
    said = {
        "a time series": analysis.dependence == "serial",
        f"clustered by {analysis.cluster}": analysis.cluster is not None,
        "filtered": bool(analysis.preparation.filters),
        f"{CHOICES[analysis.g].split(':')[0].lower()} (G)": analysis.g != "mean",
        f"{analysis.kernel} kernel": analysis.kernel != "triweight",
        "unweighted": analysis.weighting == "none",
        f"{percent(analysis.level)} level": analysis.level != Analysis.level,
    }
    return [text for text, applies in said.items() if applies]


def _restore() -> None:
    defaults = Analysis(current().source)
    update(**{field: getattr(defaults, field) for field in _RESTORED.split()})


def _dependence() -> None:
    analysis = current()
    columns = [name for name in analysis.frame().columns if name != analysis.y]
    # Until a cluster column is picked the rows are still independent, so the wish is kept apart.
    wished = st.session_state.get("wants_clusters") and analysis.dependence is None
    kind = "cluster" if analysis.cluster is not None or wished else analysis.dependence or "independent"

    def choose(kind: str) -> None:
        st.session_state["wants_clusters"] = kind == "cluster"
        update(cluster=None, dependence="serial" if kind == "serial" else None)

    control(
        st.radio,
        "How are the rows related?",
        key="rows",
        value=kind,
        on_change=choose,
        options=_ROWS,
        format_func=_ROWS.get,
        horizontal=True,
        help=(
            "**In time order**: each row follows the one above it, as days do. **In clusters**: several rows "
            "come from the same person, class or site. Ignoring either makes noise look like an effect."
        ),
    )
    if kind == "cluster":
        bound(
            st.selectbox,
            "Column that labels the clusters",
            "cluster",
            options=dict.fromkeys([*columns, *filter(None, [analysis.cluster])]),
            placeholder="Choose one; until then the rows count as independent",
            help="Rows with the same label, such as a patient's number, are resampled together.",
        )


def _interval() -> None:
    analysis = current()
    column = analysis.frame()[analysis.spec().u]
    dated = column.dtype.kind == "M"
    whole: Any = [
        str(end).removesuffix(" 00:00:00") if dated else float(end) for end in (column.min(), column.max())
    ]
    control(
        st.toggle,
        escape(f"Test only part of the range of {analysis.u}"),
        key="has_interval",
        value=analysis.interval is not None,
        on_change=lambda on: update(interval=tuple(whole) if on else None),
        help="Only evidence from that stretch then counts. Choose it before you look at the curves.",
    )
    # A link can hold numbers where dates belong. The test says so, and the switch above clears them.
    if analysis.interval is None or isinstance(analysis.interval[0], str) != dated:
        return

    def move(side: int, entered: Any) -> None:
        ends = list(current().interval or whole)
        ends[side] = entered
        update(interval=tuple(ends))

    options = {} if dated else {"format": "%g", "step": float(f"{(whole[1] - whole[0]) / 20:.0g}")}
    for side, (place, label) in enumerate(zip(st.columns(2), ("From", "To"), strict=True)):
        control(
            place.text_input if dated else place.number_input,
            label,
            key=f"interval_{side}",
            value=analysis.interval[side],
            on_change=partial(move, side),
            help=f"One end of the stretch to test{', as year-month-day' if dated else ''}.",
            **options,
        )


def _smoothing(testing: bool) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        bound(
            st.selectbox,
            "Kernel",
            "kernel",
            options=list(KERNELS),
            format_func=str.capitalize,
            filter_mode=None,
            help="How the weights fall away from the middle of a window. It seldom changes the answer.",
        )
        control(
            st.toggle,
            "Give noisier rows less weight",
            key="weighting",
            value=current().weighting == "variance",
            on_change=lambda on: update(weighting="variance" if on else "none"),
            help=(
                "Acts only if the spread clearly changes along U, and then finds smaller effects. The test "
                "is valid either way; off is always the paper's own statistic."
            ),
        )
    if testing:
        with right:
            number_field(
                "Cap on each window",
                "cap",
                0.5,
                "Keeps one sparse window from deciding the test. 1 suits most data.",
            )
            bound(
                st.toggle,
                "A window at every value of U",
                "exact",
                help="The exact statistic. Much slower than the usual grid, and seldom 2% different.",
            )


def _resampling(testing: bool) -> None:
    first, second, third = st.columns(3, gap="medium")
    with first:
        if testing:
            _share(
                "Significance level",
                "level",
                (0.1, 0.05, 0.01),
                "A p-value at or below this counts as evidence.",
            )
        _share("Confidence of the bands", "confidence", (0.8, 0.9, 0.95, 0.99), "Higher gives wider bands.")
    with second:
        number_field(
            "Resamples", "resamples", 1000, "More give a steadier p-value and bands, and take longer."
        )
    with third:
        number_field("Seed", "seed", 1, "The same seed draws the same resamples, so results can be repeated.")


def _share(label: str, field: str, usual: tuple[float, ...], help: str) -> None:
    options = sorted({*usual, getattr(current(), field)})
    bound(st.selectbox, label, field, options=options, format_func=percent, filter_mode=None, help=help)
