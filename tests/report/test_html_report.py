import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import selr_core as selr
from selr_core._analysis.analysis import Analysis, UploadSource
from selr_core._analysis.reports import analysis_report

MARKUP = '</script><img src="x.png"> $a$ & <b>'


class Report(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.figures, self.text, self.references = [], {}, "", []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append(tag)
        self.references += [attributes[name] for name in ("src", "href") if name in attributes]
        if "data-figure" in attributes:
            self.figures[attributes["data-name"]] = json.loads(attributes["data-figure"])

    def handle_data(self, data):
        if self.tags and self.cdata_elem is None:
            self.text += data


def test_a_test_report_has_the_verdict_charts_data_and_settings(trial, model):
    result = selr.selr_test(trial, **model, null={"dose": "constant"})
    report = Report(selr.html_report(result))
    assert "Strong evidence that the effect of dose on pressure changes with age" in report.text
    for fact in (f"{result.statistic:.5g}", f"male ({(trial.sex == 'male').sum()})", "Triweight", "Fan, J."):
        assert fact in report.text
    assert {"selr-outcome-1", "selr-curve-2", "selr-curve-3", "selr-bootstrap", "selr-evidence"} <= set(
        report.figures
    )
    assert report.references == []


def test_a_fit_report_has_curves_and_no_verdict(trial, model):
    report = Report(selr.html_report(selr.fit(trial, **model, at=[30, 50])))
    assert "selr-curve-2" in report.figures and "selr-bootstrap" not in report.figures
    assert "evidence" not in report.text


@pytest.mark.parametrize(
    ("function", "settings", "expected"),
    [
        (selr.selr_test, {"resamples": 0}, "No verdict without resamples"),
        (selr.selr_test, {"bandwidth": "multiscale", "resamples": 39}, "multi-scale"),
        (selr.selr_test, {"null": {"dose": "a + b*u"}, "bandwidth": "cv"}, "chosen by cross-validation"),
        (selr.selr_test, {"intercept": False, "x": ["sex"]}, "Baseline for sex (female)"),
        (selr.selr_test, {"x": ["age"], "null": {"age": "zero"}}, "No data can answer this"),
        (selr.moment_test, {"x": [], "resamples": 19}, "Are the errors symmetric?"),
        (selr.fit, {"resamples": 0, "x": "dose"}, "Effect of dose"),
    ],
)
def test_every_kind_of_result_has_a_report(trial, model, function, settings, expected):
    page = selr.html_report(function(trial, **{**model, "resamples": 19, **settings}))
    assert expected in page and " nan" not in Report(page).text


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: pd.Timestamp("2020-01-01", tz="Europe/Oslo") + days,
        lambda days: (pd.Timestamp("2020-01-01") + days).dt.date,
        lambda days: (pd.Timestamp("2020-01-01") + days).dt.to_period("D"),
        lambda days: days,
        lambda days: days.dt.days.astype("Int64"),
    ],
)
def test_every_kind_of_index_that_the_core_takes_has_a_report(trial, model, convert):
    data = trial.assign(age=convert(pd.to_timedelta(trial["age"], unit="D")))
    report = Report(selr.html_report(selr.selr_test(data, **{**model, "resamples": 19}, null={"dose": "2"})))
    assert "higher than hypothesised" in report.text


def test_numbered_columns_have_a_report(trial):
    result = selr.selr_test(trial.set_axis(range(4), axis=1), y=0, u=1, x=[2, 3], resamples=19)
    assert "3 (male vs female)" in Report(selr.html_report(result)).text


def test_users_text_stays_text(trial):
    y, u, x = (f"{role}{MARKUP}" for role in "yux")
    data = pd.DataFrame({y: trial["pressure"], u: trial["age"], x: trial["sex"] + MARKUP})
    report = Report(selr.html_report(selr.selr_test(data, y=y, u=u, x=[x], resamples=19)))
    assert "img" not in report.tags and "b" not in report.tags and report.tags.count("script") == 2
    assert y in report.text
    assert "<img" not in json.dumps(report.figures) and "$" not in json.dumps(report.figures)


def test_large_data_are_sampled_and_the_report_says_so():
    data = selr.Scenario(n=30_000).sample(0)
    report = Report(selr.html_report(selr.fit(data, y="y", u="u", resamples=0)))
    assert "A random 2,000 of 30,000 points are drawn." in report.text
    assert len(json.dumps(report.figures)) < 500_000


def test_the_dashboard_s_report_names_the_file_and_its_doubts(trial):
    dates = [f"{day:02}/{month:02}/2020" for day, month in np.random.default_rng(0).integers(1, 13, (400, 2))]
    source = UploadSource("visits.csv", trial.assign(seen=dates).to_csv(index=False).encode())
    (question,) = source.table().questions
    report = Report(analysis_report(Analysis(source, y="pressure", u="seen", resamples=19)))
    assert "visits.csv, 400 rows" in report.text
    assert report.text.index(question.text) < report.text.index("Estimates at chosen")


def test_anything_else_is_refused(trial):
    with pytest.raises(selr.InputError, match="takes the result of"):
        selr.html_report(trial)
