"""The Data page's last step: the roles of the columns, and what it proposes from their values."""

import numpy as np
import pandas as pd
import pytest

from selr_core import Preparation
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, ExampleSource, UploadSource
from selr_core._analysis.proposals import period

RANDOM = np.random.default_rng(0)
TRIAL = pd.DataFrame(
    {
        "hour": RANDOM.integers(0, 24, 240),
        "score": RANDOM.normal(size=240),
        "cured": RANDOM.choice(["no", "yes"], 240),
        "visits": RANDOM.poisson(1, 240),
        "years": RANDOM.uniform(1, 2, 240),
        "diet": RANDOM.integers(1, 5, 240),
        "site": RANDOM.choice(list("abcdef"), 240),
    }
)
START = Analysis(UploadSource("trial.csv", TRIAL.to_csv(index=False).encode()), u="hour", resamples=19)


def chosen(app):
    assert not app.error
    return app.session_state["analysis"]


def test_a_yes_no_outcome_is_proposed_odds_ratios_and_its_event_can_be_chosen(open_page):
    app = open_page("data.py", START, g="robust")
    assert "site" not in app.selectbox("y").options
    app.selectbox("y").select("cured").run()
    assert (chosen(app).family, chosen(app).g, app.selectbox("event").value) == ("binomial", "mean", "yes")
    cured = runs.run_fit(chosen(app)).curves
    app.selectbox("event").select("no").run()
    np.testing.assert_allclose(runs.run_fit(chosen(app)).curves, -cured, atol=1e-3)
    app.selectbox("y").select("score").run()
    assert (chosen(app).family, chosen(app).event) == ("gaussian", None) and not app.radio


def test_beside_a_result_the_scale_is_one_click_and_nothing_meaningless_is_offered(open_page):
    app = open_page("hypothesis.py", START.changed(y="cured", family="binomial"))
    assert len(app.selectbox("g").options) == 1 and "symmetric" not in str(app.selectbox("question").options)
    assert app.radio("family").options == ["Odds ratios", "Differences in probability"]
    app.radio("family").set_value("gaussian").run()
    assert runs.run_test(chosen(app)).arguments["family"] == "gaussian"


def test_counts_take_an_exposure_and_the_study_design_reaches_the_test(open_page):
    app = open_page("data.py", START)
    app.selectbox("y").select("visits").run()
    app.selectbox("exposure").select("years").run()
    app.multiselect("controls").select("score").run()
    app.multiselect("fixed_effects").select("site").run()
    app.toggle("has_period").set_value(True).run()
    expected = {"family": "poisson", "exposure": "years", "period": 24}
    assert expected.items() <= runs.run_test(chosen(app)).arguments.items()
    assert "adjusted for score; fixed effects of site; per unit of years" in app.success[0].value
    app.radio("family").set_value("gaussian").run()
    assert chosen(app).exposure is None


@pytest.mark.parametrize(("answer", "terms"), [("category", 4), ("number", 2)])
def test_a_column_coded_1_to_4_is_asked_about_until_it_is_answered(open_page, answer, terms):
    app = open_page("data.py", START, y="score", x=["diet"])
    assert "groups, or an amount" in app.warning[0].value and runs.open_questions(chosen(app))
    app.button(f"data.coded.{answer}.diet").click().run()
    assert not app.warning and not runs.open_questions(chosen(app))
    assert len(runs.model_names(chosen(app)).terms) == terms


@pytest.mark.parametrize(("values", "cycle"), [(range(1, 13), 12), (np.arange(0, 24, 0.5), 24), ([5], 1)])
def test_a_cycle_is_proposed_one_step_longer_than_the_range(values, cycle):
    assert period(pd.Series(values)) == cycle


def test_a_moderator_that_is_still_text_is_offered_no_cycle(open_page):
    assert "has_period" not in [toggle.key for toggle in open_page("data.py", START, u="site").toggle]


def test_a_role_that_changes_from_outside_gets_a_new_box_so_that_no_browser_can_miss_it(open_page):
    app = open_page("data.py", START)
    before = app.selectbox("y").id
    app.session_state["analysis"] = Analysis.start(ExampleSource("engel"))
    (box,) = [box for box in app.run().selectbox if box.label == "Outcome (Y)"]
    assert box.id != before and box.options[box.proto.default] == "Food spending"


@pytest.mark.parametrize(
    ("steps", "x", "doubted"),
    [
        ({"formulas": [("half", "mass/2")], "transforms": [("half", "rank")]}, "rank(half)", True),
        ({"fills": [("mass", None)]}, "filled(mass)", True),
        ({"stacks": [("both", ("mass", "years"))]}, "both", True),
        ({"filters": [("mass", "<", 3)]}, "years", True),
        ({"transforms": [("mass", "rank")]}, "years", False),
    ],
)
def test_a_doubt_about_a_column_follows_it_into_what_is_made_from_it(steps, x, doubted):
    frame = TRIAL.assign(mass=TRIAL.years.mask(TRIAL.index % 40 == 0, -999))
    source = UploadSource("trial.csv", frame.to_csv(index=False).encode())
    analysis = Analysis(source, Preparation(**steps), y="score", u="hour", x=(x,))
    assert any("-999" in doubt for doubt in runs.open_questions(analysis)) == doubted
