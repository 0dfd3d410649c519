"""The whole path, with a formula of the user's own and then with an upload. Every page has the same model."""

import io
import re
from urllib.parse import urlencode

import pandas as pd
import pytest

import selr_core as selr
from benchmarks.dashboard import VERDICT

PAGES = ("Test", "Curves", "Null distribution", "Power")
METHOD = {"kernel": "epanechnikov", "weighting": "variance"}
REPLICATIONS = 20


def settle(page, expect):
    expect(page.locator("[data-stale=true]")).to_have_count(0)
    expect(page.locator("[data-test-script-state=notRunning]")).to_have_count(1)


def choose(page, expect, label, option):
    box = page.get_by_role("combobox", name=label)
    settle(page, expect)
    box.click()
    page.get_by_role("option", name=option, exact=True).click()
    expect(box).to_have_value(option)
    settle(page, expect)


def go(page, expect, title):
    page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
    expect(page.get_by_role("heading", name=title, exact=True)).to_be_visible()
    settle(page, expect)


def downloaded(page, button):
    page.get_by_text("The numbers, and the theory").click()
    with page.expect_download() as download:
        page.get_by_role("button", name=button).press("Enter")  # the charts above it are still loading
    return pd.read_csv(io.BytesIO(download.value.path().read_bytes()))


def walk(page, expect, g, summary, titles=PAGES):
    """Sets the method on two pages, and finds it on the others. Gives the bandwidth, and what they show."""
    go(page, expect, "Curves")
    choose(page, expect, "Kernel", "Epanechnikov")
    expect(page.get_by_text("Fit: the paper's local lines.")).to_be_visible()
    go(page, expect, "Test")
    slider = page.get_by_role("slider", name=re.compile("Bandwidth"))
    slider.press("ArrowRight")
    expect(page.get_by_role("combobox", name="Chosen by")).to_have_value("By hand")
    settle(page, expect)
    width = slider.get_attribute("aria-valuetext")
    choose(page, expect, "Errors (G)", g)
    places, found = set(), {}
    for title in titles:
        if title != "Test":
            go(page, expect, title)
        for label, value in (("Errors (G)", g), ("Kernel", "Epanechnikov"), ("Chosen by", "By hand")):
            expect(page.get_by_role("combobox", name=label)).to_have_value(value)
        expect(slider).to_have_attribute("aria-valuetext", width)
        expect(page.locator(".st-key-controls")).to_contain_text(summary)
        expect(page.get_by_role("figure").first).to_be_visible()
        places.add(tuple(page.get_by_role("combobox", name="Kernel").bounding_box().values()))
        if title == "Test":
            found["verdict"] = page.locator(VERDICT).inner_text()
        elif title == "Null distribution":
            page.get_by_text("More settings").click()
            page.get_by_label("Replications", exact=True).fill(str(REPLICATIONS))
            page.keyboard.press("Enter")
            expect(page.get_by_text(f". {REPLICATIONS} replications.")).to_be_visible()
            expect(page.get_by_text("The chi-square's p-value rejects")).to_be_visible()
            settle(page, expect)
            found["null"] = downloaded(page, "Simulated statistics")
        elif title == "Power":
            expect(page.get_by_text("A verdict needs at least")).to_be_visible()
            settle(page, expect)
            found["power"] = downloaded(page, "Power table")
    assert len(places) == 1
    return float(width), found


@pytest.mark.slow
def test_a_formula_of_ones_own(new_page, expect):
    page = new_page(height=720)
    start = {
        "v": 3,
        "scenario": '{"n":100,"coefficients":{"Intercept":"0","x":"1"},"variance":"1","errors":"normal",'
        '"u_law":"uniform","correlation":0,"binary":[]}',
        "resamples": 39,
        "top_up": "false",
        "study": '{"replications":21}',
    }
    page.goto(f"/simulate?{urlencode(start)}")
    page.get_by_role("textbox", name="Effect of x").fill("0.5 + 2u^2")
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("2u%5E2|2u\\^2"))
    settle(page, expect)
    expect(page.get_by_role("figure", name="Effect of x")).to_contain_text("True curve")
    on_screen = [page.locator(VERDICT), page.get_by_role("button", name="New sample")]
    for part in [
        *on_screen,
        *(page.get_by_role("figure", name=n) for n in ("simulated sample", "Effect of x")),
    ]:
        expect(part).to_be_in_viewport(ratio=1)

    width, found = walk(page, expect, "Symmetric errors", "0.5 + 2u^2")
    method = METHOD | {"g": "symmetry", "bandwidth": width, "null": {"x": "constant"}}
    typed = selr.Scenario(100, {"Intercept": "0", "x": "0.5 + 2*u^2"})
    test = selr.selr_test(typed.sample(), y="y", u="u", x=["x"], **method, resamples=39)
    assert f"p = {test.pvalue:.2g}" in found["verdict"]
    # The statistic does not depend on which constant the null's effect is.
    between = selr.Scenario(100, {"Intercept": "0", "x": "r*2*u^2"})
    null = selr.null_study(between, **method, replications=REPLICATIONS, workers=1)
    assert found["null"]["selr"].tolist() == pytest.approx(null.statistics, rel=0.02)
    assert found["power"]["r"].tolist() == [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5]
    assert found["power"]["bandwidth"].tolist() == pytest.approx([width] * 7)


@pytest.mark.slow
def test_an_upload(new_page, expect):
    page = new_page(height=2400)  # scrolling to a list would close it
    data = selr.Scenario(120, {"Intercept": "u", "dose": "3*u"}).sample(5).round(3)
    data = data.rename(columns={"y": "pressure", "u": "age"})
    page.goto("/data?example=engel")
    page.get_by_text("Upload a file").click()
    file = {"name": "clinic.csv", "mimeType": "text/csv", "buffer": data.to_csv(index=False).encode()}
    page.locator("input[type=file]").set_input_files(file)
    expect(page).to_have_url(re.compile(r"/data\?upload=[\w-]+$"))
    page.reload()  # before any column is picked
    expect(page.get_by_text("In use: clinic.csv")).to_be_visible()
    choose(page, expect, "Outcome (Y)", "pressure")
    choose(page, expect, "Moderator (U)", "age")
    page.get_by_role("combobox", name="Effects that may change (X)").click()
    page.get_by_role("option", name="dose").click()
    page.keyboard.press("Escape")
    expect(page.get_by_text("Ready to ask whether the effect")).to_be_visible()
    go(page, expect, "Simulate")
    expect(page.get_by_text("Every page is now working on clinic.csv")).to_be_visible()

    summary, titles = "pressure on dose, along age", ("Test", "Null distribution")
    width, found = walk(page, expect, "Robust: outliers count for less", summary, titles)
    method, null = METHOD | {"g": "robust", "bandwidth": width}, {"dose": "constant"}
    model = {"y": "pressure", "u": "age", "x": ["dose"]}
    assert f"p = {selr.selr_test(data, **model, **method, null=null).pvalue:.2g}" in found["verdict"]
    fitted = selr.scenario_from_fit(selr.fit(data, **model, **method, resamples=0), null)
    study = selr.null_study(fitted, **method, null=null, replications=REPLICATIONS, workers=1)
    assert found["null"]["selr"].tolist() == pytest.approx(study.statistics)
