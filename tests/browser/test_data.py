"""From a file to a verdict, as a newcomer does it."""

import re

import numpy as np
import pandas as pd
import pytest

IMAGE, BOLD, FORMULA = "![x](logo-that-is-not-there.png)", "<b>age</b><img src=nowhere>", "=1+1 **dose**"


def trial():
    """The effect of dose rises from 0 to 3 with age."""
    generator = np.random.default_rng(0)
    age, dose = generator.uniform(20, 80, 150), generator.normal(size=150)
    pressure = 120 + (age - 20) / 20 * dose + generator.normal(0, 0.5, 150)
    return pd.DataFrame({"pressure": pressure, "age": age, "dose": dose}).round(2)


def upload(page, name, content):
    page.goto("/?example=engel&resamples=19")
    page.get_by_role("button", name="Your data").click()
    page.locator("input[type=file]").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": content}
    )


def pick_columns(page, expect, y, u, x):
    # A section has a set height while it unfolds. A click then scrolls the page, which closes the list.
    expect(page.locator("details[style*=height]")).to_have_count(0)
    for label, name in ("Outcome (Y)", y), ("Moderator (U)", u), ("Effects that may change (X)", x):
        expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
        page.get_by_role("combobox", name=label).click()
        page.get_by_role("option", name=name, exact=True).click()
    expect(page.get_by_text(f"whether the effect of '{x}'")).to_be_visible()
    page.get_by_text("3. Choose the columns").click()  # closes the list of effects


def test_a_messy_file_reaches_a_verdict_and_its_markup_stays_text(new_page, expect):
    frame = trial().set_axis([IMAGE, BOLD, FORMULA], axis=1)
    lines = frame.to_csv(index=False, sep=";", decimal=",").splitlines()
    lines[5] = "<i>n/d</i>;50;1"
    page = new_page(height=2400)
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    upload(page, "**trial**.csv", "\r\n".join(["Größe der Wirkung", "", *lines, ";;"]).encode("cp1252"))

    expect(page.get_by_text("In use: **trial**.csv")).to_be_visible()
    expect(page.get_by_text(f"'{IMAGE}' holds numbers except for '<i>n/d</i>' in row 8")).to_be_visible()
    page.get_by_role("button", name="Treat 1 cell as missing").click()
    expect(page.get_by_text("holds numbers except")).to_have_count(0)
    page.get_by_text("How the file was read", exact=True).click()
    expect(
        page.get_by_role("listitem").filter(has_text=f"Numbers: '{IMAGE}', '{BOLD}', '{FORMULA}'")
    ).to_be_visible()
    expect(page.get_by_text("Choose the outcome (Y) and the moderator (U) to go on.")).to_be_visible()
    pick_columns(page, expect, IMAGE, BOLD, FORMULA)
    expect(page.get_by_text("on 149 rows")).to_be_visible()
    page.get_by_role("button", name="Get the verdict").click()
    expect(page.locator(".st-key-verdict")).to_contain_text(FORMULA)
    expect(page.locator(".st-key-verdict")).to_contain_text(f"changes with {BOLD}")
    expect(page.locator(".st-key-verdict")).to_contain_text("trong evidence")
    page.get_by_test_id("stSidebarNav").get_by_role("link", name="Data").click()
    expect(page.get_by_text("In use: **trial**.csv")).to_be_visible()
    expect(page.get_by_role("combobox", name="Outcome (Y)")).to_have_value(IMAGE)
    assert not [url for url in requested if "not-there" in url or "nowhere" in url]


@pytest.mark.slow
def test_a_late_reply_does_not_undo_a_choice_made_meanwhile(new_page, expect):
    page, held, line = new_page(height=2400), [], {"slow": False}

    def relay(browser_side):
        line["send"] = browser_side.send
        browser_side.connect_to_server().on_message(
            lambda message: held.append(message) if line["slow"] else browser_side.send(message)
        )

    def pick(label, name):
        page.get_by_role("combobox", name=label).click()
        page.get_by_role("option", name=name, exact=True).click()

    page.route_web_socket(re.compile("stream"), relay)
    upload(page, "trial.csv", trial().to_csv(index=False).encode())
    expect(page.get_by_text("Choose the outcome (Y) and the moderator (U) to go on.")).to_be_visible()
    expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
    line["slow"] = True
    pick("Outcome (Y)", "pressure")
    page.wait_for_timeout(2000)
    reply_to_y = len(held)
    pick("Moderator (U)", "age")
    for message in held[:reply_to_y]:
        line["send"](message)
    page.wait_for_timeout(500)
    pick("Effects that may change (X)", "dose")
    while len(held) > reply_to_y:
        line["send"](held.pop(reply_to_y))
    line["slow"] = False
    expect(page.get_by_text("effect of 'dose' on 'pressure' changes with 'age'")).to_be_visible()


@pytest.mark.slow
def test_a_folded_control_shows_its_setting_after_other_changes(page, expect):
    page.goto("/curves?example=engel&confidence=0.9")
    for label in ("Rates of change", "Pointwise"):
        expect(page.get_by_text("as CSV").first).to_be_visible()
        expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
        page.get_by_text(label, exact=True).click()
    page.get_by_text("More settings").click()
    expect(page.get_by_role("combobox", name="Confidence of the bands")).to_have_value("90%")
