import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import selr_core as selr
from selr_core._analysis.analysis import Analysis, ExampleSource, UploadSource
from selr_core._learn import lessons, subjects, text, walkthrough
from selr_core._learn import steps as films
from selr_core._learn.walkthrough import walk_through
from selr_core._studies import engine

STEPS = ["1 Slide a window", "2 Force the null", "3 Add the costs", "4 Compare with chance"]


@pytest.fixture(scope="module")
def sleep():
    subject = subjects.made_up(dip=True, seed=0)
    return subject, subject.walk(17.0)


def words(app):
    assert not app.exception and not app.error
    return " ".join(part.value for part in [*app.markdown, *app.caption, *app.subheader]).replace("\\", "")


def subtitle(frame):
    return frame["layout"]["annotations"][0]["text"]


def upload(frame):
    return Analysis(UploadSource("mine.csv", frame.to_csv(index=False).encode()), y="y", u="u")


@settings(max_examples=3, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), bandwidth=st.floats(0.3, 1), null=st.sampled_from(["constant", "linear"]))
def test_the_new_weights_put_the_line_on_the_null_at_the_stated_cost(seed, bandwidth, null):
    data = selr.Scenario(40).sample(seed, r=1)
    walk = walk_through(data, y="y", u="u", null=null, bandwidth=bandwidth)
    solved = [window for window in walk.windows if not window.thin and not window.capped]
    assert solved
    for window in solved:
        u, y, weight, probability, fitted, null_fitted = window.rows.to_numpy().T
        kernel = (1 - ((u - window.centre) / bandwidth) ** 2) ** 3
        np.testing.assert_allclose(weight, kernel / kernel.sum(), atol=1e-9)
        before, after = (np.polyfit(u, y, 1, w=np.sqrt(w)) for w in (weight, probability))
        np.testing.assert_allclose(np.polyval(before, u), fitted, atol=1e-6)
        np.testing.assert_allclose(np.polyval(after, u), null_fitted, atol=1e-4)
        assert window.estimate == pytest.approx(np.polyval(before, window.centre), abs=1e-6)
        assert probability.sum() == pytest.approx(1, abs=1e-4)
        assert window.cost == pytest.approx(weight @ np.log(weight / probability), abs=1e-6)
    assert sum(window.cost for window in walk.windows) == pytest.approx(walk.result.statistic)


def test_with_two_groups_the_new_weights_leave_the_nulls_gap_between_parallel_lines():
    subject = subjects.trial(fades=True, seed=3)
    walk = subject.walk(20.0)
    centres = [window.centre for window in walk.windows]
    fitted = selr.fit(subject.frame, y="Sleep", u="Age", x=["Pill"], bandwidth=20.0, at=centres, resamples=0)
    np.testing.assert_allclose(walk.curve, fitted.curves["Pill"], atol=1e-6)
    gap = walk.result.null_curves["Pill"].iloc[0]
    for window in [window for window in walk.windows if not window.capped][::7]:
        untreated, treated = (
            np.polyfit(rows["u"], rows["y"], 1, w=np.sqrt(rows["probability"]))
            for _, rows in window.rows.groupby("group")
        )
        np.testing.assert_allclose(treated - untreated, [0, gap], atol=1e-3)


def test_tied_rows_each_count_their_window():
    data = selr.Scenario(60).sample(0).round({"u": 1})
    walk = walk_through(data, y="y", u="u", null="constant", bandwidth=0.5)
    by_row = data["u"].map({window.centre: window.cost for window in walk.windows})
    assert walk.costs["total"].iloc[-1] == pytest.approx(by_row.sum())
    assert by_row.sum() == pytest.approx(walk.result.statistic)


