"""A Chromium to use the dashboard with, for the benchmarks that need a browser."""

from playwright.async_api import Browser, Page, Playwright

from benchmarks.server import CHROMIUM_FLAGS, Server, chromium_on_path

PATIENCE_SECONDS = 60
VERDICT = ".st-key-verdict"


async def launch(playwright: Playwright) -> Browser:
    return await playwright.chromium.launch(executable_path=chromium_on_path(), args=CHROMIUM_FLAGS)


async def new_session(browser: Browser, server: Server) -> Page:
    """A tab that shares nothing with any other. Closing it ends the session."""
    page = await browser.new_page(base_url=server.address, viewport={"width": 1280, "height": 1600})
    page.set_default_timeout(PATIENCE_SECONDS * 1000)
    return page


async def settled(page: Page) -> None:
    await page.locator("[data-test-script-state=notRunning]").wait_for(state="attached")
