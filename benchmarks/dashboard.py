"""A Chromium to use the dashboard with, for the benchmarks that need a browser."""

import shutil

from playwright.async_api import Browser, Page, Playwright

from benchmarks.server import Server

PATIENCE_SECONDS = 600
VERDICT = ".st-key-verdict"


async def launch(playwright: Playwright, *flags: str) -> Browser:
    on_path = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome", "chrome"]))
    return await playwright.chromium.launch(executable_path=next(on_path, None), args=flags)


async def new_session(browser: Browser, server: Server) -> Page:
    """A tab that shares nothing with any other. Closing it ends the session."""
    page = await browser.new_page(base_url=server.address, viewport={"width": 1280, "height": 1600})
    page.set_default_timeout(PATIENCE_SECONDS * 1000)
    return page


async def settled(page: Page) -> None:
    await page.locator("[data-test-script-state=notRunning]").wait_for(state="attached")
