import math
import re
from pathlib import Path
from urllib.parse import parse_qs, urlencode

import pytest
from streamlit.testing.v1 import AppTest

from pages._studies.examples import NULL_EXAMPLES, POWER_EXAMPLES
from selr_core import InputError, Scenario, fit, scenario_from_fit
from selr_core._analysis.analysis import Analysis, ExampleSource
from selr_core._analysis.study_settings import StudySettings, from_link, to_link
from selr_core._report.charts.study_figures import draw_figure, truth_figure
from selr_core._report.text.study_formula import model_latex
from selr_core._studies import engine

SHELL = Path(__file__).parents[2] / "pages" / "_shell.py"
ODD = StudySettings(
    scenario=Scenario(50, {"a:b & c": "r + u", "x": "1"}, "1 + x^2", "t7", "gap", 0.25, ("x",)),
    null={},
    bandwidth=0.1 + 0.2,
)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """These studies are over sooner than workers could start, and the pages use no components."""
    monkeypatch.setattr(engine, "_POOL_WORTH_SECONDS", math.inf)
    monkeypatch.setattr(
        "streamlit.components.v2.manifest_scanner.scan_component_manifests", lambda *_, **__: []
    )


def open_page(script, **link):
    app = AppTest.from_file(SHELL, default_timeout=120).switch_page(script)
    app.query_params.update(link)
    return app.run()


def finished(app, key):
    assert app.session_state[f"study.{key}"].job.wait(120)
    app.run()
    assert not app.exception and not app.error
    assert any(caption.value.startswith("Finished") for caption in app.caption)
    return app


@pytest.mark.parametrize(
    ("page", "examples"), [("null_study", NULL_EXAMPLES), ("power_study", POWER_EXAMPLES)]
)
def test_a_link_repeats_the_settings(page, examples):
    for settings in [*examples.values(), ODD]:
        query = urlencode(to_link(settings, page), doseq=True)
        assert from_link(parse_qs(query, keep_blank_values=True), page) == settings


def test_version_1_links_keep_the_studies_that_their_pages_then_opened_on():
    line = {"Intercept": "r*(u-0.5)"}
    shared = {"null": {"Intercept": "zero"}, "weighting": "none", "bandwidth": None, "seed": 7}
    assert from_link({"seed": "7"}, "null_study") == StudySettings(
        scenario=Scenario(200, line), compare=("1 + 100*u^2", "exp(12*u)"), replications=1000, **shared
    )
    assert from_link({"seed": "7"}, "power_study") == StudySettings(
        scenario=Scenario(200, line, "1 + 100*u^2"), r=6, replications=500, **shared
    )
    assert from_link({"utm_source": "mail"}, "power_study") is None
    with pytest.raises(InputError, match="newer SELR"):
        from_link({"v": "99"}, "power_study")


@pytest.mark.parametrize(
    ("name", "text"),
    [("n", "many"), ("replications", "1e9"), ("level", "nan"), ("g", "mode"), ("curve", "u"), ("r", "inf")],
)
def test_a_faulty_link_names_its_parameter(name, text):
    with pytest.raises(InputError, match=f"'{name}'"):
        from_link({name: [text]}, "null_study")


def test_a_faulty_formula_is_kept_and_blocks_the_run():
    app = finished(open_page("null_distribution.py", replications="20", n="60"), "null_study")
    app.text_input("null_study.scenario.variance").set_value("1 + 2u").run()
    beside_results, in_form = (error.value for error in app.error)
    assert "cannot be read" in in_form and "Open the scenario" in beside_results
    assert app.text_input("null_study.scenario.variance").value == "1 + 2u"
    assert app.button("run_null_study").disabled
    app.text_input("null_study.scenario.variance").set_value("2").run()
    app.text_input("null_study.scenario.curve.0").set_value("1").run()
    assert "false even at effect size 0" in app.warning[0].value
    assert "settings have changed" in app.info[0].value


def test_the_goodness_of_fit_statistic():
    app = open_page("null_distribution.py", statistic="fit", g="symmetry", compare="t", replications="20")
    assert "F-type rejects" not in finished(app, "null_study").dataframe[0].value


