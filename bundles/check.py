"""Use an unpacked or installed bundle in Chromium: an upload, its verdict and Word file, a second start, and
quitting in the middle of a study.

python -m bundles.check "SELR/Start SELR.sh"
"""

import io
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.server import CHROMIUM_FLAGS, chromium_on_path
from bundles.browser import PATIENCE_SECONDS, recording_browser, until


def bundled_pythons() -> set[psutil.Process]:
    """By their path, since Wine's processes are nobody's children."""
    commands = {process: process.info["cmdline"] for process in psutil.process_iter(["cmdline"])}
    return {process for process, words in commands.items() if words and re.search("SELR.python.", words[0])}


def upload_to_word_file(page: Page) -> None:
    generator = np.random.default_rng(0)
    age, dose = generator.uniform(20, 80, 150), generator.normal(size=150)
    table = pd.DataFrame({"Größe": age / 20 * dose + generator.normal(size=150), "age": age, "dose": dose})
    table.to_excel(workbook := io.BytesIO(), index=False)
    page.get_by_role("button", name="Your data").click()
    page.locator("input[type=file]").set_input_files(
        {"name": "trial.xlsx", "mimeType": "application/octet-stream", "buffer": workbook.getvalue()}
    )
    expect(page.get_by_text("In use: trial.xlsx")).to_be_visible()
    for label, name in zip(("Outcome (Y)", "Moderator (U)", "may change (X)"), table, strict=True):
        expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
        page.get_by_role("combobox", name=label).click()
        page.get_by_role("option", name=str(name), exact=True).click()
    expect(page.get_by_text("whether the effect of 'dose'")).to_be_visible()
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Get the verdict").click()
    expect(page.locator(".st-key-verdict")).to_contain_text("changes with age")
    print("The verdict:", page.locator(".st-key-verdict h3").inner_text())
    page.get_by_test_id("stSidebarNav").get_by_role("link", name="Save and share").click()
    with page.expect_download() as started:
        page.get_by_role("button", name="Word file").click()
    report = docx.Document(str(started.value.path()))
    if not report.inline_shapes or not any("Größe" in part.text for part in report.paragraphs):
        raise SystemExit("The Word file lacks its figures or its text.")
    print(f"The Word file has {len(report.inline_shapes)} figures and {len(report.tables)} tables.")


def check(command: list[str], links: Path, page: Page) -> None:
    variables, others = os.environ | recording_browser(links), bundled_pythons()
    if sys.platform != "win32":
        variables["PATH"] = str(links.parent)  # so no Python is on it
    if Path(command[0]).name == "wine":  # which hands links to the xdg-open on PATH
        del variables["BROWSER"]
    with subprocess.Popen(command, env=variables, stdin=subprocess.PIPE) as first:
        until(lambda: links.read_text().endswith("\n"), "No browser was opened.")
        link = links.read_text().strip()
        try:
            page.goto(link)
            upload_to_word_file(page)
            subprocess.run(command, env=variables, input=b"", check=True, timeout=PATIENCE_SECONDS)
            until(lambda: links.read_text().split() == [link, link], "A second start missed the first.")
            page.goto(f"{link.partition('/_selr')[0]}/power?replications=90000")
            expect(page.get_by_text(re.compile(r"^[1-9][\d,]{2,} of 90,000 replications"))).to_be_visible()
            print(f"Quitting with {len(bundled_pythons() - others)} processes at work.")
            page.get_by_role("button", name="Quit SELR").click()
            page.get_by_role("button", name="Quit now").click()
            expect(page.get_by_role("heading", name="SELR has stopped")).to_be_visible()
        except BaseException:
            page.goto(link.replace("/open/", "/quit/"))
            raise
        until(lambda: not bundled_pythons() - others, "A process was left behind.")
    if first.returncode:
        raise SystemExit(f"The start file ended with code {first.returncode}.")
    print("The bundle works, and left no process behind.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=chromium_on_path(), args=CHROMIUM_FLAGS)
        tab = chromium.new_page(viewport={"width": 1280, "height": 2400})
        tab.set_default_timeout(PATIENCE_SECONDS * 1000)
        expect.set_options(timeout=PATIENCE_SECONDS * 1000)
        check(sys.argv[1:], Path(folder) / "links", tab)
