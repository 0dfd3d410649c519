import numpy as np
import pandas as pd
import pytest

import selr_core as selr
from pages._analysis import results
from pages._analysis.question import BY_TERM
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, SimulationSource, UploadSource
from selr_core._data.examples import EXAMPLES
from selr_core._model.result import Check

SCENARIO = selr.Scenario(coefficients={"Intercept": "1", "dose": "1+4*u"})
SIMULATION = Analysis.start(SimulationSource(SCENARIO)).changed(
    resamples=39, top_up=False, bandwidth_method="automatic"
)


def captions(app):
    return " ".join(caption.value for caption in app.caption)


def remedy(app, code):
    return [button for button in app.button if (button.key or "").startswith(f"remedy_{code}")]


@pytest.mark.parametrize("key", ["engel", "sunspots", "election", "gapminder"])
def test_an_example_opens_on_a_question_in_words_with_its_charts(open_page, key):
    app = open_page("hypothesis.py", key, {"more_settings": True})
    assert not app.error and "evidence" in app.subheader[0].value
    assert app.selectbox("question").value.startswith("Does ")
    assert len(app.get("plotly_chart")) == len(EXAMPLES[key].model["null"])


def test_every_question_is_answered_in_its_own_words(open_page):
    app = open_page("hypothesis.py", SIMULATION)
    answers = {}
    for question in app.selectbox("question").options[:-1]:
        app.selectbox("question").select(question).run()
        assert not app.error and app.selectbox("question").value == question
        answers[question] = app.subheader[0].value
    assert len(set(answers.values())) == len(answers) == 8
    assert answers["Does dose matter at all?"] == ":blue[Moderate evidence] that dose matters for y"
    assert answers["Are the errors symmetric?"].endswith("that the errors are asymmetric")


def test_a_formula_for_one_term_reports_its_estimates_and_a_bad_one_loses_nothing(open_page):
    app = open_page("hypothesis.py", SIMULATION, {"test_tab": "Evidence"})
    app.selectbox("question").select(BY_TERM).run()
    app.selectbox("rule_1").select("formula").run()
    app.text_input("formula_1").set_value("a + b*(u").run()
    assert "cannot be read" in app.error[0].value and app.text_input("formula_1").value == "a + b*(u"
    app.text_input("formula_1").set_value("a + b*u").run()
    estimates = runs.run_test(app.session_state["analysis"]).estimates["dose"]
    assert estimates == pytest.approx({"a": 1, "b": 4}, abs=0.8)
    assert any(f"b = {estimates['b']:.4g}" in text.value for text in app.markdown)
    app.selectbox("rule_1").select("free").run()
    assert "nothing to test" in app.error[0].value


@pytest.mark.parametrize(
    ("tab", "words"),
    [
        ("Other bandwidths", "as one test"),
        ("All terms", "adjusted for making 4 tests"),
        ("Errors", "leave unexplained"),
    ],
)
def test_a_tab_does_its_work_when_opened(open_page, tab, words):
    assert words not in captions(open_page("hypothesis.py", SIMULATION))
    app = open_page("hypothesis.py", SIMULATION, {"test_tab": tab})
    assert not app.error and words in captions(app)


def test_the_numbers_are_the_result_s(open_page):
    app = open_page("hypothesis.py", SIMULATION, {"test_tab": "Evidence"})
    assert f"{runs.run_test(SIMULATION).statistic:.5g}" in app.table[0].value.to_string()


def test_slow_extras_wait_to_be_asked_for(open_page, quick):
    quick.undo()
    quick.setattr(runs, "run_multiscale", lambda *_: pytest.fail("The multi-scale test ran unasked"))
    app = open_page("hypothesis.py", SIMULATION, {"test_tab": "Other bandwidths"}, exact=True)
    assert "Try other bandwidths" in [button.label for button in app.button]


def test_serial_correlation_is_remedied_in_one_click(open_page):
    app = open_page("hypothesis.py", "seattle", dependence=None)
    remedy(app, "serial")[0].click().run()
    assert app.session_state["analysis"].dependence == "serial" and not remedy(app, "serial")


