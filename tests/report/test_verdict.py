import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import selr_core as selr
from selr_core._data.examples import EXAMPLES
from selr_core._report.names import Names
from selr_core._report.text.methods import methods
from selr_core._report.text.verdict import location, verdict
from selr_core._report.wording import alike, number, p_value


def analysed(data, model, level=0.05, **settings):
    result = selr.selr_test(data, **model, **settings)
    shared = {name: settings[name] for name in ("g", "bandwidth") if name in settings}
    curves = selr.fit(data, **model, **shared)
    names = Names.of_result(result, curves.curves.columns)
    said = verdict(result, names, level, curves)
    return result, names, said, said.evidence.replace("95% CI", "")


def figures(text):
    return [float(found) for found in re.findall(r"[-+]?\d+\.?\d*", text.replace("−", "-").replace(",", ""))]


def test_a_real_change_is_named_and_its_size_matches_the_truth(trial, model):
    _, _, said, size = analysed(trial, model, null={"dose": "constant"})
    assert said.question == "Does the effect of dose change with age?"
    assert said.headline == "Strong evidence that the effect of dose on pressure changes with age"
    young, old, rise, low, high, *_, p, rows = figures(size)
    assert "rises by" in size and young < 30 and old > 70 and (p, rows) == (0.005, 400)
    assert low < rise < high and rise == pytest.approx(0.1 * (old - young), abs=0.25)


def test_a_category_is_described_as_one_level_minus_the_reference(trial, model):
    *_, size = analysed(trial, model, null={"sex": "zero"})
    assert size.startswith("On average, the difference (sex: male minus female) is")
    assert figures(size)[0] == pytest.approx(3, abs=0.3)
    flipped = trial.assign(sex=pd.Categorical(trial["sex"], ["male", "female"]))
    *_, size = analysed(flipped, model, null={"sex": "zero"})
    assert "(sex: female minus male)" in size
    assert figures(size)[0] == pytest.approx(-3, abs=0.3)


def test_the_gap_from_a_known_formula_has_the_right_side_and_size(trial, model):
    *_, size = analysed(trial, model, null={"dose": "1 + 0.1*(u - 20) - 2"})
    assert "higher than hypothesised" in size
    assert figures(size)[0] == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize(
    ("p", "level", "opening"),
    [
        (0.001, 0.05, "Very strong evidence"),
        (0.01, 0.05, "Strong evidence"),
        (0.05, 0.05, "Moderate evidence"),
        (0.051, 0.05, "No clear evidence"),
        (0.08, 0.1, "Weak evidence"),
        (0.03, 0.01, "Not enough evidence, at the 1% level,"),
        (0.6, 0.05, "No evidence"),
    ],
)
def test_strength_follows_the_p_value_and_no_evidence_is_never_constant(trial, model, p, level, opening):
    result, names, *_ = analysed(trial, model, null={"sex": "constant"})
    result = dataclasses.replace(result, pvalue=p, null_statistics=np.zeros(999))
    said = verdict(result, names, level)
    assert said.strength == opening
    assert not re.search("constant|does not change|the same", said.headline + said.evidence)
    assert ("ruled out" in said.evidence) == (p > 0.05)
    assert (location(result, names, level) is None) == (p > level)


def test_the_evidence_is_located_at_a_bump():
    scenario = selr.Scenario(n=1500, coefficients={"Intercept": "1.5*exp(-400*(u-0.7)^2)"})
    model = {"y": "y", "u": "u", "resamples": 199}
    result, names, *_ = analysed(scenario.sample(0), model, null="zero", bandwidth=0.06)
    stretches = np.reshape(figures(location(result, names)), (-1, 2))
    assert any(0.55 < low < 0.7 < high < 0.85 for low, high in stretches)


@pytest.mark.parametrize(
    ("above", "words"),
    [
        ("0110001000", "from a constant one for age from 30 to 40 and near 80."),
        ("0000000000", "No single stretch of age stands out"),
        ("1111111101", "through most of the tested range"),
        ("1010101000", "4 separate stretches"),
    ],
)
def test_only_stretches_above_the_simultaneous_envelope_are_named(trial, model, above, words):
    result, names, *_ = analysed(trial, model, null={"dose": "constant"})
    columns = {
        "contribution": list(map(int, above)),
        "envelope": -1,
        "simultaneous_envelope": 0.5,
        "rows": 1,
        "weight": [100, *[1] * 9],  # a quiet stretch, which is still a tenth of the rows
    }
    local = pd.DataFrame(columns, index=np.arange(20.0, 120, 10))
    assert words in location(dataclasses.replace(result, local=local), names)


def test_sizes_keep_to_the_interval(trial, model):
    _, _, said, size = analysed(trial, model, null={"dose": "constant"}, interval=(40.0, 60.0))
    assert said.headline.endswith("for age from 40 to 60")
    assert all(40 <= age <= 60 for age in figures(size)[:2])


def test_a_quantile_fit_speaks_of_that_quantile(trial, model):
    _, _, said, _ = analysed(trial, {**model, "resamples": 19}, null={"dose": "zero"}, g=selr.Quantile(0.9))
    assert said.headline.endswith("dose matters for the 90% quantile of pressure")


