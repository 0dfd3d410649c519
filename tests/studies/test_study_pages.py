import json
import math
import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qs, urlencode

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import selr_core as selr
from selr_core import InputError, Scenario
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, ExampleSource, SimulationSource
from selr_core._analysis.formats.links import to_query
from selr_core._analysis.formats.study_links import from_page_link
from selr_core._analysis.presets import PRESETS, preset
from selr_core._analysis.study_options import StudyOptions
from selr_core._analysis.study_plans import (
    describe_samples,
    null_plan,
    power_options,
    power_plan,
    study_model,
)
from selr_core._model.design_builder import build_design
from selr_core._report.charts.study_figures import power_figure
from selr_core._report.text.study_formula import model_latex
from selr_core._studies import engine
from selr_core._test.replicate import sample_statistics

SHELL = Path(__file__).parents[2] / "pages" / "_shell.py"
OWN = Analysis.start(SimulationSource(Scenario(100, {"Intercept": "2 sin(u)", "x": "0.5 + 2u^2"}))).changed(
    study=StudyOptions(replications=20), resamples=39, top_up=False
)
AT = np.linspace(0, 1, 5)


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
    assert not app.exception and not app.error and app.session_state[f"study.{key}"].job.state == "finished"
    return app


def cell_of(app, key):
    return app.session_state[f"study.{key}"].job.study.plan.cells[-1]


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_a_sound_study_and_its_link_repeats_it(name):
    analysis = preset(name)
    query = parse_qs(urlencode(to_query(analysis)), keep_blank_values=True)
    assert from_page_link(query, "power") == from_page_link(query, "test") == analysis
    model = study_model(analysis)
    assert not null_plan(analysis, model).warnings
    assert analysis.test != "coefficients" or not power_plan(analysis, model).warnings


def test_older_links_keep_the_studies_that_their_pages_then_opened_on():
    for route, variance, plan, replications, effects in (
        ("null_distribution", "1", null_plan, 1000, [0, 0, 0]),
        ("power", "1 + 100*u^2", power_plan, 500, [0, 1, 2, 3, 4, 5, 6]),
    ):
        analysis = from_page_link({"seed": "7"}, route)
        found = plan(analysis, study_model(analysis)).plan
        ((variants, method),) = [(cell.variants, cell.method) for cell in found.cells]
        assert variants[0][0] == Scenario(200, {"Intercept": "r*(u-0.5)"}, variance)
        assert (found.seed, found.replications, [r for _, r in variants]) == (7, replications, effects)
        assert (method.null, method.weighting, method.bandwidth) == ({"Intercept": "zero"}, "none", None)
    assert from_page_link({"utm_source": "mail"}, "power") is None
    with pytest.raises(InputError, match="newer SELR"):
        from_page_link({"v": "99"}, "power")


def test_an_older_link_keeps_a_false_null_until_the_model_is_changed():
    analysis = from_page_link({"curve": "Intercept:1+u", "level": "0.4"}, "null_distribution")
    assert "false even at r = 0" in null_plan(analysis, study_model(analysis)).warnings[0]
    asked = analysis.changed(null={"Intercept": "constant"})
    assert not null_plan(asked, study_model(asked)).warnings


@pytest.mark.parametrize(
    ("name", "text"),
    [("n", "many"), ("replications", "1e9"), ("level", "nan"), ("g", "mode"), ("curve", "u"), ("r", "inf")],
)
def test_a_faulty_link_names_its_parameter(name, text):
    with pytest.raises(InputError, match=f"'{name}'"):
        from_page_link({name: [text]}, "null_distribution")


@pytest.mark.parametrize(
    ("null", "nearest"),
    [
        ("constant", 0.5 + 2 / 3 + 0 * AT),
        ("linear", 1 / 6 + 2 * AT),
        ("zero", 0 * AT),
        ("a*u^2", 17 / 6 * AT**2),
    ],
)
def test_a_study_runs_from_the_nearest_null_through_the_users_curves(null, nearest):
    """The nearest are least squares projections for a uniform U."""
    population = study_model(OWN.changed(null={"x": null})).population
    curves = {r: population.true_curves(AT, r) for r in (0, 1, 1.5)}
    np.testing.assert_allclose(curves[0]["x"], nearest, atol=0.03)
    np.testing.assert_allclose(curves[1]["x"], 0.5 + 2 * AT**2)
    np.testing.assert_allclose(curves[1.5] - curves[1], (curves[1] - curves[0]) / 2, atol=1e-12)
    np.testing.assert_allclose(curves[0]["Intercept"], 2 * np.sin(AT))


