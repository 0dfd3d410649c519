"""Files and links that the first release wrote. Each must keep meaning the same call of the public API.

People hold these, so never edit one to make a test pass.
"""

from pathlib import Path
from urllib.parse import parse_qs, parse_qsl

import numpy as np
import pandas as pd
import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

import selr_core as selr
from selr_core._analysis import runs
from selr_core._analysis.formats.links import from_query
from selr_core._analysis.formats.saved_file import reopen

SHELL = Path(__file__).parents[2] / "pages" / "_shell.py"
# The second release, 6a9f1aa, has the same.
ROUTES = {"", "data", "curves", "test", "share", "learn", "null_distribution", "power", "paper"}
MACRO_LINK = (
    "v=1&example=us_macro&y=Change+in+unemployment&u=Date&x=%5B%22GDP+growth%22%5D&intercept=true&dependence="
    "serial&null=%7B%22GDP+growth%22%3A%22constant%22%7D&g=median&bandwidth_method=cv&resamples=39"
)
SIMULATION_LINK = (
    "v=1&scenario=%7B%22n%22%3A120%2C%22coefficients%22%3A%7B%22Intercept%22%3A%22u%22%2C%22x%22%3A%221%2Br%2A"
    "u%22%7D%2C%22variance%22%3A%221%22%2C%22errors%22%3A%22t%22%2C%22u_law%22%3A%22uniform%22%2C%22correlatio"
    "n%22%3A0.0%2C%22binary%22%3A%5B%5D%7D&sample_seed=3&r=0.5&y=y&u=u&x=%5B%22x%22%5D&intercept=true&dependen"
    "ce=&test=symmetry&null=%7B%7D&resamples=39"
)


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    """Skips starting workers, and Streamlit's scan of every installed package."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setattr(
        "streamlit.components.v2.manifest_scanner.scan_component_manifests", lambda *_, **__: []
    )


def example(key, **arguments):
    return lambda: selr.selr_test(selr.load_example(key), resamples=39, weighting="variance", **arguments)


def simulation():
    data = selr.Scenario(120, {"Intercept": "u", "x": "1+r*u"}, errors="t").sample(seed=3, r=0.5)
    return selr.moment_test(data, y="y", u="u", x=["x"], resamples=39)


macro = example(
    "us_macro",
    y="Change in unemployment",
    u="Date",
    x=["GDP growth"],
    null={"GDP growth": "constant"},
    dependence="serial",
    g="median",
    bandwidth="cv",
)
LINKS = {
    MACRO_LINK: macro,
    SIMULATION_LINK: simulation,
    # What a link leaves unsaid is version 1's default, or the model that its example suggested then.
    "example=seattle&resamples=39": example(
        "seattle",
        y="Top temperature",
        u="Day of year",
        x=["Rain"],
        null={"Rain": "constant"},
        dependence="serial",
    ),
    "v=1&example=engel&bandwidth=300&kernel=uniform&resamples=39": example(
        "engel", y="Food spending", u="Income", null="linear", bandwidth=300, kernel="uniform"
    ),
}


def assert_same_test(analysis, expected):
    found = runs.run_test(analysis)
    assert (found.bandwidth, found.statistic) == pytest.approx((expected.bandwidth, expected.statistic))
    np.testing.assert_allclose(found.null_statistics, expected.null_statistics)


@pytest.mark.parametrize("link", LINKS, ids=range(len(LINKS)))
def test_a_link_runs_the_same_test(link):
    assert_same_test(from_query(dict(parse_qsl(link, keep_blank_values=True))), LINKS[link]())


@pytest.mark.parametrize(("name", "call"), [("example", macro), ("simulation", simulation)])
def test_a_saved_file_runs_the_same_test(name, call):
    saved = reopen((Path(__file__).parent / f"version_1_{name}.json").read_bytes())
    assert_same_test(saved.on(saved.data), call())


def study_of(page, key, link):
    app = AppTest.from_file(SHELL, default_timeout=120).switch_page(page)
    app.query_params.update(parse_qs(link))
    job = app.run().session_state[f"study.{key}"].job
    assert job.wait(120)
    return job.result()


def test_a_null_study_link_keeps_the_defaults_that_it_left_unsaid():
    found = study_of("null_distribution.py", "null_study", "n=60&replications=20&g=robust&g_setting=2")
    expected = selr.null_study(
        selr.Scenario(60, {"Intercept": "r*(u-0.5)"}),
        null="zero",
        g=selr.Robust(2),
        variances=["1 + 100*u^2", "exp(12*u)"],
        replications=20,
        workers=1,
    )
    pd.testing.assert_frame_equal(found.samples, expected.samples)


def test_a_power_link_keeps_the_defaults_that_it_left_unsaid():
    link = "curve=Intercept:0&curve=dose:1%2Br*u&null=dose:constant&errors=t&r=2&n=60&replications=20"
    found = study_of("power.py", "power_study", link).table
    scenario = selr.Scenario(60, {"Intercept": "0", "dose": "1+r*u"}, "1 + 100*u^2", "t")
    expected = selr.power_study(scenario, null={"dose": "constant"}, r=2, replications=20, workers=1).table
    pd.testing.assert_series_equal(found.iloc[-1], expected.iloc[-1], check_names=False)


def test_every_page_keeps_its_address(monkeypatch):
    found = set()

    def note_and_stop(sections, **_):
        found.update(page.url_path for pages in sections.values() for page in pages)
        st.stop()

    monkeypatch.setattr(st, "navigation", note_and_stop)
    AppTest.from_file(SHELL, default_timeout=120).run()
    assert found >= ROUTES
