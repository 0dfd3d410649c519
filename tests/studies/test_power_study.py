import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import selr_core as selr
from selr_core._report.text.study_text import power_verdict, rows_verdict
from selr_core._studies.inputs import study_spec
from selr_core._studies.power import PowerStudy, plan_power_study
from selr_core._studies.rates import calibrated_rate, critical_value, share
from selr_core._studies.scenario import PAPER_WAVE
from selr_core._studies.truth import signals_per_row


def test_selr_is_far_ahead_when_the_noise_grows():
    scenario = selr.Scenario(variance="1 + 100*u^2")
    table = selr.power_study(
        scenario, null="zero", r=[0, 3], bandwidth=0.308, replications=200, workers=1
    ).table
    assert table.selr[0] == table.f_test[0] == 0.05
    assert table.selr[1] > 0.9 and table.f_test[1] < 0.4
    assert power_verdict(table)[0].startswith("SELR is ahead. At effect size 3")


def test_the_f_type_test_is_ahead_on_a_wave_in_even_noise():
    scenario = selr.Scenario(100, {"Intercept": PAPER_WAVE})
    table = selr.power_study(scenario, null="zero", r=0.6, bandwidth=0.36, replications=500, workers=1).table
    assert power_verdict(table)[0].startswith("The F-type test is ahead")


def test_fixed_critical_values_against_the_null_study():
    shared = {"null": "zero", "bandwidth": 0.308, "replications": 60}
    row = selr.power_study(selr.Scenario(), r=[0], critical_values=(3.16, 0.0375), **shared).table.squeeze()
    samples = selr.null_study(selr.Scenario(), **shared).samples
    assert (row.selr, row.f_test) == ((samples.selr > 3.16).mean(), (samples.f_test > 0.0375).mean())


@pytest.mark.parametrize(
    ("scenario", "null", "g", "expected"),
    [
        (selr.Scenario(), "zero", "mean", 1 / 12),
        (selr.Scenario(variance="1 + u^2"), "zero", "mean", 1 - math.log(2) / 2 - 3 * math.pi / 16),
        (selr.Scenario(coefficients={"Intercept": "r*u^2"}), "linear", "mean", 1 / 180),
        # The free curve takes the share of the effect that its correlated covariate can stand in for.
        (selr.Scenario(200, {"z": "u", "x": "r"}, correlation=0.6), {"x": "zero"}, "mean", 1 - 0.6**2),
        (selr.Scenario(), "zero", "zero_skew", 1 / 12),  # for normal errors the mean is already efficient
    ],
)
def test_theorem_5_signal_against_closed_forms(scenario, null, g, expected):
    assert signals_per_row(scenario, study_spec(null, g), [1.0])[1.0] == pytest.approx(expected, rel=0.05)


def test_theorem_5_against_scipy():
    table = selr.power_study(selr.Scenario(), null="zero", r=[0, 0.6], bandwidth=0.3, replications=20).table
    constants = selr.kernel_constants("triweight")
    df, shift = constants.c_k / 0.3, constants.r_k / 2 * 200 * 0.6**2 / 12
    assert list(table.theorem5) == pytest.approx(
        [0.05, stats.ncx2.sf(stats.chi2.isf(0.05, df), df, shift)], abs=0.02
    )


def study_with_power(sizes, power):
    columns = {f"{test}{end}": power for test in ("selr", "f_test") for end in ("", "_low", "_high")}
    return PowerStudy(pd.DataFrame({"n": sizes, "r": 1.0, **columns}), 0.05, True, 100, ())


def test_rows_needed_against_the_one_sided_z_test():
    sizes = np.array([50, 100, 200, 400])
    study = study_with_power(sizes, stats.norm.cdf(0.2 * np.sqrt(sizes) - stats.norm.isf(0.05)))
    assert study.rows_needed(0.8).selr[1.0] == 155  # ((1.645 + 0.842) / 0.2)^2, rounded up
    assert study.rows_needed(0.2).selr[1.0] == 50
    assert "at most 50 rows" in rows_verdict(study, 0.2)[0]
    short = study_with_power(sizes[:2], [0.3, 0.5])
    assert short.rows_needed().selr[1.0] == math.inf
    assert "more than 100 rows, where it reaches 50%" in rows_verdict(short, 0.8)[0]


def test_power_rises_with_the_rows():
    study = selr.power_study(
        selr.Scenario(), null="zero", r=0.8, n=[400, 50, 150], level=0.1, replications=60, workers=1
    )
    assert list(study.table.n) == [50, 150, 400]
    assert study.table.selr.is_monotonic_increasing
    needed = study.rows_needed().loc[0.8]
    assert 50 <= needed.selr_low < needed.selr < needed.selr_high


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(20, 400), st.floats(0, 1))
def test_share_against_scipy_wilson(count, fraction):
    hits = round(count * fraction)
    interval = stats.binomtest(hits, count).proportion_ci(method="wilson")
    assert share(np.arange(count) < hits) == pytest.approx((hits / count, *interval), abs=1e-12)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(20, 400), st.floats(0.001, 0.5))
def test_calibration_never_exceeds_the_level(count, level):
    values = np.random.default_rng(count).random(count)
    assert level - 1 / count < (values > critical_value(values, level)).mean() <= level + 1e-9


def test_the_interval_covers_the_true_power_despite_the_simulated_critical_value():
    rng, truth = np.random.default_rng(0), stats.norm.sf(stats.norm.isf(0.05) - 1.5)
    rates = [calibrated_rate(rng.normal(1.5, size=500), rng.normal(size=500), 0.05) for _ in range(1000)]
    assert 0.93 <= np.mean([rate.low <= truth <= rate.high for rate in rates]) <= 0.99


@pytest.mark.parametrize(
    ("curves", "null", "message"),
    [
        ({"Intercept": "0"}, "zero", "No curve depends on r"),
        ({"Intercept": "r"}, "constant", "stays true at every r"),
        ({"Intercept": "r*u", "x": "1"}, {"x": "constant"}, "stays true at every r"),
        ({"Intercept": "1 + r*u"}, "zero", "false even at r = 0"),
    ],
)
def test_pointless_power_studies_are_pointed_out(curves, null, message):
    (warning,) = plan_power_study(selr.Scenario(coefficients=curves), study_spec(null), [0, 1]).warnings
    assert message in warning


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"r": []}, "0 effect sizes"),
        ({"r": [0, math.nan]}, "finite"),
        ({"r": range(100)}, "100 effect sizes"),
        ({"n": [100, 3]}, "number of rows"),
        ({"null": None}, "goodness-of-fit"),
        ({"critical_values": 5.2}, "two critical values"),
        ({"level": 0.001, "replications": 100}, "at least 1,000"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(selr.InputError, match=message):
        selr.power_study(selr.Scenario(), **{"null": "zero", **arguments})