def test_curves_that_satisfy_the_null_have_no_power_to_study():
    flat = OWN.changed(source=replace(OWN.source, change=0))
    with pytest.raises(InputError, match="already satisfy the null"):
        power_plan(flat, study_model(flat))


@pytest.mark.parametrize("method", ["adaptive", "multiscale", "rule", "cv"])
def test_a_study_computes_the_test_pages_statistics(method):
    analysis = OWN.changed(
        bandwidth_method=method, g="robust", kernel="biweight", interval=(0.1, 0.9), cap=0.5
    )
    result, spec = runs.run_test(analysis), study_model(analysis).method
    design = build_design(analysis.frame(), spec)
    found = sample_statistics(design, design.y[None, None], spec).scales[0, 0]
    expected = [result.statistic] if result.ladder is None else result.ladder["statistic"][::-1]
    np.testing.assert_allclose(found[np.isfinite(found)], expected, rtol=1e-3)


def test_a_change_on_one_page_holds_on_all_and_restarts_the_study():
    app = open_page("curves.py", **to_query(OWN))
    assert "Fit: adaptive splines." in [caption.value for caption in app.caption]
    before = runs.run_fit(app.session_state["analysis"]).curves
    app.selectbox("kernel").set_value("epanechnikov").run()
    assert "Fit: the paper's local lines." in [caption.value for caption in app.caption]
    assert not np.allclose(runs.run_fit(app.session_state["analysis"]).curves, before)
    finished(app.switch_page("null_distribution.py").run(), "null_study").selectbox("g").set_value(
        "median"
    ).run()
    finished(app, "null_study").switch_page("power.py").run()
    for key in ("null_study", "power_study"):
        method = cell_of(finished(app, "power_study"), key).method
        assert (method.kernel, method.g_function, method.bandwidth) == (
            "epanechnikov",
            selr.Quantile(0.5),
            None,
        )
    shown = " ".join(part.value for part in [*app.markdown, *app.caption, *app.warning])
    assert "0.5 + 2u^2" in shown.replace("\\", "") and not re.search(r"\br\b", shown)


def test_the_null_distribution_says_which_scale_it_draws():
    app = finished(open_page("null_distribution.py", **to_query(OWN)), "null_study")
    widest = runs.run_test(OWN).ladder["bandwidth"].iloc[-2]
    assert any("the widest windows among the scales" in caption.value for caption in app.caption)
    assert app.session_state["study.null_study"].job.result().bandwidth == pytest.approx(widest, rel=0.05)


def test_a_faulty_formula_shows_at_its_box_and_stops_every_page():
    app = open_page("simulate.py", **to_query(OWN))
    app.text_input("simulation.curve.x").set_value("1 + 2u +").run()
    assert app.text_input("simulation.curve.x").value == "1 + 2u +"
    beside_results, at_box = (error.value for error in app.error)
    assert beside_results.startswith("Nothing can be simulated") and "cannot be read" in at_box
    app.select_slider("simulation.Noise").set_value("2").run()
    for script in ("curves.py", "hypothesis.py", "null_distribution.py", "power.py", "share.py", "data.py"):
        app.switch_page(script).run()
        assert "cannot be read" in app.error[0].value and not app.get("plotly_chart") and not app.success
    app.switch_page("simulate.py").run().text_input("simulation.curve.x").set_value("1 + 2u").run()
    assert not app.error and app.session_state["analysis"].source.scenario.coefficients["x"] == "1 + 2u"


