"""The controls beside a result. Those that most analyses never need are folded away."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from pages._analysis.bandwidth import bandwidth_controls
from pages._analysis.design import (
    curved_picker,
    dependence_controls,
    in_force,
    interacting_picker,
    scale_picker,
)
from pages._analysis.g_picker import g_picker
from pages._common.state import bound, control, current, number_field, update
from pages._common.text import escape, guarded
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, SimulationSource
from selr_core._analysis.runs import describe_simulation
from selr_core._report.names import Names
from selr_core._report.wording import percent
from selr_core._smoothing.kernels import KERNELS

_RESTORED = "g kernel weighting interval level confidence resamples top_up seed exact cap"


def method_controls(names: Names, *, testing: bool) -> None:
    with st.container(gap="xsmall"), guarded():
        scale_picker(beside_result=True)
        if names.levels is None:
            bandwidth_controls(names, testing=testing)
    with st.container(gap="xsmall"):
        g_picker()
    if names.levels is not None:
        return
    control(
        st.selectbox,
        "Kernel",
        key="kernel",
        value=current().kernel,
        on_change=_choose_kernel,
        options=list(KERNELS),
        format_func=str.capitalize,
        filter_mode=None,
        help="How the weights fall away from the middle of a window. Adaptive curves have no windows, so "
        "choosing a kernel switches to the paper's local fit.",
    )
    is_adaptive = current().bandwidth_method == "adaptive"
    st.caption("Fit: adaptive splines." if is_adaptive else "Fit: the paper's local lines.")


def _choose_kernel(kernel: str) -> None:
    method = current().bandwidth_method
    update(kernel=kernel, bandwidth_method="automatic" if method == "adaptive" else method)


def more_settings(own: Callable[[], None]) -> None:
    panel = st.expander("More settings", icon=":material/tune:", key="more_settings", on_change="rerun")
    if panel.open:
        with panel:
            with st.container():
                curved_picker()
                interacting_picker()
            _weighting()
            own()
            st.button(
                "Restore the defaults",
                on_click=_restore,
                type="tertiary",
                icon=":material/restart_alt:",
                help="Your data, question, bandwidth and how the rows are related stay as they are.",
            )
    st.caption(escape(_summary(current())))


def _summary(analysis: Analysis) -> str:
    """The model, and whatever else acts on it out of sight."""
    source, names = analysis.source, runs.model_names(analysis)
    on = f" on {names.listed(analysis.x)}" if analysis.x else ""
    said = {
        describe_simulation(source) if isinstance(source, SimulationSource) else source.title: True,
        f"{names.y}{on}, along {names.u}": True,
        **dict.fromkeys(in_force(analysis, names.label), True),
        "filtered": bool(analysis.preparation.filters),
        "no variance weights": analysis.weighting == "none",
        f"{percent(analysis.level)} level": analysis.level != Analysis.level,
    }
    return " · ".join(text for text, applies in said.items() if applies)


def _restore() -> None:
    defaults = Analysis.start(current().source)
    update(**{field: getattr(defaults, field) for field in _RESTORED.split()})


def _interval() -> None:
    analysis = current()
    if runs.model_names(analysis).levels is not None:
        return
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

    options: Any = {} if dated else {"format": "%g", "step": float(f"{(whole[1] - whole[0]) / 20:.0g}")}
    for side, label in enumerate(("From", "To")):
        control(
            st.text_input if dated else st.number_input,
            label,
            key=f"interval_{side}",
            value=analysis.interval[side],
            on_change=partial(move, side),
            help=f"One end of the stretch to test{', as year-month-day' if dated else ''}.",
            **options,
        )


def _weighting() -> None:
    control(
        st.toggle,
        "Give noisier rows less weight",
        key="weighting",
        value=current().weighting == "variance",
        on_change=lambda on: update(weighting="variance" if on else "none"),
        help=(
            "Acts only if the spread clearly changes along U, and then finds smaller effects. The test is "
            "valid either way; off is always the paper's own statistic."
        ),
    )


def statistic_settings() -> None:
    _interval()
    number_field("Cap on each window", "cap", 0.5, "Keeps one sparse window from deciding the test.")
    _share("Significance level", "level", (0.1, 0.05, 0.01), "A p-value at or below this counts as evidence.")


def fit_settings() -> None:
    dependence_controls()
    _confidence()
    if current().bandwidth_method != "adaptive":  # whose bands are not resampled
        _resampling()


def test_settings() -> None:
    dependence_controls()
    statistic_settings()
    bound(
        st.toggle,
        "A window at every value of U",
        "exact",
        help="The exact statistic, with no shortcut for resamples. Much slower, and seldom 2% different.",
    )
    _confidence()
    _resampling()
    bound(
        st.toggle,
        "Add more near the level",
        "top_up",
        help="If the p-value could fall on either side of the level, use ten times as many, up to 9,999.",
    )


def _resampling() -> None:
    number_field("Resamples", "resamples", 1000, "More give a steadier p-value and bands, and take longer.")
    number_field("Seed", "seed", 1, "The same seed draws the same resamples, so results can be repeated.")


def _confidence() -> None:
    _share("Confidence of the bands", "confidence", (0.8, 0.9, 0.95, 0.99), "Higher gives wider bands.")


def _share(label: str, field: str, usual: tuple[float, ...], help: str) -> None:
    options = sorted({*usual, getattr(current(), field)})
    bound(st.selectbox, label, field, options=options, format_func=percent, filter_mode=None, help=help)
