import csv
import dataclasses
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import selr_core as selr
from selr_core._report import tables
from selr_core._report.charts.curve_charts import BANDS, curve_chart, window_chart
from selr_core._report.charts.evidence_charts import bootstrap_chart
from selr_core._report.export.csv_export import csv_bytes
from selr_core._report.names import Names


@pytest.fixture(scope="module")
def curves(trial, model):
    return selr.fit(trial, **model)


@pytest.fixture(scope="module")
def names(curves):
    return Names.of_result(curves, curves.curves.columns)


def traces(chart):
    return {trace.name: trace for trace in chart.figure.data}


@pytest.mark.parametrize("derivative", [False, True])
def test_a_curve_chart_draws_the_fit_and_both_bands(curves, names, derivative):
    drawn = traces(curve_chart(curves, "dose", names, bands=BANDS, derivative=derivative))
    source, count = curves.derivative if derivative else curves, len(curves.curves)
    np.testing.assert_array_equal(drawn.get("Rough estimate", drawn["Estimate"]).y, source.curves["dose"])
    np.testing.assert_array_equal(drawn["95% pointwise"].y[:count], source.lower["dose"])
    np.testing.assert_array_equal(
        drawn["95% simultaneous"].y[count:-1], source.simultaneous_upper["dose"][::-1]
    )


def test_a_band_is_not_painted_over_a_gap(trial, model):
    gappy = selr.fit(trial[~trial["age"].between(40, 60)], **model, bandwidth=8)
    chart = curve_chart(gappy, "dose", Names.of_result(gappy, gappy.curves.columns))
    outline = traces(chart)["95% band"].x
    assert outline.count(None) >= 2 and not any(48 < at < 52 for at in outline if at)
    assert "gap" in chart.caption


def test_evenly_spread_whole_numbers_give_a_flat_histogram():
    data = pd.DataFrame({"u": np.tile(np.arange(101), 3), "y": np.random.default_rng(0).normal(size=303)})
    fitted = selr.fit(data, y="y", u="u", resamples=0)
    heights = traces(window_chart(fitted, Names.of_result(fitted, ["Intercept"])))["Rows"].y
    np.testing.assert_allclose(heights, heights[0])


def test_the_bootstrap_chart_against_scipy(trial, model):
    result = selr.selr_test(trial, **model, null={"sex": "constant"})
    drawn = traces(bootstrap_chart(result))
    theory, bars = drawn["Scaled chi-square"], drawn["Resamples"]
    np.testing.assert_allclose(theory.y, stats.chi2(result.df, scale=1 / result.scale).pdf(theory.x))
    assert np.dot(bars.y, bars.width) == pytest.approx(1)
    assert "Your data (far off)" in traces(bootstrap_chart(dataclasses.replace(result, statistic=1e4)))


def test_curves_survive_the_csv_with_every_digit(curves, names):
    read = pd.read_csv(io.BytesIO(csv_bytes(tables.curves_table(curves, names))))
    dose = read[read["term"] == "dose"]
    np.testing.assert_array_equal(dose["age"], curves.curves.index)
    np.testing.assert_array_equal(dose["estimate"], curves.curves["dose"])
    np.testing.assert_array_equal(
        dose["rate_simultaneous_lower"], curves.derivative.simultaneous_lower["dose"]
    )


def test_the_terms_table_answers_from_the_adjusted_p_values(names):
    tests = pd.DataFrame(
        {"p_matters": 0.001, "p_varies": 0.02, "p_matters_adjusted": 0.004, "p_varies_adjusted": 0.06},
        ["dose"],
    )
    assert list(tables.terms_table(tests, names, 0.05, 999).iloc[0]) == [
        "dose",
        "Yes (p = 0.004)",
        "No evidence (p = 0.06)",
    ]
    assert tables.terms_table(tests, names, 0.05, 49).iloc[0, 2] == "Too few resamples to tell (p = 0.06)"


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.text('=+-@\t\r\n ,"a1é', min_size=1), st.sampled_from(["str", "category", "object"]))
def test_no_text_in_a_csv_starts_a_formula_and_numbers_keep_their_sign(text, dtype):
    table = pd.DataFrame({text: pd.Series([text], dtype=dtype), "number": [-1.5]})
    header, row = csv.reader(io.StringIO(csv_bytes(table).decode("utf-8-sig"), newline=""))
    for cell in header[0], row[0]:
        assert cell in (text, f"'{text}")
        assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert row[1] == "-1.5"


def test_a_ballooning_band_neither_flattens_the_chart_nor_passes_unmentioned(curves, names):
    upper = curves.simultaneous_upper.copy()
    upper.iloc[:5] = 1e6
    chart = curve_chart(dataclasses.replace(curves, simultaneous_upper=upper), "dose", names)
    assert 7 < chart.figure.layout.yaxis.range[1] < 9 and "data say little" in chart.caption
    assert np.isnan(traces(chart)["Estimate"].y[:5]).all()