def test_the_sliders_move_the_sample_and_the_truth():
    app = open_page("simulate.py", **to_query(OWN))

    def noise():
        analysis = app.session_state["analysis"]
        rows = analysis.frame()
        truth = runs.true_curves(analysis, rows.u)
        return rows.y.to_numpy() - truth["Intercept"].to_numpy() - (truth["x"] * rows.x.to_numpy()).to_numpy()

    first = noise()
    app.select_slider("simulation.Noise").set_value("3").run()
    app.select_slider("simulation.Effect size").set_value("2").run()
    np.testing.assert_allclose(noise(), 3 * first)
    assert np.ptp(runs.true_curves(app.session_state["analysis"], AT)["x"]) == pytest.approx(4)
    app.select_slider("simulation.Rows").set_value("50").run()
    fewer = noise()
    next(button for button in app.button if button.label == "New sample").click().run()
    assert len(fewer) == 50 and not np.allclose(noise(), fewer)
    next(button for button in app.button if button.label == "Add a covariate").click().run()
    assert app.session_state["analysis"].x == ("x", "x2") and not app.error


def test_the_goodness_of_fit_statistic():
    app = open_page("null_distribution.py", statistic="fit", g="symmetry", compare="t", replications="20")
    assert "F-type rejects" not in finished(app, "null_study").table[0].value


def test_real_data_are_asked_how_many_rows_with_no_set_up():
    analysis = Analysis.start(ExampleSource("engel"))
    options = power_options(analysis, study_model(analysis))
    assert (options.along, options.size) == ("n", 1)
    few = analysis.changed(
        study=StudyOptions(replications=40, max_n=160), level=0.1, bandwidth_method="automatic"
    )
    app = finished(open_page("power.py", **to_query(few)), "power_study")
    assert any("For 80% power, SELR needs" in text.value for text in app.markdown)
    assert any("Samples like" in caption.value for caption in app.caption)


def cancel_early(app, key):
    job = app.session_state[f"study.{key}"].job
    while job.done < 6:
        job.wait(0.05)
    job.cancel()


def test_a_power_band_waits_for_the_end_of_the_study():
    app = open_page("power.py", replications="20000", n="40")
    cancel_early(app, "power_study")
    traces = json.loads(app.run().get("plotly_chart")[0].proto.spec)["data"]
    assert [trace["visible"] for trace in traces if trace.get("fill")] == [False, False]


@pytest.mark.parametrize("name", ["Table 1", "Table 2", "Figure 1", "Figure 2", "Figure 4"])
def test_the_paper(name):
    app = finished(open_page("paper.py", show=name, paper_replications="20"), name)
    assert app.radio("paper.picker").value == name and len(app.get("plotly_chart")) == 1


def test_the_paper_page_draws_no_conclusion_from_part_of_a_study():
    app = open_page("paper.py", show="Table 2", paper_replications="20000")
    cancel_early(app, "Table 2")
    app.run()
    assert "Our size" in app.table[0].value and "Sizes differ" not in app.table[0].value
    assert not any("false alarms go" in text.value for text in app.markdown)


def test_an_older_link_to_the_paper_that_names_no_item_opens_table_1():
    app = open_page("paper.py", paper_replications="20")
    assert finished(app, "Table 1").radio("paper.picker").value == "Table 1"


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


def test_a_name_cannot_bring_tex_with_it():
    assert not re.search(r"\\href|[$%]", model_latex(Scenario(coefficients={r"}\href{a}{$%": "1"})))


@pytest.mark.parametrize(("replications", "drawn"), [(30, False), (100, True)])
def test_a_power_band_needs_enough_samples_to_bound_the_critical_value(replications, drawn):
    study = selr.power_study(selr.Scenario(40), null="zero", r=[0, 12], replications=replications, workers=1)
    assert [trace.visible for trace in power_figure(study.table, "r", None).data if trace.fill] == [drawn] * 2


def test_a_long_study_shares_its_draws_and_says_so():
    for replications, sets in ((99, 1), (120, 12), (1000, 20)):
        analysis = OWN.changed(study=replace(OWN.study, replications=replications))
        model = study_model(analysis)
        assert (
            null_plan(analysis, model).plan.error_sets == power_plan(analysis, model).plan.error_sets == sets
        )
        assert (f"{sets} sets of errors" in describe_samples(analysis, model, power=True)) == (sets > 1)
