import re


def test_a_null_study_from_a_link_is_edited_and_run_again(page, expect, in_chart):
    page.goto("/null_distribution?n=40&replications=20&compare=t")
    expect(page.get_by_text("Finished: 20 replications")).to_be_visible()
    expect(page.get_by_text(re.compile(r"The asymptotic test rejects [\d.]+%"))).to_be_visible()
    expect(in_chart(page, ".legendtext", "Moment-matched chi-square")).to_be_visible()
    expect(in_chart(page, ".legendtext", "variance 1, t errors")).to_be_visible()

    page.get_by_text("The scenario: what to simulate").click()
    variance = page.get_by_role("textbox", name="Error variance")
    variance.fill("1 + 9*u")
    variance.press("Enter")
    expect(page.get_by_text("The settings have changed")).to_be_visible()
    expect(page).to_have_url(re.compile(r"variance=1\+%2B\+9"))
    page.get_by_role("button", name="Run the study").click()
    expect(in_chart(page, ".legendtext", "variance 1 + 9*u, t errors")).to_be_visible()


def test_a_power_study_shows_selr_ahead(page, expect, in_chart):
    page.goto("/power?replications=150")
    expect(page.get_by_text("Finished: 150 replications")).to_be_visible()
    expect(page.get_by_text("SELR is ahead")).to_be_visible()
    expect(in_chart(page, ".legendtext", "Theorem 5's approximation")).to_be_visible()


def test_a_long_study_survives_a_page_switch_and_is_cancelled(page, expect, in_chart):
    page.goto("/power?replications=90000")
    expect(page.get_by_text(re.compile(r"of 90,000 replications, about .* left"))).to_be_visible()
    page.get_by_role("link", name="Data").click()
    expect(page.get_by_role("heading", name="Data", exact=True)).to_be_visible()
    page.get_by_role("link", name="Power").click()
    expect(page.get_by_text(re.compile(r"^[1-9][\d,]* of 90,000 replications"))).to_be_visible()
    expect(page).to_have_url(re.compile(r"/power\?v=\d&replications=90000$"))

    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text(re.compile(r"Cancelled after [1-9][\d,]* of 90,000"))).to_be_visible()
    expect(page.get_by_role("button", name="Cancel")).to_have_count(0)
    expect(in_chart(page, ".legendtext", "F-type test")).to_be_visible()
