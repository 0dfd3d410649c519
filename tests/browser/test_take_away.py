from pathlib import Path

import pandas as pd
import pytest

VERSION_1 = Path(__file__).parents[1] / "report" / "version_1.json"


def download(page, button, folder):
    with page.expect_download() as started:
        button.click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def named(page, name):
    return page.get_by_role("button", name=name).filter(visible=True).first


def test_the_report_downloads_opens_offline_and_saves_its_charts(page, new_page, expect, tmp_path):
    page.goto("/share?example=engel&resamples=99")
    report = download(page, named(page, "Report"), tmp_path)
    curves = pd.read_csv(download(page, named(page, "Curves as CSV"), tmp_path))
    assert list(curves.columns[:3]) == ["Income", "term", "estimate"]

    reader, errors = new_page(offline=True), []
    reader.on("pageerror", lambda error: errors.append(error))
    reader.goto(report.as_uri())
    expect(reader.locator(".verdict")).to_contain_text("Food spending departs from a straight line in Income")
    expect(reader.locator(".js-plotly-plot")).to_have_count(8)
    expect(reader.locator(".modebar-btn")).to_have_count(0)
    assert download(reader, named(reader, "Save as PNG"), tmp_path).read_bytes().startswith(b"\x89PNG")
    assert "Food spending" in download(reader, named(reader, "Save as SVG"), tmp_path).read_text("utf-8")
    assert not errors


@pytest.mark.slow
def test_a_chart_saves_as_png_and_as_svg(page, in_chart, tmp_path):
    page.goto("/?example=engel&resamples=19")
    camera = in_chart(page, ".modebar-btn")
    assert download(page, camera, tmp_path).read_bytes().startswith(b"\x89PNG")
    page.get_by_test_id("stSidebar").get_by_text("SVG").click()
    page.wait_for_function(
        "document.querySelector('.js-plotly-plot')?._context?.toImageButtonOptions.format == 'svg'"
    )
    assert "Curve of Food spending" in download(page, camera, tmp_path).read_text("utf-8")


def test_an_analysis_saved_with_its_data_reopens_in_a_new_session(new_page, expect, tmp_path):
    def reopen(path):
        page = new_page()
        page.goto("/share?example=engel&resamples=19")
        page.locator("input[type=file]").set_input_files(path)
        methods = page.locator("code", has_text="model of pressure on dose and sex")
        return page, methods.inner_text()

    page, methods = reopen(VERSION_1)
    assert "Epanechnikov kernel and a bandwidth of 25" in methods
    button = named(page, "Save the analysis")
    page.get_by_text("Include the data").click()
    expect(page.get_by_role("button", name="Save the analysis and data").first).to_be_visible()
    assert reopen(download(page, button, tmp_path))[1] == methods
