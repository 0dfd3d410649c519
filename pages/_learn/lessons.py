"""Six lessons. Each shows one sample, and then what happens over hundreds."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import plotly.graph_objects as go
import streamlit as st

from pages._common.charts import show_chart
from pages._common.text import escape
from pages._learn.steps import new_sample_button
from pages._studies.runner import TOO_EARLY, is_finished, study_panel
from selr_core._learn import lesson_charts as figures
from selr_core._learn import lessons, text
from selr_core._learn.lessons import Detections
from selr_core._report.charts import study_figures
from selr_core._report.charts.style import Chart
from selr_core._report.text import study_text
from selr_core._report.wording import percent
from selr_core._studies.jobs import Study
from selr_core._studies.null import NullStudy
from selr_core._studies.scenario import Scenario

R = TypeVar("R")
_ARROWS = "Triangles stand for rows off the chart."
_LEVEL = percent(lessons.LEVEL)
_WHISKERS = "Whiskers show the simulation's own error, as 95% intervals."
_FAIR = f"Each test is set to raise a false alarm in {_LEVEL} of samples when the true curve is zero."


def show_lessons() -> None:
    chosen = st.pills(
        "Lesson",
        list(LESSONS),
        default=next(iter(LESSONS)),
        required=True,
        key="lesson",
        bind="query-params",
        label_visibility="collapsed",
        help="Each starts its simulation when you first open it.",
    )
    LESSONS[chosen]()


def _samples(draw: Callable[[int], tuple[Mapping[str, go.Figure], str]]) -> None:
    """`draw` gives, for a seed, pictures by their titles and a sentence about them."""
    pictures = st.container()
    words, button = st.columns([4, 1], vertical_alignment="center")
    with button:
        titled, said = draw(new_sample_button())
    words.caption(escape(said))
    for place, (column, title) in enumerate(zip(pictures.columns(len(titled)), titled, strict=True)):
        with column:
            chart = Chart(f"lesson-sample-{place + 1}", title, "", titled[title])
            show_chart(chart.figure, chart.name, alt=f"One simulated sample: {title}")


def _noise_samples(laws: Mapping[str, Scenario]) -> None:
    said = "One sample of each. The true curve (dotted) is zero in all of them."
    _samples(
        lambda seed: (
            {name: figures.sample_figure(lessons.example(law, seed)) for name, law in laws.items()},
            said,
        )
    )


def _simulate(question: str, key: str, study: Study[R], draw: Callable[[R], None]) -> None:
    st.subheader(question, anchor=False)
    st.markdown("One sample proves little. Each **replication** makes up a new one, and tests it.")
    study_panel(f"lesson_{key}", study, draw)


def _finding(sentence: str) -> None:
    st.container(border=True, key="finding").markdown(escape(sentence if is_finished() else TOO_EARLY))


def _advice(words: str, page: str, label: str) -> None:
    st.markdown(f"**In practice.** {words}")
    st.page_link(page, label=label, icon=":material/arrow_forward:")


def _bandwidth() -> None:
    def one(seed: int) -> tuple[dict[str, go.Figure], str]:
        fits = {f"Bandwidth {width:g}": ("mean", width) for width in lessons.BANDWIDTHS[::2]}
        sample = lessons.example(lessons.WAVE, seed, fits)
        pictures = {name: figures.sample_figure(sample, [name], 2.5) for name in fits}
        return pictures, f"{text.closest_fit(sample)} {_ARROWS}"

    def many(study: Detections) -> None:
        _finding(text.bandwidths_found(study))
        show_chart(figures.bandwidths_figure(study), "lesson-bandwidth", alt="Power at each bandwidth")
        st.caption(f"{_FAIR} {_WHISKERS}")

    st.subheader("How wide should the window be?", anchor=False)
    st.markdown(
        f"A faint wave hides in these {lessons.WAVE.n} rows. A narrow window holds few rows, so its line "
        "chases the noise. A wide one is steady, but averages the crests with the troughs."
    )
    _samples(one)
    _simulate("How often does the test find the wave?", "bandwidth", lessons.plan_bandwidths(), many)
    _advice(
        "The best width depends on the shape, which you do not know. Do not try several and keep the "
        "smallest p-value: choose **Adaptive**, which tries several and allows for having done so.",
        "hypothesis.py",
        "Try it on the Test page",
    )


def _wilks() -> None:
    def many(study: NullStudy) -> None:
        _finding(text.wilks_found(study))
        by_law = {law: part["selr"].to_numpy() for law, part in study.samples.groupby("law", sort=False)}
        laws, theory = st.columns(2, gap="medium")
        with laws:
            show_chart(
                study_figures.laws_figure(by_law, height=300), "lesson-wilks", alt="The four distributions"
            )
            st.caption("A line for each kind of noise. The closer they lie, the less the noise matters.")
        with theory:
            figure = study_figures.histogram_figure(study).update_layout(height=380)
            show_chart(figure, "lesson-chi-square", alt="The statistic against chi-square laws")
            st.caption(
                "Even noise, against the chi-square curve that theory gives for endless rows (asymptotic) "
                f"and the best-fitting one. {escape(study_text.size_verdict(study)) * is_finished()}"
            )

    st.subheader("Does it matter what the noise looks like?", anchor=False)
    st.markdown(
        "To judge a statistic, you must know how large it gets by chance. You would expect that to depend on "
        "the noise. **Wilks' phenomenon** is that, with enough rows, it does not: one yardstick serves for "
        f"all. Are {lessons.EVEN.n} rows enough? Here are four kinds of noise, with nothing to find in any."
    )
    _noise_samples(lessons.NOISE_KINDS)
    _simulate(
        "How large does the statistic get by chance?", "wilks", lessons.plan_noise(lessons.NOISE_KINDS), many
    )
    _advice(
        "Because the noise matters so little, resamples need only imitate it roughly. The bootstrap then "
        "corrects most of what the chi-square curve misses, which is why verdicts rest on it.",
        "null_distribution.py",
        "Try other kinds of noise",
    )


def _f_test() -> None:
    def many(study: NullStudy) -> None:
        _finding(text.false_alarms_found(study))
        show_chart(figures.false_alarms_figure(study), "lesson-f-test", alt="False alarms of both tests")
        st.caption(f"Both tests are set to {_LEVEL} under even noise, and see the same samples. {_WHISKERS}")

    st.subheader("Why does the F test fail when the noise is uneven?", anchor=False)
    st.markdown(
        "The classical **F test** asks how much a curve cuts the squared errors, and measures that against "
        "one noise level for all rows. If the noise grows along U, a chance wiggle at the loud end looks "
        "like a discovery. SELR judges each window by its own rows, so a loud window needs a bigger wiggle."
    )
    _noise_samples(lessons.NOISE_GROWTHS)
    _simulate(
        "How often does each test find a curve that is not there?",
        "f_test",
        lessons.plan_noise(lessons.NOISE_GROWTHS),
        many,
    )
    _advice(
        "Uneven noise is common: spending varies more among the rich, and weight among the tall. It also "
        "hides real effects at the quiet end from the F test. With even noise, the F test can be the keener "
        "one.",
        "power.py",
        "Compare their power",
    )


def _outliers() -> None:
    def one(seed: int) -> tuple[dict[str, go.Figure], str]:
        fits = {name: (g, lessons.OUTLIER_BANDWIDTH) for name, g in lessons.FITS.items()}
        samples = {name: lessons.example(case, seed, fits) for name, case in lessons.OUTLIER_CASES.items()}
        pictures = {name: figures.sample_figure(sample, list(fits), 4) for name, sample in samples.items()}
        return pictures, f"{text.closest_fit([*samples.values()][-1], 'With outliers')} {_ARROWS}"

    def many(study: Detections) -> None:
        _finding(text.outliers_found(study))
        show_chart(
            figures.methods_figure(study, "Curve detected"),
            "lesson-outliers",
            alt="Power with and without outliers",
        )
        st.caption(f"{_FAIR} {_WHISKERS}")

    st.subheader("What do a few wild values do?", anchor=False)
    st.markdown(
        "Each row pulls the line towards itself, and a function called **G** sets how hard. Ordinarily, "
        "twice as far means twice the pull. A **robust** G stops the pull from growing. Here is one sample "
        f"twice: the second time, each row had a {percent(lessons.WILD_SHARE)} chance of an error "
        f"{lessons.WILD_FACTOR} times as large."
    )
    _samples(one)
    _simulate("How often does the test find the curve?", "outliers", lessons.plan_outliers(), many)
    _advice(
        "Check wild values for typing errors first. If they are real, choose the robust fit under **Errors "
        "(G)**. With skewed noise it describes the typical row, which is not the mean.",
        "hypothesis.py",
        "Try it on the Test page",
    )


def _show_reported(study: Detections, name: str, title: str) -> None:
    show_chart(figures.methods_figure(study, title), name, alt="How often each test reports a change")
    st.caption(f"Each test is set to raise a false alarm in {_LEVEL} of samples with neither. {_WHISKERS}")


def _bend() -> None:
    def one(seed: int) -> tuple[dict[str, go.Figure], str]:
        data, curves = lessons.bend_example(seed)
        pictures = {
            "One bend, two slopes": figures.halves_figure(data, "x", "X"),
            "The effect along U": figures.effects_figure(curves),
        }
        return (
            pictures,
            "All the rows follow one curve in X, whatever their U. Each half sees its own part of it.",
        )

    def many(study: Detections) -> None:
        _finding(text.bend_found(study))
        _show_reported(study, "lesson-bend", "A change is reported")

    st.subheader("Does the effect change with U, or does it just bend?", anchor=False)
    st.markdown(
        "Suppose that each extra dose (X) adds more than the last, in the same way at every age (U), and "
        "that older people take larger doses. Among the young you see only the flat part of the curve, and "
        "among the old only the steep part. The effect seems to **change with age**, but does not."
    )
    _samples(one)
    _simulate("How often does the test report a change?", "bend", lessons.plan_bend(), many)
    _advice(
        "This can happen whenever X and U are related. The Test page checks for it, and offers **Allow for "
        "the bend**. A change that survives is not explained by a bend. One that does not may still be real: "
        "the more closely X follows U, the harder the two are to tell apart.",
        "hypothesis.py",
        "Try it on the Test page",
    )


def _control() -> None:
    def one(seed: int) -> tuple[dict[str, go.Figure], str]:
        data, curves = lessons.control_example(seed)
        pictures = {
            "Wealth matters more at high U": figures.halves_figure(data, "c", "Wealth"),
            "The effect along U": figures.effects_figure(curves),
        }
        return pictures, "Wealth's slope is steeper where U is high. X's true effect is 1 at every U."

    def many(study: Detections) -> None:
        _finding(text.control_found(study))
        _show_reported(study, "lesson-control", "A change in X's effect is reported")

    st.subheader("Is it X's effect that changes, or a control's?", anchor=False)
    st.markdown(
        "Suppose that tutoring (X) helps equally at every age (U), that wealthier pupils get more of it, and "
        "that wealth matters more with age. Adjusting for wealth gives it **one effect for all ages**. What "
        "that misses is credited to tutoring, whose effect then seems to grow."
    )
    _samples(one)
    _simulate("How often does the test report a change?", "control", lessons.plan_control(), many)
    _advice(
        "This can happen whenever a control goes with X, so never with a randomised X. When the Test page "
        "finds a change, it tries such rivals under **Does the finding survive?**, and one click lets the "
        "control interact.",
        "hypothesis.py",
        "Try it on the Test page",
    )


LESSONS = {
    "A bend in X": _bend,
    "A control": _control,
    "Bandwidth": _bandwidth,
    "Wilks' phenomenon": _wilks,
    "The F test": _f_test,
    "Outliers": _outliers,
}