def test_dates_are_written_as_dates(trial, model):
    dated = trial.assign(age=pd.Timestamp("1950-01-01") + pd.to_timedelta(365.25 * trial["age"], unit="D"))
    *_, size = analysed(dated, model, null={"dose": "constant"})
    assert re.search(r"From \w{3} 197\d to \w{3} 202\d", size)


@pytest.mark.parametrize(
    ("settings", "headline"),
    [
        ({"resamples": 0}, "No verdict without resamples"),
        ({"resamples": 9}, "Too few resamples for a verdict"),
        ({"x": ["age"], "null": {"age": "constant"}}, "No data can answer this"),
    ],
)
def test_a_test_that_cannot_reject_is_not_called_no_evidence(trial, model, settings, headline):
    result = selr.selr_test(trial, **{**model, **settings})
    assert verdict(result, Names.of_result(result, result.hypothesis)).headline == headline


def test_too_few_resamples_do_not_put_a_plain_change_down_to_chance(trial, model):
    result, _, said, _ = analysed(trial, {**model, "resamples": 19}, 0.01, null={"dose": "constant"})
    assert (said.headline, result.pvalue) == ("Too few resamples for a verdict", 0.05)


def test_the_methods_paragraph_claims_no_resamples_for_bands_that_took_none():
    for n, source in ((300, "19 bootstrap resamples"), (10_000, "Student's critical values")):
        curves = selr.fit(selr.Scenario(n).sample(0), y="y", u="u", bandwidth=0.2, resamples=19)
        assert f"bands came from {source}" in methods(curves, Names.of_result(curves, ["Intercept"]))


def test_skewed_errors_are_called_not_symmetric():
    data = selr.Scenario(n=500, errors="lognormal").sample(0)
    result = selr.moment_test(data, y="y", u="u", resamples=99)
    said = verdict(result, Names.of_result(result, ["Intercept"]))
    assert said.headline == "Strong evidence that the errors are asymmetric"
    curves = selr.fit(data, y="y", u="u", resamples=0)
    _, down, up, *_ = figures(verdict(result, Names.of_result(result, ["Intercept"]), curves=curves).evidence)
    assert up > 3 * down


def test_the_methods_paragraph_mentions_weights_only_when_they_were_used():
    for variance, weighted in (("1", False), ("exp(6*u)", True)):
        result = selr.selr_test(selr.Scenario(n=500, variance=variance).sample(0), y="y", u="u", resamples=0)
        assert ("less weight" in methods(result, Names.of_result(result, ["Intercept"]))) == weighted


def test_the_methods_paragraph_holds_what_is_needed_to_repeat_the_test(trial, model):
    data = trial.assign(clinic=np.arange(400) % 40).mask(np.eye(400, 5, dtype=bool))
    settings = {"bandwidth": 17.5, "kernel": "epanechnikov", "cluster": "clinic", "seed": 7}
    result = selr.selr_test(data, **model, **settings, null={"dose": "linear"})
    text = methods(result, Names.of_result(result, result.hypothesis))
    for fact in ("n = 395; 5 incomplete", "Epanechnikov", "bandwidth of 17.5.", "199 bootstrap", "seed 7"):
        assert fact in text
    assert "dose is linear in age" in text and "within each clinic" in text


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-5, 1), st.sampled_from([0.1, 0.05, 0.01]))
def test_a_rounded_p_value_stays_on_its_side_of_the_level(p, level):
    for value in (p, level * (1 + p / 100)):
        assert (float(p_value(value, level)) <= level) == (value <= level)


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e200, 1e200, allow_subnormal=False))
def test_numbers_read_back_to_three_figures(value):
    assert float(number(value).replace("−", "-").replace(",", "")) == pytest.approx(value, rel=5e-3, abs=0)


def test_two_close_numbers_are_told_apart():
    assert alike([1013.21, 1013.68], 0.47) == ["1,013.21", "1,013.68"]
    assert alike([-4.81, 2.0], 6.81, signed=True) == ["−4.8", "+2.0"]


def test_the_methods_paragraph_says_what_was_run_and_whose_it_is():
    def said(data, **model):
        result = selr.selr_test(data, **model, resamples=19)
        return result.bootstrap, methods(result, Names.of_result(result, result.hypothesis))

    scheme, text = said(selr.load_example("election"), **EXAMPLES["election"].model, bandwidth="adaptive")
    theirs, ours = text.split("Beyond their method, SELR")
    assert scheme == "parametric" and "draws the outcomes anew" in ours
    assert "capped each window's contribution at 1, and at twice its score statistic" in ours
    assert "subtracted" in ours and "Fan and Zhang" in theirs and "capped" not in theirs

    sample = selr.Scenario(n=300).sample().assign(ward=np.arange(300) % 30)
    scheme, text = said(sample, y="y", u="u", null="zero", bandwidth=0.3)
    assert scheme == "wild" and "Beyond their method, SELR capped each window's contribution at 1." in text
    _, text = said(sample.assign(y=sample.y > 1), y="y", u="u", cluster="ward")
    assert "parametric bootstrap" in text and "wild cluster" in text and "the larger p-value" in text
    assert selr.selr_test(sample, y="y", u="u", resamples=0).bootstrap is None
