"""One dashboard on 127.0.0.1 and one Chromium for all browser tests. Each test gets a fresh session."""

import sys
from pathlib import Path

import pytest

from benchmarks.server import CHROMIUM_FLAGS, chromium_on_path, serve

PATIENCE_SECONDS = 60
# An expander that is still opening moves its buttons between press and release, which loses the click.
NO_MOTION = """
const animate = Element.prototype.animate;
Element.prototype.animate = function (frames) { return animate.call(this, frames, 0); };
"""


@pytest.fixture(scope="session")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    with sync_api.sync_playwright() as playwright:
        executable = chromium_on_path() or playwright.chromium.executable_path
        if not Path(executable).exists():
            pytest.skip("there is no Chromium on PATH (`playwright install chromium` fetches one)")
        try:
            chromium = playwright.chromium.launch(executable_path=executable, args=CHROMIUM_FLAGS)
        except sync_api.Error as error:
            pytest.fail(f"Chromium does not start: {error.message.splitlines()[0]}")
        sync_api.expect.set_options(timeout=PATIENCE_SECONDS * 1000)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def expect(browser):
    """Playwright's `expect`, as a fixture so that test files load where Playwright is missing."""
    from playwright.sync_api import expect

    return expect


@pytest.fixture(scope="session")
def server(browser):
    command = [sys.executable, "-m", "streamlit", "run", "app.py"]
    with serve(command=command) as running:
        yield running.address


@pytest.fixture
def new_page(browser, server):
    """Opens tabs that share nothing. `goto("/test")` is relative to the server, and nothing may leave it."""
    contexts, outside = [], []

    def watch(request):
        if request.url.startswith("http") and not request.url.startswith(f"{server}/"):
            outside.append(request.url)

    def open_page(width=1280, height=900, **options):
        context = browser.new_context(base_url=server, viewport={"width": width, "height": height}, **options)
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        context.add_init_script(NO_MOTION)
        context.on("request", watch)
        contexts.append(context)
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()
    assert not outside, "The page asked for something outside the dashboard"


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="session")
def in_chart():
    """Finds a part of the first chart on show that has it.

    Until a rerun ends, Streamlit keeps a hidden copy of each chart that it has replaced. Roles skip those.
    """
    return lambda page, part, text=None: page.get_by_role("figure").locator(part, has_text=text).first
