"""The Data page without a browser: what each control does to the analysis, and what a failure leaves."""

import datetime
import io
from pathlib import Path

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from selr_core import load_example
from selr_core._analysis.analysis import Analysis, ExampleSource
from selr_core._analysis.formats.saved_file import reopen, save
from selr_core._analysis.script import python_script
from selr_core._data.preparation import Preparation

SHELL = Path(__file__).parents[2] / "pages" / "_shell.py"
PENGUINS = load_example("penguins")
CSV = PENGUINS.to_csv(index=False).encode()


@pytest.fixture
def app():
    app = AppTest.from_file(SHELL, default_timeout=60)
    # An analysis without columns spares the opening page a test, and the example is put back after it.
    app.session_state["analysis"] = Analysis(ExampleSource("seattle"))
    app.run().session_state["analysis"] = Analysis.start(ExampleSource("seattle"))
    return app.switch_page("data.py").run()


def analysis(app):
    assert not app.exception
    return app.session_state["analysis"]


def choose(app, way):
    app.button_group(key="data.way_picker").set_value(way).run()


def upload(app, content, name="birds.csv"):
    if not app.file_uploader:
        choose(app, "Upload a file")
    app.file_uploader(key="data.file").set_value((name, content, "application/octet-stream")).run()


def press(app, label):
    (button,) = [button for button in app.button if button.label.replace("\\", "").startswith(label)]
    button.click().run()


def set_model(app, y="Body mass", u="Flipper length", x=("Sex",)):
    app.selectbox(key="y").set_value(y).run()
    app.selectbox(key="u").set_value(u).run()
    app.multiselect(key="x").set_value(list(x)).run()


def test_an_upload_and_its_choices_outlast_other_sources_and_a_bad_file(app):
    upload(app, CSV)
    set_model(app)
    assert "on 333 rows" in app.success[0].value
    mine = analysis(app)

    choose(app, "Example")
    app.selectbox(key="data.example").set_value("engel").run()
    assert analysis(app).y == "Food spending"
    choose(app, "Upload a file")
    assert analysis(app) == mine

    upload(app, b"%PDF-1.7", "paper.pdf")
    assert "is a PDF" in app.error[0].value
    assert analysis(app) == mine
    press(app, "Go back")
    assert app.success and not app.error


def test_choosing_the_outcome_moves_nothing_in_the_list_of_effects(app):
    upload(app, CSV)
    before = app.multiselect(key="x").options
    set_model(app, x=["Body mass"])
    assert app.multiselect(key="x").options == before
    assert "is the outcome Y" in app.error[0].value.replace("\\", "")


def test_an_upload_outlasts_an_immediate_look_at_the_simulator(app):
    upload(app, CSV)
    choose(app, "Simulate")
    choose(app, "Upload a file")
    assert analysis(app).source.title == "birds.csv"


def test_a_corrected_file_keeps_the_model_and_another_file_does_not(app):
    upload(app, CSV)
    set_model(app)
    upload(app, PENGUINS.drop(columns="Sex").to_csv(index=False).encode())
    assert (analysis(app).y, analysis(app).x) == ("Body mass", ())
    assert "'Sex'" in app.toast[0].value
    upload(app, CSV, "other.csv")
    assert analysis(app).y is None


def test_a_file_that_is_refused_can_be_read_another_way(app):
    upload(app, b"a,b:c\n1,5:2\n3,5:4,5\n6,5:7\n8,5:9\n")
    assert "Row 3 has 3 cells" in app.error[0].value
    app.selectbox(key="data.separator").set_value(":").run()
    assert analysis(app).frame().to_dict("list") == {"a,b": [1.5, 3.5, 6.5, 8.5], "c": [2, 4.5, 7, 9]}


def test_pasted_cells_with_one_click_answers(app):
    choose(app, "Paste cells")
    app.text_area(key="data.pasted").set_value("day\tlevel\n03/04/2020\t1.5\n05/06/2020\t<0.5\n07/08/2020\t2")
    press(app, "Use these cells")
    assert len(app.warning) == 2
    press(app, "4 March 2020")
    press(app, "Treat 1 cell as missing")
    frame = analysis(app).frame()
    assert (frame["day"].dt.month.tolist(), frame["level"].sum()) == ([3, 5, 7], 3.5)
    assert not app.warning
    press(app, "Reset to automatic")
    assert len(app.warning) == 2


