"""The dashboard on 127.0.0.1 and a Chromium to use it with, for the benchmarks that need a browser."""

import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil
from playwright.async_api import Browser, Page, Playwright

PATIENCE_SECONDS = 600
VERDICT = ".st-key-verdict"
_ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Server:
    address: str
    process: psutil.Process


@contextmanager
def serve(*flags: str) -> Iterator[Server]:
    """A fresh server, so that every cache starts cold. A failure that it logs fails the benchmark."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    flags = ("--server.address=127.0.0.1", f"--server.port={port}", "--server.headless=true", *flags)
    with tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "selr_core._launcher", *flags]
        process = psutil.Popen(command, cwd=_ROOT, stdout=subprocess.DEVNULL, stderr=log)
        try:
            server = Server(f"http://127.0.0.1:{port}", process)
            _wait_until_healthy(server)
            yield server
        finally:
            process.kill()  # its workers end with it
            process.wait()
            log.seek(0)
            if failed := "Traceback" in (logged := log.read()):
                print(logged, file=sys.stderr)
    if failed:
        sys.exit("The server logged a failure.")


def _wait_until_healthy(server: Server) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + PATIENCE_SECONDS
    while server.process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
        try:
            direct.open(f"{server.address}/_stcore/health", timeout=2).close()
            return
        except OSError:
            time.sleep(0.2)
    sys.exit("The dashboard did not start.")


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
