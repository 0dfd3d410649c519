import re

import pytest


def test_an_older_link_opens_its_null_study_which_then_follows_the_controls(page, expect, in_chart):
    page.goto("/null_distribution?n=40&replications=20&compare=t")
    expect(page.get_by_text(re.compile(r"The chi-square's p-value rejects [\d.]+%"))).to_be_visible()
    expect(in_chart(page, ".legendtext", "variance 1, t errors")).to_be_visible()
    expect(page).to_have_url(re.compile(r"\?v=4&scenario="))
    page.get_by_role("combobox", name="Compare with other noise").click()
    page.get_by_role("option", name="variance 1 + u^2").click()
    page.keyboard.press("Escape")
    expect(in_chart(page, ".legendtext", "variance 1 + u^2, normal errors")).to_be_visible()


@pytest.mark.slow
def test_a_long_study_survives_a_page_switch_and_is_cancelled(page, expect, in_chart):
    page.goto("/power?replications=90000")
    expect(page.get_by_text(re.compile(r"of 90,000 replications, about .* left"))).to_be_visible()
    page.get_by_role("link", name="Data").click()
    expect(page.get_by_role("heading", name="Data", exact=True)).to_be_visible()
    page.get_by_role("link", name="Power").click()
    expect(page.get_by_text(re.compile(r"^[1-9][\d,]* of 90,000 replications"))).to_be_visible()

    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text(re.compile(r"Cancelled after [1-9][\d,]* of 90,000"))).to_be_visible()
    expect(page.get_by_role("button", name="Cancel")).to_have_count(0)
    expect(in_chart(page, ".legendtext", "F-type test")).to_be_visible()


@pytest.mark.slow
def test_the_paper_opens_on_its_main_finding_within_one_screen(new_page, expect):
    page = new_page(height=720)
    page.goto("/paper")
    expect(page.get_by_text("SELR is ahead")).to_be_visible()
    for part in (
        page.get_by_role("figure"),
        page.get_by_text("The numbers"),
        page.get_by_label("Seed", exact=True),
    ):
        expect(part).to_be_in_viewport(ratio=1)
