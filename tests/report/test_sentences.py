"""Random analyses: every number, sign and range in the verdict is set against the chart that it heads."""

import io
import re
import zipfile

import docx
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import selr_core as selr
from selr_core._analysis.analysis import Analysis, ExampleSource
from selr_core._report import tables
from selr_core._report.charts.curve_charts import curve_chart
from selr_core._report.names import Names
from selr_core._report.text.effects import regions_text
from selr_core._report.text.verdict import by_evidence, verdict

NUMBER = r"([-+−]?[\d,]*\.?\d+(?:e[-+]\d+)?|∞)"
SHAPES = [lambda t: 0 * t, lambda t: t, lambda t: 1.0 * (t > 0.6), lambda t: np.sin(np.pi * t)]


def assert_reads(text, value, slack=0.0):
    """`text` is `value`, to the decimals that it shows."""
    written = text.replace("−", "-").replace(",", "").replace("∞", "inf")
    rounding = 0.501 * 10.0 ** -len(written.partition(".")[2]) + 5e-3 * abs(value) * (
        "e" in written or value > 100
    )
    assert float(written) == pytest.approx(value, abs=rounding + slack)


def analysed(seed, family, kind, shape, size, rule, units):
    rng, n = np.random.default_rng(seed), 360
    t = rng.beta(*rng.choice([1, 2], 2), n)
    x = {
        "number": rng.normal(size=n),
        "two": rng.choice(["no", "yes"], n),
        "three": rng.choice(list("abc"), n),
    }[kind]
    dose = x if kind == "number" else np.isin(x, ["yes", "c"])
    eta = dose * (0.3 + size * (SHAPES[shape](t) - 0.5))
    y = {
        "gaussian": units * (eta + rng.normal(size=n)),
        "binomial": 1 * (rng.random(n) < expit(eta)),
        "poisson": rng.poisson(np.exp(1 + eta / 2)),
    }[family]
    data = pd.DataFrame({"y": y, "u": (20 + 50 * t) / units, "x": x})
    model = {
        "y": "y",
        "u": "u",
        "x": ["x"],
        "family": family,
        "bandwidth": "adaptive",
        "weighting": "variance",
    }
    return selr.selr_test(data, **model, null={"x": rule}, resamples=59), selr.fit(data, **model)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.integers(0, 1000),
    st.sampled_from(["gaussian", "gaussian", "binomial", "poisson"]),
    st.sampled_from(["number", "two", "three"]),
    st.integers(0, len(SHAPES) - 1),
    st.sampled_from([-3, 1, 3]),
    st.sampled_from(["constant", "constant", "zero", "linear"]),
    st.sampled_from([1, 100, 0.01]),
)
def test_the_verdict_says_what_the_chart_shows(seed, family, kind, shape, size, rule, units):
    test, fit = analysed(seed, family, kind, shape, size, rule, units)
    names, term, linked = Names.of_result(fit, fit.curves), by_evidence(test)[0], family != "gaussian"
    said, chart = verdict(test, names, curves=fit), curve_chart(fit, term, names, test=test).figure
    text, span = said.evidence, np.ptp(fit.curves.index)
    assert len(text.split()) <= 50
    assert_reads(re.search(f"gives p = {NUMBER}", text)[1], test.pvalue)

    def height(values):
        return np.log(np.maximum(np.array(values, float), 1e-300)) if linked else np.array(values, float)

    (whisker,) = (
        trace for trace in chart.data if getattr(trace, "error_y", None) and trace.error_y.array is not None
    )
    (contrast,) = (trace for trace in chart.data if (trace.name or "").endswith("with 95% CI"))
    dashed = next(trace for trace in chart.data if trace.type == "scatter" and trace.line.dash == "dash")
    guide = next((trace for trace in chart.data if trace.type == "scatter" and trace.line.width == 1), dashed)
    tip = whisker.y[0]
    drawn = height([tip, tip - whisker.error_y.arrayminus[0], tip + whisker.error_y.array[0]])
    drawn -= np.interp(whisker.x[0], guide.x, height(guide.y))
    is_clear = drawn[1] > 1e-9 * units or drawn[2] < -1e-9 * units
    assert not is_clear or test.pvalue <= 0.05
    assert ("alone is unclear" in text) == (test.pvalue <= 0.05 and not is_clear)

    figures = re.search(rf"{NUMBER}[ a-z]* \(95% CI {NUMBER} to {NUMBER}\)", text).groups()
    if re.search("falls by|lower than", text):
        drawn = -drawn[[0, 2, 1]]
    for figure, value in zip(figures, np.exp(drawn) if linked else drawn, strict=True):
        assert_reads(figure, value)
    if re.search("falls by|lower than|rises by|higher than", text):
        assert drawn[1] > 0
    if ends := re.search(f"from {NUMBER} to {NUMBER}", text):
        for figure, value in zip(ends.groups(), (contrast.x[0], contrast.x[-1]), strict=True):
            assert_reads(figure, value)
            assert chart.layout.xaxis.range[0] <= value <= chart.layout.xaxis.range[1]
    if average := re.search(f"On average it is {NUMBER}", text):
        assert_reads(average[1], dashed.y[0])

    tints = [shape for shape in chart.layout.shapes if shape.type == "rect"]
    words = regions_text(fit, term, names)
    assert bool(words) == bool(tints)
    for sign, stretches in re.findall(r"clearly (\w+)(.*?)(?=clearly|$)", words):
        edges = [edge for tint in tints if sign in tint.name for edge in (tint.x0, tint.x1)]
        for figure in re.findall(NUMBER, stretches.partition(" u ")[2]):
            assert np.abs(np.subtract(edges, float(figure.replace(",", "")))).min() <= span / 19