def test_rows_needed_from_the_current_data():
    app = finished(
        open_page("power.py", along="n", max_n="80", replications="40", level="0.1"), "power_study"
    )
    assert any("For 80% power, SELR needs" in text.value for text in app.markdown)
    app.session_state["analysis"] = Analysis.start(ExampleSource("engel"))
    app.toggle("power_study.own_data").set_value(True).run()
    app.session_state["study.power_study"].job.cancel()  # it starts with 200 replications
    app.number_input("power_study.replications").set_value(20).run()
    app.button("run_power_study").click().run()
    assert any("Samples like" in caption.value for caption in finished(app, "power_study").caption)
    assert any("needs at least 40 replications" in text.value for text in app.markdown)
    app.toggle("power_study.own_data").set_value(False).run()
    assert (app.number_input("power_study.r").value, app.number_input("power_study.replications").value) == (
        6,
        40,
    )


@pytest.mark.parametrize(
    ("name", "charts"), [("Table 1", 1), ("Table 2", 0), ("Figure 1", 8), ("Figure 2", 1), ("Figure 4", 4)]
)
def test_the_paper(name, charts):
    app = finished(open_page("paper.py", show=name, paper_replications="20"), name)
    assert app.subheader[0].value.startswith(name)
    assert len(app.get("plotly_chart")) == charts


def test_the_paper_page_draws_no_conclusion_from_part_of_a_study():
    app = open_page("paper.py", show="Table 2", paper_replications="20000")
    job = app.session_state["study.Table 2"].job
    while job.done < 6:
        job.wait(0.05)
    job.cancel()
    app.run()
    assert "Our size" in app.dataframe[0].value and "Sizes differ" not in app.dataframe[0].value
    assert not any("the average size goes" in text.value for text in app.markdown)


@pytest.mark.parametrize(
    ("script", "key"), [("power.py", "power_study"), ("null_distribution.py", "null_study")]
)
def test_a_page_opens_on_an_effect_of_x_and_never_says_r(script, key):
    app = open_page(script)
    app.session_state[f"study.{key}"].job.cancel()
    assert "effect of }x" in app.latex[0].value and not app.query_params
    curve = app.text_input(f"{key}.scenario.curve.1")
    assert curve.value == "1+size*cos(2*pi*u)"
    curve.set_value("size + u").run()
    assert app.query_params["curve"][1] == "x:r + u"
    shown = [part.value for part in [*app.markdown, *app.caption, *app.warning, *app.latex]]
    assert app.warning and not re.search(r"\br\b", " ".join(shown + [box.label for box in app.number_input]))


@pytest.mark.parametrize(
    ("formula", "typeset"),
    [
        ("r*(u-0.5)", r"\text{size} \cdot \left(U - 0.5\right)"),
        ("+sqrt(abs(u))+max(u,1)", r"\sqrt{\left|U\right|} + \operatorname{max}\left(U, 1\right)"),
        ("1-(u-2)", r"1 - \left(U - 2\right)"),
        ("(-u)^2/3", r"\frac{\left(-U\right)^{2}}{3}"),
        ("exp(-2*u)", r"\operatorname{exp}\left(-2 U\right)"),
        ("2*3*(u>0.5)", r"2 \cdot 3 \cdot \mathbf{1}\left[U > 0.5\right]"),
    ],
)
def test_a_typeset_formula_keeps_its_meaning(formula, typeset):
    assert model_latex(Scenario(coefficients={"Intercept": formula})).startswith(f"Y = {typeset} + e")


@pytest.mark.parametrize("name", ["y", "u"])
def test_a_covariate_may_share_the_name_of_an_axis(name):
    data = Scenario(60, {"Intercept": "0", "x": "r*u"}).sample(0).set_axis(["price", "age", name], axis=1)
    population = scenario_from_fit(fit(data, y="price", u="age", x=[name], resamples=0), {name: "constant"})
    high, low = draw_figure(population, 1).data
    assert high.name == f"{name} is high" and {*high.x, *low.x} <= set(data["age"])
    assert len(high.y) + len(low.y) == 60 and truth_figure(population, 1).data[0].x.shape == (200,)


def test_a_name_cannot_bring_tex_with_it():
    assert not re.search(r"\\href|[$%]", model_latex(Scenario(coefficients={r"}\href{a}{$%": "1"})))