def test_sheets_types_and_missing_codes(app):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as book:
        PENGUINS.head(40).to_excel(book, sheet_name="Birds", index=False)
        pd.DataFrame({"p": [1, 2], "q": [3, -200]}).to_excel(book, sheet_name="Other", index=False)
    upload(app, buffer.getvalue(), "book.xlsx")
    app.selectbox(key="data.column").set_value("Year").run()
    app.selectbox(key="data.type").set_value("category").run()
    app.text_input(key="data.missing").set_value("-200; 3750").run()
    frame = analysis(app).frame()
    assert frame["Year"].dtype == "category" and pd.isna(frame["Body mass"][0])
    app.selectbox(key="data.sheet").set_value("Other").run()
    assert analysis(app).frame().sum().to_dict() == {"p": 3, "q": 3}


def test_another_header_row_lets_go_of_settings_for_the_old_names(app):
    upload(app, b"a,b\n1,2\n3,4\n")
    app.selectbox(key="data.type").set_value("category").run()
    app.number_input(key="data.header_row").set_value(0).run()
    assert list(analysis(app).frame()) == ["Column 1", "Column 2"]


def test_steps_are_added_refused_and_removed(app):
    start = analysis(app)
    app.selectbox(key="data.transformed").set_value("Top temperature").run()
    press(app, "Add transform")
    assert "zero or below" in app.error[0].value
    assert analysis(app) == start

    app.selectbox(key="data.transform").set_value("standardise").run()
    press(app, "Add transform")
    app.selectbox(key="data.lagged").set_value("z(Top temperature)").run()
    press(app, "Add lag")
    app.date_input[0].set_value(datetime.date(2015, 1, 1))
    press(app, "Add filter")
    app.multiselect(key="x").select("z(Top temperature) lag 1").run()
    assert analysis(app).y == "z(Top temperature)"
    assert "on 365 rows" in app.success[0].value

    app.button(key="data.remove.1").click().run()  # the transform, which takes its lag along
    press(app, "Only rows where")
    assert analysis(app) == start


def test_reference_level_and_dependence(app):
    app.selectbox(key="data.reference.Rain").set_value("wet").run()
    assert analysis(app).preparation == Preparation(reference={"Rain": "wet"})
    assert "compared with 'wet'" in app.success[0].value
    app.multiselect(key="cluster").set_value(["Day of year"]).run()
    assert (analysis(app).cluster, analysis(app).dependence) == ("Day of year", None)


def test_a_model_that_cannot_be_fitted_is_explained_and_kept(app):
    upload(app, PENGUINS.assign(Ring=[f"N{row}" for row in PENGUINS.index]).to_csv(index=False).encode())
    set_model(app, x=["Ring"])
    assert "identifier" in app.error[0].value
    assert analysis(app).x == ("Ring",)


def test_new_columns_are_added_saved_and_scripted(app, monkeypatch):
    exports = Path(__file__).with_name("exports")
    upload(app, (exports / "wide_repeated.csv").read_bytes(), "wide_repeated.csv")
    app.text_input(key="data.stack_index").set_value("week")
    press(app, "Stack")
    assert (analysis(app).y, analysis(app).u, analysis(app).cluster) == ("value", "week", "source row")
    app.multiselect(key="x").select("arm").run()
    app.text_input(key="data.recode.arm.a").set_value("0")
    app.text_input(key="data.recode.arm.b").set_value("0,5")
    press(app, "Add recode")
    app.text_input(key="data.formula").set_value("week * [recoded(arm)]")
    press(app, "Add formula")
    app.selectbox(key="data.filled").set_value("value").run()
    press(app, "Fill down")
    mine = analysis(app)
    assert (mine.y, mine.x) == ("filled(value)", ("recoded(arm)",))
    assert mine.frame()["week * [recoded(arm)]"].max() == 4

    saved = reopen(save(mine, include_data=True))
    assert saved.on(saved.data) == mine
    monkeypatch.chdir(exports)
    loading, names = python_script(mine).partition("model = ")[0], {}
    exec(loading, names)
    pd.testing.assert_frame_equal(names["data"], mine.frame())

    press(app, "value: 8 columns stacked")
    assert analysis(app).preparation.recodes and analysis(app).frame().shape == (150, 11)


def test_either_of_two_tables_can_be_chosen_and_is_saved(app):
    upload(app, (Path(__file__).with_name("exports") / "fitbit_sections.csv").read_bytes())
    press(app, "Rows 64 to 125")
    assert "Steps" in analysis(app).frame()
    assert reopen(save(analysis(app), include_data=True)).data.options.table == 2
    app.selectbox(key="data.table_picker").set_value(1).run()
    assert "BMI" in analysis(app).frame()