def test_a_labelled_file_goes_by_its_labels(trial, tmp_path):
    data = trial.assign(pressure=trial.pressure.mask(trial.index == 5, 999))
    labels = {
        "pressure": "Blood pressure",
        "age": "Age in years",
        "dose": "Daily dose",
        "sex": "Daily dose?" * 9,
    }
    pyreadstat.write_sav(data, str(tmp_path / "trial.sav"), column_labels=labels)
    frame, _ = selr.prepare(
        selr.read_table(tmp_path / "trial.sav").frame, selr.Preparation(filters=[("age", ">", 21)])
    )
    result = selr.selr_test(
        frame, y="pressure", u="age", x=["dose", "sex"], null={"dose": "constant"}, resamples=19
    )
    content = selr.word_report(result, appendix=False, labels={"age": "Age"})
    document = docx.Document(io.BytesIO(content))
    text = " ".join(paragraph.text for paragraph in document.paragraphs)
    assert "Does the effect of Daily dose change with Age?" in text and "'Blood pressure' is 999" in text
    assert not re.search(r"(?<!Blood )pressure|(?<!Daily )dose|\bage\b|Appendix", text) and " sex" in text
    null = tables.numbers(result, Names.of_result(result, result.null_curves), 0.05)["Null hypothesis"]
    assert null == "The coefficient of Daily dose is constant"
    assert (len(document.inline_shapes), len(document.tables)) == (1, 1)
    settings_part = zipfile.ZipFile(io.BytesIO(content)).read("word/settings.xml").decode()
    assert re.search(r'"compatibilityMode"[^>]*w:val="15"', settings_part)


def test_days_of_the_year_are_written_as_dates():
    analysis = Analysis.start(ExampleSource("seattle"))
    assert analysis.file_stem == "top-temperature-by-rain-along-day-of-year"
    fit = selr.fit(analysis.frame(), y="Top temperature", u="Day of year", period=365.25, resamples=0)
    names = Names.of_result(fit, fit.curves)
    axis = curve_chart(fit, "Intercept", names).figure.layout.xaxis
    assert dict(zip(axis.ticktext, axis.tickvals, strict=True))["Mar"] == 60
    assert names.stretches([(60, 182)]) == "from 1 Mar to 1 Jul"
