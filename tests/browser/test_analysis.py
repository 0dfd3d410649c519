import json
import re
from urllib.parse import urlencode

import pytest

import selr_core as selr
from selr_core._analysis.analysis import Analysis, UploadSource
from selr_core._analysis.formats.saved_file import save

VERDICT = ".st-key-verdict"


def go_to(page, title):
    page.get_by_test_id("stSidebarNav").get_by_role("link", name=re.compile(f"{title}$")).click()
    page.get_by_role("heading", name=title, exact=True).wait_for()


def test_a_laptop_s_screen_holds_the_verdict_the_curve_and_their_controls(new_page, expect):
    page = new_page(height=720)
    page.goto("/")
    expect(page.locator(VERDICT)).to_contain_text(
        "evidence that the effect of Rain on Top temperature changes"
    )
    result = [page.locator(VERDICT), page.get_by_role("figure").first]
    controls = [page.get_by_role("combobox", name=name) for name in ("Errors (G)", "Kernel")]
    for part in (*result, *controls, page.get_by_test_id("stSlider")):
        expect(part).to_be_in_viewport(ratio=1)
    expect(page.get_by_test_id("stAlert")).to_have_count(0)
    page.get_by_text("More settings").click()
    page.get_by_role("spinbutton", name="Seed").click()
    for part in result:
        expect(part).to_be_in_viewport(ratio=1)


def test_an_upload_survives_a_reload_and_back_but_its_address_opens_nothing_elsewhere(page, new_page, expect):
    source = UploadSource("mine.csv", selr.Scenario().sample(0).to_csv(index=False).encode())
    saved = save(Analysis(source, y="y", u="u", kernel="uniform", resamples=39), include_data=True)
    page.goto("/share?example=engel&resamples=19")
    page.locator("input[type=file]").set_input_files(
        {"name": "a.json", "mimeType": "text/json", "buffer": saved}
    )
    page.get_by_role("link", name="See its verdict").click()
    expect(page).to_have_url(re.compile(r"/test\?upload="))
    address = page.url
    page.reload()
    expect(page.locator(VERDICT)).to_contain_text("y changes with u")
    assert page.url == address
    expect(page.get_by_role("combobox", name="Kernel")).to_have_value("Uniform")

    other = new_page()
    other.goto(page.url)
    expect(other.get_by_test_id("stAlert")).to_contain_text("The uploaded data are gone")
    expect(other.locator(VERDICT)).to_have_count(0)
    # Streamlit may give a page two entries in the history: one before its address is written, and one after.
    for _ in range(2):
        if "/share" not in page.url:
            page.go_back()
            expect(page).to_have_url(re.compile(r"\?upload="))
    expect(page.get_by_text("Include the data")).to_be_visible()


@pytest.mark.slow
def test_choices_survive_a_page_switch_and_a_reload(page, expect):
    page.goto("/curves?example=engel&resamples=99")
    page.get_by_role("heading", name="Curves").wait_for()
    page.get_by_role("figure").first.wait_for()
    page.get_by_role("slider").press("ArrowRight")
    expect(page).to_have_url(re.compile("bandwidth_method=manual"))
    width = page.get_by_test_id("stSliderThumbValue").inner_text()
    go_to(page, "Test")
    page.get_by_role("combobox", name="Your question").click()
    page.get_by_role("option", name="Does Food spending change with Income?").click()
    expect(page.locator(VERDICT)).to_contain_text("Food spending changes with Income")
    go_to(page, "Data")
    go_to(page, "Test")
    expect(page).to_have_url(re.compile("/test.*constant"))
    for reload in (False, True):
        if reload:
            page.reload()
        expect(page.locator(VERDICT)).to_contain_text("Food spending changes with Income")
        expect(page.get_by_test_id("stSliderThumbValue")).to_have_text(width)


@pytest.mark.slow
def test_a_link_opened_cold_gives_the_same_verdict_on_a_dark_phone(page, new_page, expect, in_chart):
    scenario = selr.Scenario(coefficients={"Intercept": "1", "dose": "r*u"})
    query = {
        "scenario": json.dumps(vars(scenario)),
        "r": 0.4,
        "sample_seed": 5,
        "resamples": 99,
        "bandwidth": 0.3,
    }
    page.goto(f"/share?{urlencode(query)}")
    link = page.locator(".st-key-link code").inner_text()
    model = {"y": "y", "u": "u", "x": ["dose"], "null": {"dose": "constant"}, "weighting": "variance"}
    result = selr.selr_test(scenario.sample(5, 0.4), **model, resamples=99, bandwidth=0.3)

    phone = new_page(width=400, color_scheme="dark")
    phone.goto(link)
    expect(phone.locator(VERDICT)).to_contain_text(f"gives p = {result.pvalue:g}")
    expect(in_chart(phone, ".legendtext", "True curve")).to_be_visible()
    assert phone.get_by_test_id("stMain").evaluate("main => main.scrollWidth") <= 400


@pytest.mark.slow
def test_markup_in_column_names_stays_text(page, expect, in_chart):
    y, u, x = (
        "![y](y.png) **$a$** :smile: -> <b>b</b>",
        ":material/home: www.example.com _u_",
        "1. :red[x] `x` &lt;",
    )
    data = selr.Scenario(coefficients={"Intercept": "1", "x": "u"}).sample(0).set_axis([y, u, x], axis=1)
    source = UploadSource("names.csv", data.to_csv(index=False).encode())
    saved = save(Analysis(source, y=y, u=u, x=(x,), resamples=39), include_data=True)
    page.goto("/share?example=engel&resamples=19")
    page.locator("input[type=file]").set_input_files(
        {"name": "a.json", "mimeType": "text/json", "buffer": saved}
    )
    page.get_by_role("link", name="See its verdict").click()
    in_chart(page, ".xtitle").wait_for()
    assert f"effect of {x} on {y} changes with {u}" in page.locator(VERDICT).inner_text().replace(
        "\u2060", ""
    )
    expect(in_chart(page, ".xtitle")).to_have_text(u)
    expect(page.get_by_test_id("stMain").locator("img, code, .katex, a[href*='example.com']")).to_have_count(
        0
    )
