import re

import numpy as np
import pytest

import selr_core as selr
from selr_core._learn.subjects import trial


@pytest.mark.slow
def test_a_newcomer_drags_a_window_plays_the_bootstrap_and_opens_a_lesson(page, expect, in_chart):
    subject = trial(fades=True, seed=0)
    question = {"y": "Sleep", "u": "Age", "x": ["Pill"], "null": {"Pill": "constant"}}
    result = selr.selr_test(subject.frame, **question, bandwidth=subject.bandwidths()[1], exact=True)
    subtitle = in_chart(page, ".annotation-text")

    def drag_to(share):
        in_chart(page, ".slider-grip-rect").hover()
        rail = in_chart(page, ".slider-rail-touch-rect").bounding_box()
        page.mouse.down()
        page.mouse.move(rail["x"] + share * rail["width"], rail["y"], steps=3)

    page.goto("/learn?step=3+Add+the+costs")
    expect(subtitle).to_contain_text("Total so far")
    drag_to(1)
    expect(subtitle).to_contain_text(f"The statistic: {result.statistic:.3g}")  # before letting go
    page.mouse.up()

    page.get_by_text("4 Compare with chance").click()
    expect(subtitle).to_contain_text("Resample 1:")
    drag_to(0.85)  # the whole film lasts 12 seconds
    page.mouse.up()
    expect(subtitle).to_contain_text(re.compile(r"Resample \d00:"))
    film = page.get_by_role("figure", name="Resamples, and the histogram")
    film.locator(".updatemenu-button", has_text="Play").click()
    expect(subtitle).to_contain_text(f"of 999 reach the real {result.statistic:.3g}: p = {result.pvalue:.2g}")
    expect(page.locator(".st-key-verdict")).to_contain_text("Pill on Sleep changes with Age")

    page.goto("/learn?part=Four+lessons&lesson=The+F+test")
    expect(page.get_by_text("How often does each test find a curve")).to_be_visible()
    expect(in_chart(page, ".legendtext", "The promised 5%")).to_be_visible()
    expect(page.get_by_test_id("stAlert")).to_have_count(0)
    # If it is still running, it would slow the next test. A click would fail if it finished meanwhile.
    page.get_by_role("button", name="Cancel").evaluate_all("buttons => buttons.forEach(one => one.click())")


@pytest.mark.slow
def test_each_step_fits_a_projector_and_plays_from_the_keyboard(new_page, expect, in_chart):
    page = new_page(height=720)
    page.goto("/learn")
    for step, heading in (
        ("2 Force", "dull answer"),
        ("3 Add", "Add up"),
        ("4 Comp", "chance"),
        ("1 Slide", "Pill"),
    ):
        page.get_by_text(step).click()
        expect(page.get_by_role("heading", name=heading)).to_be_visible()
        expect(page.locator("[data-test-script-state=notRunning]")).to_have_count(1)
        for part in (page.get_by_role("figure"), page.get_by_test_id("stSlider")):
            expect(part).to_be_in_viewport(ratio=1)
    frame, subtitle = page.get_by_role("slider", name="Frame"), in_chart(page, ".annotation-text")
    expect(subtitle).to_contain_text("The gap here")
    frame.press("Home")
    expect(subtitle).to_contain_text("Window at 20:")
    frame.press("ArrowRight")
    expect(frame).to_have_attribute("aria-valuenow", "2")
    page.get_by_role("button", name="Play").press("Enter")
    expect(subtitle).to_contain_text("Window at 80:")


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.slow
def test_captions_have_the_contrast_of_wcag_aa(new_page, expect, scheme):
    page = new_page(color_scheme=scheme)
    page.goto("/data?example=engel")
    caption = page.get_by_test_id("stCaptionContainer").first
    expect(caption).not_to_have_css("opacity", "0.6")  # Streamlit's own, until our style sheet is in
    colour, opacity = caption.evaluate(
        "part => [getComputedStyle(part).color, getComputedStyle(part).opacity]"
    )
    behind = page.get_by_test_id("stApp").evaluate("app => getComputedStyle(app).backgroundColor")
    ink, paper = (np.array(re.findall(r"[\d.]+", text)[:3], float) / 255 for text in (colour, behind))
    shown = np.array([float(opacity) * ink + (1 - float(opacity)) * paper, paper])
    light = np.where(shown <= 0.04045, shown / 12.92, ((shown + 0.055) / 1.055) ** 2.4) @ [
        0.2126,
        0.7152,
        0.0722,
    ]
    assert (light.max() + 0.05) / (light.min() + 0.05) >= 4.5