def test_repeated_measures_are_clustered_in_one_click(open_page):
    data = SCENARIO.sample(0).assign(clinic=np.arange(200) // 5)
    data["y"] += 2 * np.random.default_rng(0).normal(size=40)[data["clinic"]]
    source = UploadSource("clinics.csv", data.to_csv(index=False).encode())
    app = open_page("hypothesis.py", Analysis(source, y="y", u="u", x=("dose",), resamples=39))
    remedy(app, "repeated")[0].click().run()
    assert app.session_state["analysis"].cluster == "clinic" and not remedy(app, "repeated")


def test_a_bend_is_named_in_the_verdict_and_allowed_for_in_one_click(open_page):
    u, z, e = np.random.default_rng(0).normal(size=(3, 400))
    x = 0.5 * u + 0.87 * z
    data = pd.DataFrame({"u": u, "x": x, "y": x + 0.5 * x**2 + e})
    start = Analysis.start(UploadSource("bend.csv", data.to_csv(index=False).encode()))
    app = open_page("hypothesis.py", start, y="y", u="u", x=["x"], resamples=99)
    assert "Doubtful" in app.subheader[0].value
    assert {"**Does the finding survive?**", "A bend in the effect of x"} <= {
        text.value for text in app.markdown
    }
    assert not any("bend" in warning.value for warning in app.warning)
    remedy(app, "curved")[0].click().run()
    assert app.session_state["analysis"].curved == ("x",) and "No " in app.subheader[0].value


def test_questions_that_a_cycle_or_fixed_effects_rule_out_are_not_offered(open_page):
    cyclic = open_page("hypothesis.py", SIMULATION, period=1.0).selectbox("question").options
    assert not [question for question in cyclic if "straight" in question]
    data = SCENARIO.sample(0).assign(clinic=np.arange(200) // 5, arm=np.arange(200) // 100)
    panel = Analysis(UploadSource("panel.csv", data.to_csv(index=False).encode()), y="y", u="u", resamples=19)
    within = open_page("hypothesis.py", panel, x=["dose", "arm"], fixed_effects=["clinic"]).selectbox(
        "question"
    )
    assert "Does dose matter at all?" in within.options and "Does arm matter at all?" not in within.options


@pytest.mark.parametrize("tab", ["Evidence", "Other bandwidths", "All terms", "Errors"])
def test_the_tabs_take_an_adaptive_test_that_the_straight_line_wins(open_page, tab):
    app = open_page("hypothesis.py", SIMULATION, {"test_tab": tab}, bandwidth_method="adaptive")
    assert runs.run_test(app.session_state["analysis"]).bandwidth == np.inf and not app.error


def test_an_outlier_is_remedied_in_one_click(open_page):
    data = SCENARIO.sample(0)
    data.loc[7, "y"] = 999
    source = UploadSource("typo.csv", data.to_csv(index=False).encode())
    app = open_page("hypothesis.py", Analysis(source, y="y", u="u", x=("dose",), resamples=39))
    remedy(app, "outliers")[0].click().run()
    assert app.session_state["analysis"].g == "robust" and not remedy(app, "outliers")
    assert app.session_state["analysis"].remedies == ("outliers",)
    app.selectbox("kernel").select("uniform").run()
    assert app.session_state["analysis"].remedies == ("outliers",)
    app.selectbox("g").select("mean").run()
    assert app.session_state["analysis"].remedies == ()


def test_one_notice_stands_above_the_chart_and_the_rest_are_folded(open_page, quick):
    checks = [
        Check(code, f"About {code}.", "", decisive=code != "capped")
        for code in ("capped", "few_clusters", "serial", "skewed")
    ]
    quick.setattr(runs, "verdict_checks", lambda *_: checks)
    app = open_page("hypothesis.py", SIMULATION)
    (folded,) = app.get("popover")
    assert len(app.warning) == 3 and "serial" in app.warning[0].value
    assert len(folded.warning) == 2 and "capped" in folded.caption[0].value


def test_too_few_resamples_are_judged_at_the_chosen_level_and_remedied(open_page):
    assert not remedy(open_page("hypothesis.py", SIMULATION, resamples=79, level=0.1), "near_level")
    app = open_page("hypothesis.py", SIMULATION, resamples=79, level=0.01)
    assert "Too few resamples" in app.subheader[0].value
    remedy(app, "near_level")[0].click().run()
    assert "Strong evidence" in app.subheader[0].value


def test_a_new_analysis_tops_its_resamples_up_unasked(open_page, quick):
    labels, bar = [], results.progress_bar
    quick.setattr(results, "progress_bar", lambda label, **how: labels.append(label) or bar(label, **how))
    app = open_page(
        "hypothesis.py", SIMULATION, {"test_tab": "Evidence"}, resamples=79, level=0.01, top_up=True
    )
    assert "So far p = 0.013, which is too close to call. Adding resamples" in labels
    assert "Strong evidence" in app.subheader[0].value and not remedy(app, "near_level")
    assert any("of 799 resamples" in text.value for text in app.markdown)


def test_a_verdict_that_depends_on_the_bandwidth_offers_the_multi_scale_test(open_page, quick):
    quick.undo()
    ripple = selr.Scenario(n=400, coefficients={"Intercept": "0.8*cos(12*pi*u)"})
    app = open_page(
        "hypothesis.py", Analysis.start(SimulationSource(ripple)), resamples=99, bandwidth_method="automatic"
    )
    remedy(app, "bandwidth")[0].click().run()
    assert runs.run_test(app.session_state["analysis"]).ladder is not None
    assert not app.error and not remedy(app, "bandwidth")


def test_clusters_and_an_interval_of_dates_reach_the_test(open_page):
    data = selr.load_example("us_macro").assign(year=lambda frame: frame["Date"].dt.year)
    source = UploadSource("macro.csv", data.to_csv(index=False).encode())
    app = open_page("hypothesis.py", Analysis(source, y="GDP growth", u="Date", resamples=39))
    for change in (
        lambda: None,
        lambda: app.multiselect("cluster").select("year"),
        lambda: app.toggle("has_interval").set_value(True),
        lambda: app.text_input("interval_0").set_value("1980-01-01"),
    ):
        change()
        app.session_state["more_settings"] = True
        app.run()
    result = runs.run_test(app.session_state["analysis"])
    assert not app.error and result.arguments["cluster"] == "year"
    assert result.local.index.min() >= np.datetime64("1980-01-01")


def test_every_control_has_help(open_page):
    app = open_page(
        "hypothesis.py", state={"more_settings": True, "by_term": True}, g="symmetry", interval=(500.0, 900.0)
    )
    kinds = ("selectbox", "select_slider", "number_input", "text_input", "toggle", "radio", "button")
    controls = [control for kind in kinds for control in app.get(kind)]
    assert len(controls) > 15 and [control.label for control in controls if not control.help] == []


@pytest.mark.parametrize("method", ["automatic", "cv"])
def test_the_slider_shows_the_bandwidth_that_the_test_of_symmetry_uses(open_page, method):
    small = Analysis.start(SimulationSource(SCENARIO.with_rows(60)))
    app = open_page("hypothesis.py", small, test="symmetry", bandwidth_method=method, resamples=19)
    used = runs.run_test(app.session_state["analysis"]).bandwidth
    assert used != runs.run_fit(app.session_state["analysis"]).bandwidth
    assert float(app.select_slider("bandwidth").value) == pytest.approx(used, rel=0.005)
