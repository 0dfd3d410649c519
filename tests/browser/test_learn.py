import re

import selr_core as selr
from selr_core._learn.subjects import trial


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
    expect(page.get_by_text(re.compile(r"1,000 replications"))).to_be_visible()
    expect(in_chart(page, ".legendtext", "The promised 5%")).to_be_visible()
    expect(page.get_by_test_id("stAlert")).to_have_count(0)
    # If it is still running, it would slow the next test. A click would fail if it finished meanwhile.
    page.get_by_role("button", name="Cancel").evaluate_all("buttons => buttons.forEach(one => one.click())")
