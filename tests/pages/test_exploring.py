"""The list of analyses, undoing, and the Explore page."""

import io
from urllib.parse import parse_qsl, urlencode

import docx
import numpy as np
import pandas as pd
import pytest

import selr_core as selr
from selr_core._analysis import exploring, history, runs
from selr_core._analysis.analysis import Analysis, UploadSource
from selr_core._analysis.formats.links import from_query, to_query
from selr_core._analysis.formats.saved_file import reopen, save
from selr_core._analysis.reports import analysis_word_report
from selr_core._analysis.script import python_script
from selr_core._report.presentation import Presentation


@pytest.fixture
def survey():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"age": rng.uniform(20, 70, 200), "wave": np.arange(200) % 5, "x": rng.normal(size=200)}
    )
    data["site"] = rng.choice(["Oslo", "Rome"], 200)
    for item in ("q1", "q2"):
        data[item] = 2 * data.x * (data.site == "Rome") + rng.normal(size=200)
    steps = selr.Preparation(scales=[("score", ["q1", "q2"], [], "mean", 2)])
    source = UploadSource("survey.csv", data.to_csv(index=False).encode())
    return Analysis.start(source).changed(
        preparation=steps, y="score", u="age", x=["x"], resamples=59, top_up=False
    )


def click(app, label, place=0):
    return [button for button in app.button if button.label == label][place].click().run()


def test_analyses_accumulate_and_can_be_compared_restored_removed_and_undone(open_page, survey):
    app = open_page("hypothesis.py", survey)

    def now():
        return app.session_state["analysis"]

    app.selectbox("y").select("q1").run()
    app.selectbox("kernel").select("uniform").run()  # another method, and so no new entry
    assert [entry.title for entry in now().notebook.entries] == [
        "score on x, along age",
        "q1 on x, along age",
    ]
    assert "score on x, along age" in click(app, "Compare").get("plotly_chart")[0].proto.spec
    click(app, "Restore")
    assert now() == survey
    click(app, "Remove")
    assert (len(now().notebook.entries), len(now().notebook.asked)) == (1, 2)
    assert len(click(app, "Undo").session_state["analysis"].notebook.entries) == 2
    assert (click(app, "Undo").session_state["analysis"].y, now().kernel) == ("q1", "uniform")
    saved = reopen(save(now(), include_data=True))
    assert saved.on(saved.data).notebook == now().notebook


def test_a_number_with_few_values_can_be_levels_on_every_page(open_page, survey):
    app = open_page("hypothesis.py", survey, {"test_tab": "Evidence"}, u="wave", bandwidth_method="cv")
    analysis = app.toggle("by_level").set_value(True).run().session_state["analysis"]
    assert not app.error and list(runs.run_fit(analysis).curves.index) == list("01234")
    assert "'levels')" in python_script(analysis)
    for page, state in (("curves.py", {}), ("hypothesis.py", {"test_tab": "Errors"}), ("share.py", {})):
        assert not open_page(page, analysis, state).error


def test_a_screen_s_adjusted_p_value_and_the_list_reach_one_word_file(open_page, survey):
    listed = open_page("hypothesis.py", survey).session_state["analysis"]
    app = click(open_page("explore.py", listed), "Try 3 moderators")
    assert app.subheader[0].value.startswith("Of 3 moderators tried, it depends on site")
    assert any("parts of the outcome: 'q1', 'q2'" in caption.value for caption in app.caption)
    analysis = app.session_state["analysis"]
    gallery = exploring.run_screen(analysis, exploring.candidates(analysis), None, lambda _: None)
    opened = exploring.opened(analysis, gallery, "site").changed(presentation=Presentation(appendix=False))
    opened = opened.changed(notebook=type(opened.notebook)(**vars(opened.notebook) | {"reported": True}))
    document = docx.Document(io.BytesIO(analysis_word_report(opened)))
    text = " ".join(paragraph.text for paragraph in document.paragraphs)
    adjusted = gallery.table.pvalue_adjusted["site"]
    assert (
        "screen of 3 moderators. Allowing for them all, by Westfall and Young's step-down method, p = "
        f"{adjusted:.2g}" in text
    )
    assert (
        "In all, 3 questions were asked" in text
        and "Figure 2 shows" in text
        and len(document.inline_shapes) == 2
    )
    assert opened.changed(u="age").screened is None


def test_an_example_s_address_holds_its_list(open_page):
    app = open_page("hypothesis.py", "penguins")
    analysis = app.selectbox("u").select("Island").run().session_state["analysis"]
    linked = from_query(dict(parse_qsl(urlencode(to_query(analysis)), keep_blank_values=True)))
    assert linked.notebook == analysis.notebook
    assert history.restored(linked, history.others(linked)[0]).u == "Flipper length"
