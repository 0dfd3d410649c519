from urllib.parse import parse_qsl, urlsplit

import pytest

import selr_core as selr
from selr_core._analysis import runs
from selr_core._analysis.analysis import Analysis, ExampleSource, UploadSource
from selr_core._analysis.formats.links import from_query
from selr_core._analysis.formats.saved_file import save
from selr_core._data.examples import EXAMPLES

CSV = selr.Scenario().sample(0).to_csv(index=False).encode()
UPLOAD = Analysis(UploadSource("mine.csv", CSV), y="y", u="u", kernel="uniform", resamples=39)


@pytest.mark.parametrize("key", ["seattle", "us_macro", "election"])
def test_an_example_has_methods_a_script_and_a_link(open_page, key):
    app = open_page("share.py", key)
    methods, script, link = (block.value for block in app.code)
    assert not app.error and EXAMPLES[key].model["u"] in methods and "Fan, J." in methods
    assert f"load_example({key!r})" in script
    assert (
        from_query(dict(parse_qsl(urlsplit(link).query, keep_blank_values=True)))
        == app.session_state["analysis"]
    )


def test_an_upload_has_no_link_and_keeps_its_data_out_unless_asked(open_page):
    app = open_page("share.py", UPLOAD)
    assert len(app.code) == 2 and list(app.query_params) == ["upload"]
    assert app.checkbox("include_data").value is False


def test_a_damaged_file_leaves_the_open_analysis_alone(open_page):
    app = open_page("share.py")
    before = app.session_state["analysis"]
    app.file_uploader[0].upload("old.json", save(UPLOAD, include_data=True)[:500]).run()
    assert "cut short" in app.error[0].value and app.session_state["analysis"] == before


@pytest.mark.parametrize(
    ("content", "kind", "words"),
    [
        (CSV, "success", "Opened the analysis of mine.csv"),
        (CSV + b"1,0.5\n", "warning", "not the same as the file first analysed"),
        (b"a,b\n1,2\n", "error", "uses the column 'y'"),
    ],
    ids=["same", "changed", "another"],
)
def test_a_file_saved_without_data_asks_for_them_and_checks_them(open_page, content, kind, words):
    app = open_page("share.py")
    app.file_uploader[0].upload("saved.json", save(UPLOAD, include_data=False)).run()
    assert "Add the file mine.csv" in app.info[0].value
    app.file_uploader[1].upload("mine.csv", content).run()
    assert words in getattr(app, kind)[0].value
    assert app.session_state["analysis"].kernel == ("triweight" if kind == "error" else "uniform")


def test_labels_and_remedies_reach_the_methods_text(open_page):
    app = open_page("share.py", UPLOAD.remedied("outliers", g="robust"), {"look": True})
    assert "After a first result had been seen, a robust fit" in app.code[0].value
    app.text_input("look.column.u").set_value("Age in years").run()
    assert "Age in years" in app.code[0].value and "u='u'" in app.code[1].value


def test_a_reopened_analysis_says_if_its_p_value_has_changed(open_page):
    analysis = Analysis.start(ExampleSource("engel")).changed(resamples=39, top_up=False)
    today = runs.known_pvalue(analysis)
    for pvalue in (today, 0.987):
        app = open_page("share.py", "penguins")
        content = save(analysis, include_data=False, pvalue=pvalue)
        app.file_uploader[0].set_value(("a.json", content, "application/json")).run()
        said = [warning.value for warning in app.warning if "was saved" in warning.value]
        assert len(said) == (pvalue != today) and all("0.987" in text for text in said)
