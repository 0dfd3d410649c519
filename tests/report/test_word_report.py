import io
import re

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from PIL import Image

import selr_core as selr
from selr_core._report.charts.curve_charts import curve_chart
from selr_core._report.export.document import Document, Table
from selr_core._report.export.picture import draw, picture
from selr_core._report.export.word_file import word_file
from selr_core._report.names import Names
from selr_core._report.presentation import Presentation

ODD = "_$\\frac{$ <b>&amp;"


@pytest.fixture(scope="module")
def result(trial):
    return selr.selr_test(
        trial, y="pressure", u="age", x=["dose"], controls=["sex"], null={"dose": "constant"}, resamples=39
    )


@pytest.fixture(scope="module")
def file(result):
    look = {"labels": {"age": f"Age\x01{ODD}", "dose": "Dose (mg)"}, "size": "column", "greyscale": True}
    return docx.Document(io.BytesIO(selr.word_report(result, title="A trial", figure_title="Dose", **look)))


def chart_of(data, **model):
    curves = selr.fit(data, **model, resamples=39)
    term = curves.curves.columns[-1]
    return curves, curve_chart(curves, term, Names.of_result(curves, curves.curves.columns))


def test_the_word_file_has_the_verdict_numbered_captions_and_methods_in_the_user_s_words(file):
    text = "\n".join(paragraph.text for paragraph in file.paragraphs)
    assert text.startswith("A trial\n") and "Figure 1. Dose. " in text
    assert f"the effect of Dose (mg) on pressure changes with Age\ufffd{ODD}." in text
    assert "We adjusted for sex" in text and f"SELR {selr.__version__}" in text
    for kind, count in ("Figure", len(file.inline_shapes)), ("Table", len(file.tables)):
        assert re.findall(rf"^{kind} (\d+)\.", text, re.MULTILINE) == [str(k + 1) for k in range(count)]


def test_its_tables_hold_the_true_effects(file):
    effects, controls = ([[cell.text for cell in row.cells] for row in t.rows] for t in file.tables[:2])
    assert effects[0][2:] == ["Estimate", "95% CI"] and effects[-1][1] == "Average"
    for _, age, estimate, _ in effects[1:-1]:
        assert float(estimate) == pytest.approx(1 + 0.1 * (float(age) - 20), abs=0.15)
    assert controls[1][0] == "sex (male vs female)" and float(controls[1][1]) == pytest.approx(3, abs=0.1)


def test_its_figures_have_the_size_asked_for_and_no_colour(file):
    assert {round(shape.width.mm) for shape in file.inline_shapes} == {85}
    for part in file.part.package.image_parts:
        pixels = np.asarray(Image.open(io.BytesIO(part.blob)).convert("RGB"))
        assert pixels.shape[1] == pytest.approx(85 / 25.4 * 300, abs=1)
        assert (pixels == pixels[:, :, :1]).all() and pixels.min() < 50


def test_a_table_has_three_rules():
    table = Table("Title", pd.DataFrame({"a": ["1", "2", "3"]}))
    grid = docx.Document(io.BytesIO(word_file(Document("", (table,), (85, 80), "")))).tables[0]
    rules = [[rule.tag.split("}")[1] for rule in row._tr.xpath(".//w:tcBorders/*")] for row in grid.rows]
    assert rules == [["top", "bottom"], [], [], ["bottom"]]


def test_a_picture_shows_the_chart_s_own_numbers_dates_and_text(trial):
    dated = trial.assign(age=pd.Timestamp("2000-01-01") + pd.to_timedelta(100 * trial["age"], unit="D"))
    curves, chart = chart_of(dated, y="pressure", u="age", x=["dose"])
    chart = Presentation(x_label=ODD, y_label="Slope").styled(chart, main=True)
    axes, strip = draw(chart, (160, 90)).axes
    np.testing.assert_allclose(axes.lines[0].get_ydata(), curves.curves["dose"])
    np.testing.assert_allclose(axes.lines[0].get_xdata(), dates.date2num(curves.curves.index))
    assert axes.get_ylim() == pytest.approx(chart.figure.layout.yaxis.range)
    assert sum(bar.get_width() for bar in strip.patches) == pytest.approx(6000, rel=0.02)
    assert (strip.get_xlabel(), axes.get_ylabel()) == (ODD, "Slope")


def test_ratios_keep_their_log_axis(trial):
    _, chart = chart_of(trial.assign(y=np.arange(400) % 5), y="y", u="age", x=["sex"], family="poisson")
    axes = draw(chart, (160, 90)).axes[0]
    assert axes.get_yscale() == "log" and 1 in axes.get_yticks()
    assert np.log10(axes.get_ylim()) == pytest.approx(chart.figure.layout.yaxis.range)


def test_a_character_with_no_font_is_reported(trial):
    _, chart = chart_of(trial, y="pressure", u="age")
    assert picture(chart, (85, 80))[1] == ""
    assert "no font" in picture(Presentation(x_label="\U0010fff0").styled(chart, main=True), (85, 80))[1]


@pytest.mark.parametrize(
    ("look", "message"),
    [
        ({"size": "A3"}, "no figure size"),
        ({"title": 3}, "must be text"),
        ({"labels": ["age"]}, "must map"),
        ({"labels": {"aeg": "Age"}}, "'aeg'"),
        ({"greyscale": "yes"}, "True or False"),
    ],
)
def test_a_look_that_cannot_be_had_is_refused(result, look, message):
    with pytest.raises(selr.InputError, match=message):
        selr.word_report(result, **look)


def test_arabic_is_joined_and_runs_from_right_to_left(trial):
    def drawn(label):
        image = picture(Presentation(x_label=label).styled(chart, main=True), (60, 50))[0]
        return np.asarray(Image.open(io.BytesIO(image)))

    _, chart = chart_of(trial, y="pressure", u="age")
    # Unicode's final, medial and initial shapes of the three letters, forced to run from the left.
    np.testing.assert_array_equal(drawn("\u0633\u0646\u0629"), drawn("\u202d\ufe94\ufee8\ufeb3\u202c"))
