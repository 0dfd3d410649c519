import json
from itertools import zip_longest

import pytest

from selr_core import Scenario
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, SimulationSource
from selr_core._analysis.reports import analysis_report


def charts(app):
    return [json.loads(chart.proto.spec) for chart in app.get("plotly_chart")]


def titles(app):
    return " ".join(chart["layout"]["title"]["text"].replace("<br>", " ") for chart in charts(app))


def said(app):
    return " ".join(text.value for text in app.markdown)


@pytest.mark.parametrize("key", ["engel", "us_macro", "election", "gapminder"])
def test_every_view_and_tab_is_drawn_for_each_kind_of_model(open_page, key):
    app = open_page("curves.py", key)
    views, tabs = app.segmented_control("curves_view").options, [tab.label for tab in app.tabs]
    assert ("Outcome" in views, "Controls" in tabs) == (key != "engel", key == "election")
    for view, tab in zip_longest(views, tabs, fillvalue=views[0]):
        app.session_state["view"], app.session_state["curves_tab"] = view, tab
        assert not app.run().error and charts(app)


def test_chosen_values_give_the_fit_s_effects_and_their_difference_on_the_page_and_in_the_report(open_page):
    app = open_page("curves.py", "penguins")
    app.text_input("at").set_value("185; many").run()
    assert "Give numbers" in app.error[0].value and app.session_state["analysis"].at is None
    app.text_input("at").set_value("185; 220").run()
    analysis = app.session_state["analysis"]
    change = runs.run_fit(analysis).difference("Sex[male]", 185, 220)["estimate"]
    assert list(app.dataframe[0].value["At Flipper length"][:3]) == ["185", "220", "Average"]
    assert f"changes by {change:+.0f} ".replace("-", "−") in said(app)
    assert "From Flipper length = 185 to Flipper length = 220" in analysis_report(analysis)
    app.text_input("at").set_value("185; 9000").run()
    assert not app.error and "there is no comparison" in said(app)


def test_any_two_groups_can_be_compared(open_page):
    app = open_page("curves.py", "penguins", {"curves_tab": "Two groups"})
    assert "Gentoo vs Chinstrap" in titles(app)


def test_rates_of_change_and_the_choice_of_bands(open_page):
    app = open_page("curves.py")
    app.segmented_control("curves_view").set_value("Rates of change")
    app.pills("curves_bands").set_value(["pointwise"]).run()
    assert "rate of change" in titles(app)
    assert [trace["name"] for trace in charts(app)[0]["data"] if "%" in trace["name"]] == ["95% pointwise"]


def test_the_slider_shows_the_bandwidth_in_use_and_takes_over_when_moved(open_page):
    app = open_page("curves.py")
    assert app.select_slider("bandwidth").value == "adaptive"
    app.selectbox("bandwidth_method").select("cv")
    app.session_state["curves_tab"] = "Rows"
    app.run()
    chosen = runs.run_fit(app.session_state["analysis"]).bandwidth
    assert float(app.select_slider("bandwidth").value.replace(",", "")) == pytest.approx(chosen, rel=0.005)
    assert "Cross-validation" in titles(app)
    widest = app.select_slider("bandwidth").options[-1]
    app.select_slider("bandwidth").set_value(widest).run()
    assert app.selectbox("bandwidth_method").value == "manual"
    assert runs.run_fit(app.session_state["analysis"]).bandwidth == float(widest.replace(",", ""))


@pytest.mark.parametrize("g", ["robust", "median", "quantile", "symmetry", "zero_skew", "formulas"])
def test_the_g_picker_shows_the_function_its_assumption_and_its_efficiency(open_page, g):
    app = open_page("curves.py", state={"curves_tab": "Errors"}, g=g)
    assert not app.error and "G over the residuals" in titles(app)
    assert float(app.metric[0].value.split()[0]) > 0
    assert any("error" in text.value for text in app.markdown)


@pytest.mark.parametrize(
    ("g", "field", "bad", "good", "stored"),
    [
        ("formulas", "formulas", "e; e^", "e; tanh(e/50)", ("e", "tanh(e/50)")),
        ("symmetry", "edges", "2; 1", "0,8", (0.8,)),
    ],
)
def test_refused_text_stays_in_its_box_and_changes_nothing(open_page, g, field, bad, good, stored):
    app = open_page("curves.py", g=g)
    before = app.session_state["analysis"]
    app.text_input(field).set_value(bad)
    app.run()
    assert app.text_input(field).value == bad and "previous setting stays" in app.error[0].value
    assert app.session_state["analysis"] == before
    app.text_input(field).set_value(good)
    app.run()
    assert not app.error and getattr(app.session_state["analysis"], field) == stored


def test_a_hopeless_bandwidth_is_explained_and_the_controls_stay(open_page):
    app = open_page("curves.py", bandwidth_method="manual", bandwidth=1e-6)
    assert "Widen it" in app.error[0].value
    assert not app.selectbox("bandwidth_method").select("automatic").run().error


@pytest.mark.parametrize("script", ["curves.py", "overview.py", "hypothesis.py"])
def test_a_flattened_curve_is_named_and_one_click_narrows_the_bandwidth(open_page, script):
    scenario = Scenario(400, {"Intercept": "0", "x": "sin(2*pi*u)"}, "0.01")
    app = open_page(
        script, Analysis.start(SimulationSource(scenario)), resamples=39, bandwidth_method="automatic"
    )
    before = runs.run_fit(app.session_state["analysis"]).bandwidth
    assert any("bend more sharply" in warning.value for warning in app.warning)
    next(button for button in app.button if button.label == "Narrow the bandwidth").click().run()
    assert app.session_state["analysis"].bandwidth == pytest.approx(before / 1.5, rel=0.05)