@pytest.mark.parametrize("rows", [{}, {"dependence": "serial"}, {"cluster": "group"}])
def test_each_resample_drawn_has_the_statistic_shown_for_it(rows):
    data = selr.Scenario(40).sample(1).assign(group=np.arange(40) // 2)
    question = {"y": "y", "u": "u", "null": "zero", "bandwidth": 0.5}
    walk = walk_through(data, **question, **rows)
    for resample in walk.resamples[::6]:
        drawn = resample.points.rename("y").reset_index()
        again = selr.selr_test(drawn, **question, exact=True, resamples=0)
        assert resample.statistic == pytest.approx(again.statistic, rel=0.01)
    last = walk.resamples[-1]
    assert last.pvalue == walk.result.pvalue == (1 + last.as_large) / 1000


def test_the_films_end_on_the_tests_own_numbers(sleep):
    subject, walk = sleep
    result = selr.selr_test(subject.frame, y="Sleep", u="Age", bandwidth=17.0, exact=True)
    total = films.total_film(walk, subject.names).to_dict()["frames"][-1]
    assert f"The statistic: {result.statistic:.3g}" in subtitle(total)
    assert sum(total["data"][2]["y"][1::3]) == pytest.approx(result.statistic, rel=1e-3)

    frames = films.bootstrap_film(walk, subject.names).to_dict()["frames"]
    for frame, resample in zip(frames, walk.resamples, strict=True):
        short, reaching = (sum(bars["y"]) for bars in frame["data"][2:4])
        assert (short + reaching, reaching) == (resample.number, resample.as_large)
    assert f"p = {result.pvalue:g}" in subtitle(frames[-1])


def test_a_window_wholly_on_one_side_of_the_null_pays_the_cap():
    data = selr.Scenario(60, {"Intercept": "20*(u>0.5)"}).sample(0)
    subject = subjects.own_data(upload(data))
    walk = subject.walk(0.3)
    place = text.telling_windows(walk)["A capped window"]
    assert walk.windows[place].cost == 1
    assert np.isnan(walk.windows[0].moved)
    assert "no weights at all" in text.window_found(walk.windows[0], subject.names)
    frames = films.reweighting_film(walk, subject.names, place).to_dict()["frames"]
    assert "pays the cap" in subtitle(frames[0])


@pytest.mark.parametrize(("family", "said"), [("gaussian", "toss a coin"), ("binomial", "outcome anew")])
def test_resampling_is_described_as_it_was_done(family, said):
    subject = subjects.own_data(upload(selr.Scenario(30, family=family).sample(0)))
    walk = subject.walk(0.8)
    assert said in text.how_resampled(subject, walk)
    assert (set(walk.resamples[0].points.round(5)) == {0, 1}) == (family == "binomial")


def test_a_large_table_is_thinned_in_its_own_order_and_says_so():
    subject = subjects.own_data(Analysis.start(ExampleSource("seattle")))
    assert len(subject.frame) == subjects.MOST_ROWS and subject.frame.index.is_monotonic_increasing
    assert "A random 300 of the 1,461" in subject.about and "(X) are left out" in subject.about


@pytest.mark.parametrize(
    ("null_is_true", "p", "said"),
    [
        (True, 0.05, "false alarm"),
        (True, 0.3, "right not to"),
        (False, 0.01, "right to"),
        (False, 0.3, "missed"),
    ],
)
def test_the_verdict_is_compared_with_the_truth(sleep, null_is_true, p, said):
    subject, walk = sleep
    walk = replace(walk, result=replace(walk.result, pvalue=p))
    assert said in text.against_truth(replace(subject, null_is_true=null_is_true), walk)


def test_the_steps_lead_to_the_verdict_of_the_public_api(open_page, quick):
    quick.setattr(subjects, "_TRIAL", subjects._TRIAL.with_rows(60))
    quick.setattr(walkthrough, "MOST_WINDOWS", 8)
    app = open_page("learn.py")
    assert "Does the effect of Pill change with Age?" in words(app)
    slider = app.select_slider(key="learn.bandwidth")
    wide = slider.options[-3]
    slider.set_value(wide).run()
    app.button(key="learn.new_sample").click().run()
    bandwidth = float(app.select_slider(key="learn.bandwidth").value)
    assert bandwidth == pytest.approx(float(wide), rel=0.15)
    question = {"y": "Sleep", "u": "Age", "x": ["Pill"], "null": {"Pill": "constant"}}
    result = selr.selr_test(subjects.trial(True, seed=1).frame, **question, bandwidth=bandwidth, exact=True)
    expected = ["The cost is", f"add up to {result.statistic:.3g}", f"(p = {result.pvalue:.2g}"]
    for step, said in zip(STEPS[1:], expected, strict=True):
        app.session_state["step"] = step
        assert said in words(app.run())


def test_my_data_may_have_dates_gaps_and_a_lone_row(open_page):
    data = selr.Scenario(40).sample(0)
    days = np.r_[np.arange(39), 400]
    data = data.assign(u=pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"), y=data["y"].mask(days == 5))
    app = open_page("learn.py", upload(data), state={"learn.data": "My data"})
    for step, said in zip(
        STEPS, ["2020", "2020", "too few rows add nothing", "of 999 resamples"], strict=True
    ):
        app.session_state["step"] = step
        assert said in words(app.run())


def test_my_data_without_columns_says_where_to_choose_them(open_page):
    app = open_page("learn.py", Analysis(ExampleSource("engel")), state={"learn.data": "My data"})
    assert "Data page" in app.error[0].value
    picker = app.selectbox(key="learn.data")
    assert "depart from a straight line in Flipper length" in words(picker.set_value("Real: penguins").run())


@pytest.mark.parametrize(
    ("lesson", "key", "plan", "said"),
    [
        ("A bend in X", "bend", "plan_bend", "With a bend and no change"),
        ("A control", "control", "plan_control", "When only wealth's effect changes"),
        ("Bandwidth", "bandwidth", "plan_bandwidths", "detected most often with bandwidth"),
        ("Wilks' phenomenon", "wilks", "plan_noise", "with heavy tails"),
        ("The F test", "f_test", "plan_noise", "When the noise grows 100-fold"),
        ("Outliers", "outliers", "plan_outliers", "With outliers: the ordinary test"),
    ],
)
def test_one_click_runs_a_lesson(open_page, quick, lesson, key, plan, said):
    quick.setattr(engine, "_POOL_WORTH_SECONDS", math.inf)  # workers take longer to start than this to run
    quick.setattr(lessons, plan, partial(getattr(lessons, plan), replications=20))
    app = open_page("learn.py", state={"part": "Lessons", "lesson": lesson})
    assert app.session_state[f"study.lesson_{key}"].job.wait(120)
    app.session_state["part"] = "Lessons"
    assert said in words(app.run()) and not app.warning


def test_a_lessons_power_is_that_of_the_public_power_study():
    found = lessons.plan_bandwidths(20).run(workers=1)
    for bandwidth in (0.05, 0.8):
        study = selr.power_study(
            lessons.WAVE, null="zero", r=lessons.EFFECT, bandwidth=bandwidth, replications=20, workers=1
        )
        assert found.table.loc[("SELR", str(bandwidth)), "rate"] == study.table["selr"].item()


@pytest.mark.parametrize("laws", [lessons.NOISE_KINDS, lessons.NOISE_GROWTHS])
def test_each_kind_of_noise_is_simulated_under_its_own_name(laws):
    variants = lessons.plan_noise(laws).plan.cells[0].variants
    assert [law for law, _ in variants] == list(laws.values())


def test_outliers_change_only_a_few_rows_of_the_clean_sample():
    clean, wild = (case.with_rows(5000).sample(0, r=0)["y"] for case in lessons.OUTLIER_CASES.values())
    assert set((wild / clean).round(9)) == {1, lessons.WILD_FACTOR}
    assert (wild != clean).mean() == pytest.approx(lessons.WILD_SHARE, abs=0.015)


def detections(rates):
    rows = {
        key: {"rate": rate, "rate_low": rate - 0.05, "rate_high": rate + 0.05} for key, rate in rates.items()
    }
    return lessons.Detections(
        pd.DataFrame.from_dict(rows, orient="index").rename_axis(["case", "method"]), 300, ()
    )


@pytest.mark.parametrize(
    ("robust", "said"), [(0.8, "a clear gain"), (0.55, "too close"), (0.2, "a clear loss")]
)
def test_the_outlier_lesson_reports_whatever_was_found(robust, said):
    rates = dict(zip(lessons.FITS, (0.5, robust), strict=True))
    study = detections({(case, fit): rate for case in lessons.OUTLIER_CASES for fit, rate in rates.items()})
    assert text.outliers_found(study).count(f"robust one in {robust:.0%}, {said}") == 2


def test_the_bandwidth_lesson_reports_whatever_was_found():
    said = text.bandwidths_found(detections({("SELR", "1"): 0.3, ("SELR", "2"): 0.85, ("SELR", "3"): 0.9}))
    assert "bandwidth 3: in 90%" in said and said.endswith("worse with 1 (30%).")
    assert "No other" in text.bandwidths_found(detections({("SELR", "1"): 0.5, ("SELR", "2"): 0.55}))


def test_the_noise_lessons_report_whatever_was_found():
    study = replace(lessons.plan_noise(lessons.NOISE_GROWTHS, 20).run(workers=1), replications=1000)
    level = {f"{test}_rate{end}": 0.05 for test in ("selr", "f_test") for end in ("", "_low", "_high")}
    even = replace(study, table=study.table.assign(**level))
    assert "None differs" in text.wilks_found(even)
    assert "F test is clearly above 5% in none" in text.false_alarms_found(even)
    broken = replace(even, table=even.table.assign(selr_rate_low=[0.03, 0.03, 0.03, 0.2]))
    assert "With grows 100-fold the gap is real" in text.wilks_found(broken)
    assert "SELR is clearly above 5% in 1 of the 3" in text.false_alarms_found(broken)
