import json

import pytest

import selr_core as selr
from pages._common.text import escape
from selr_core._analysis.analysis import Analysis, SimulationSource, UploadSource
from selr_core._data.examples import EXAMPLES


@pytest.mark.parametrize("key", EXAMPLES)
def test_every_example_shows_the_core_s_verdict_and_a_curve(open_page, key):
    app, example = open_page("overview.py", key), EXAMPLES[key]
    result = selr.selr_test(example.load(), **example.model, bandwidth="adaptive", resamples=39)
    assert not app.error and example.model["y"] in app.subheader[0].value
    assert any(f"p = {result.pvalue:.2g}" in text.value for text in app.markdown)
    assert app.get("plotly_chart")


def test_picking_an_example_starts_afresh(open_page):
    app = open_page("overview.py", "sunspots", kernel="uniform")
    app.selectbox("overview_example").select("engel").run()
    assert app.session_state["analysis"].kernel == "triweight"
    assert "Food spending" in app.subheader[0].value


@pytest.mark.parametrize("script", ["overview.py", "curves.py", "hypothesis.py", "share.py"])
def test_an_upload_with_no_columns_chosen_points_to_the_data_page(open_page, script):
    app = open_page(script, Analysis(UploadSource("mine.csv", b"a,b\n1,2\n3,4\n")))
    assert "Pick them on the Data page" in [*app.info, *app.error][0].value
    assert not [box for box in app.selectbox if box.key == "overview_example"]


def test_a_simulation_shows_its_true_curve(open_page):
    app = open_page("overview.py", Analysis.start(SimulationSource(selr.Scenario())), resamples=39)
    assert "True curve" in [
        trace["name"] for trace in json.loads(app.get("plotly_chart")[0].proto.spec)["data"]
    ]


def test_what_a_file_leaves_open_is_shown_beside_the_verdict(open_page):
    rows = "".join(
        f"{day:02}/{month:02}/2020,{day * month % 7}\n" for day in range(1, 13) for month in range(1, 13)
    )
    source = UploadSource("visits.csv", f"seen,count\n{rows}".encode())
    app = open_page("overview.py", Analysis(source, y="count", u="seen", resamples=39))
    assert escape(source.table().questions[0].text) in [warning.value for warning in app.warning]
