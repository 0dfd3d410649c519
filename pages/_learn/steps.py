"""The test in four steps, on data with two groups or one curve."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import plotly.graph_objects as go
import streamlit as st

from pages._common.charts import show_chart
from pages._common.progress import progress_bar
from pages._common.state import control, current
from pages._common.text import escape, guarded
from selr_core._learn import steps as films
from selr_core._learn import subjects, text
from selr_core._learn.subjects import Subject
from selr_core._learn.walkthrough import Walkthrough
from selr_core._model.design import INTERCEPT
from selr_core._report.text.verdict import resamples_text, verdict
from selr_core._report.wording import p_value

_MADE_UP = {
    "Made up: an effect that fades": partial(subjects.trial, True),
    "Made up: a steady effect": partial(subjects.trial, False),
    "Made up: one curve with a dip": partial(subjects.made_up, True),
    "Made up: only noise": partial(subjects.made_up, False),
}
_PENGUINS, _OWN = "Real: penguins", "My data"
_SEED, _WIDTH = "learn.seed", "learn.width"
_KEYBOARD = Path(__file__).with_name("keyboard.js")
Shown = tuple[go.Figure, str, str]  # a step's film, with its name and what a screen reader says


def show_steps() -> None:
    step = st.pills(
        "Step",
        list(STEPS),
        default=next(iter(STEPS)),
        required=True,
        key="step",
        bind="query-params",
        label_visibility="collapsed",
        help="Take them in order the first time.",
    )
    picture, side = st.columns([5, 3], gap="medium")
    story, controls = side.container(key="story", gap="xsmall"), side.container()
    with guarded():
        with controls:
            subject, bandwidth = _controls()
        with story:
            with progress_bar("Opening up the test") as progress:
                walk = subject.walk(bandwidth, progress)
            figure, name, alt = STEPS[step](subject, walk)
        with picture:
            show_chart(figure, name, alt=alt)
    st.html(f"<script>{_KEYBOARD.read_text(encoding='utf-8')}</script>", unsafe_allow_javascript=True)


def new_sample_button(disabled: bool = False) -> int:
    """Returns the seed, which the steps and the lessons share."""
    seed: int = st.session_state.get(_SEED, 0)
    st.button(
        "New sample",
        key="learn.new_sample",
        on_click=lambda: st.session_state.update({_SEED: seed + 1}),
        disabled=disabled,
        width="stretch",
        help="Make up other data from the same truth, to see how much is down to chance.",
    )
    return seed


def _controls() -> tuple[Subject, float]:
    picker, button = st.columns([2, 1], vertical_alignment="bottom", gap="xsmall")
    choice = picker.selectbox(
        "Try other data",
        [*_MADE_UP, _PENGUINS, _OWN],
        label_visibility="collapsed",
        key="learn.data",
        persist_state="session",
        filter_mode=None,
        help="With made-up data you know the truth. My data takes Y and U from the Data page.",
    )
    with button:
        seed = new_sample_button(disabled=choice not in _MADE_UP)
    if choice == _OWN:
        subject = subjects.own_data(current())
    else:
        subject = subjects.penguins() if choice == _PENGUINS else _MADE_UP[choice](seed)
    widths, first = subject.bandwidths()
    names = subject.names
    # A chosen width outlasts a new sample, but means nothing along another U.
    along, wanted = st.session_state.get(_WIDTH, (None, first))
    bandwidth = min(widths, key=lambda width: abs(width - wanted)) if along == subject.u else first
    stops = {names.width(width): width for width in widths}
    control(
        st.select_slider,
        "Bandwidth",
        key="learn.bandwidth",
        value=names.width(bandwidth),
        on_change=lambda stop: st.session_state.update({_WIDTH: (subject.u, stops[stop])}),
        options=list(stops),
        help="How far a window reaches to either side of its centre.",
    )
    return subject, bandwidth


def _window(subject: Subject, walk: Walkthrough) -> Shown:
    names = subject.names
    st.subheader(escape(names.claim({subject.x or INTERCEPT: subject.null})[0]), anchor=False)
    fitted = (
        "to each group. The gap between the two lines, at the centre, is the **effect** there"
        if subject.x
        else "to them. The line's height at the centre is one point of a curve"
    )
    st.markdown(
        f"{escape(subject.about)}\n\nEach mark is one row of data. To see the shape without assuming one, "
        "look through a **window**. Rows near its centre get the most **weight**, and a straight line is "
        f"fitted {fitted}. **Drag the slider, or press Play.**"
    )
    st.markdown(escape(text.curve_found(walk, names)))
    return films.window_film(walk, names), "learn-window", "A window slides along the data"


def _cost(subject: Subject, walk: Walkthrough) -> Shown:
    names, telling = subject.names, text.telling_windows(walk)
    st.subheader("What would it take for the dull answer to be true?", anchor=False)
    dashed, aim = (
        ("", "the two lines run parallel, that gap apart")
        if subject.x
        else (" (dashed)", "the local line lies on the dashed one")
    )
    st.markdown(
        f"The **null hypothesis**{dashed} says that {escape(text.null_in_words(subject))}. **Empirical "
        "likelihood** makes the data agree with it. It may not move any row, but it may shift weight between "
        f"rows, until {aim}. It finds the gentlest such shift, and charges a **cost** for it: the more the "
        "rows disagree with the null, the higher."
    )
    chosen = st.radio(
        "Jump to",
        list(telling),
        horizontal=True,
        label_visibility="collapsed",
        help="Or drag the slider to any window.",
    )
    figure = films.reweighting_film(walk, names, telling[chosen])
    st.markdown(escape(text.window_found(walk.windows[telling[chosen]], names)))
    with st.popover("The cost as a formula", type="tertiary"):
        st.latex(r"\text{cost} = \min_p \sum_i w_i \log \frac{w_i}{p_i}")
        st.markdown(
            "The window gives row *i* the weight *w*. The new weights *p* must be positive, add up to 1, and "
            "make the residuals from each null line average zero, with no slope. The cost is 0 if no weight "
            "moves. Nothing here says that the noise is bell-shaped, or equally large everywhere: the rows "
            "themselves stand in for its distribution, which is why the likelihood is called *empirical*."
        )
    return figure, "learn-cost", "The rows of one window, reweighted to fit the null hypothesis"


def _total(subject: Subject, walk: Walkthrough) -> Shown:
    st.subheader("Add up the costs along the way", anchor=False)
    st.markdown(
        "Put a window on every row in turn, and note what the null hypothesis costs there. The total is the "
        "**statistic**: one number for how hard the data resist. This chain of small windows is the *sieve* "
        "in SELR, the sieve empirical likelihood ratio. **Press Play to collect the costs.**"
    )
    st.markdown(escape(text.total_found(walk, subject.names)))
    return films.total_film(walk, subject.names), "learn-total", "Each window's cost, and their total"


def _chance(subject: Subject, walk: Walkthrough) -> Shown:
    st.subheader("Could chance alone have cost that much?", anchor=False)
    st.markdown(
        f"Make data in which the null is true: {escape(text.how_resampled(subject, walk))}. That is a "
        "**resample**, and it has a statistic too. The **bootstrap** makes many. The share that reach the "
        "real statistic, counting the real data as one more, is the **p-value**. **Press Play to watch them "
        "pile up.**"
    )
    said = verdict(walk.result, subject.names)
    with st.container(border=True, key="verdict", gap="xsmall"):
        p = p_value(walk.result.pvalue)
        st.markdown(f"**:blue[{escape(said.strength)}] {escape(said.claim)}** (p = {p})")
        st.caption(escape(text.against_truth(subject, walk) or subject.about))
    with st.popover("Notes on this result", type="tertiary"):
        for note in (resamples_text(walk.result), *(check.message for check in walk.result.checks)):
            st.markdown(escape(note))
        st.markdown(
            "The Test page does the same for the effect of any X, with a line for each effect in every "
            "window. "
            "It also weights by noise and tries several bandwidths, so its numbers can differ from these."
        )
    return (
        films.bootstrap_film(walk, subject.names),
        "learn-bootstrap",
        "Resamples, and the histogram of their statistics",
    )


STEPS: dict[str, Callable[[Subject, Walkthrough], Shown]] = {
    "1 Slide a window": _window,
    "2 Force the null": _cost,
    "3 Add the costs": _total,
    "4 Compare with chance": _chance,
}
