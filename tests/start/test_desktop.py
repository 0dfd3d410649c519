"""The browser opens, a second start finds the first, and only the owner can quit."""

import asyncio
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import requests
import streamlit as st
from starlette.requests import Request
from streamlit.testing.v1 import AppTest

from benchmarks.server import LAUNCHER, ROOT
from bundles.browser import recording_browser, until
from pages._common import desktop
from selr_core import _launcher
from selr_core._runtime.instance import Instance

PERSONAL = {"server.headless": False, "server.address": "127.0.0.1", "server.port": 8600}
HOSTED = [{"server.headless": True}, {"server.address": "0.0.0.0"}, {"browser.serverAddress": "selr.example"}]


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))


@pytest.fixture
def options(monkeypatch):
    chosen, usual = dict(PERSONAL), st.get_option
    monkeypatch.setattr(st, "get_option", lambda name: chosen[name] if name in chosen else usual(name))
    return chosen


def test_a_start_opens_the_browser_whose_link_alone_can_quit(tmp_path, monkeypatch):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    links, address = tmp_path / "links", f"http://127.0.0.1:{port}"
    monkeypatch.setenv("STREAMLIT_SERVER_PORT", str(port))
    variables = os.environ | recording_browser(links)
    first = subprocess.Popen(LAUNCHER, cwd=ROOT, env=variables, stdin=subprocess.DEVNULL)
    try:
        until(lambda: links.read_text().endswith("\n"), "No browser was opened.")
        link, second = links.read_text().strip(), []
        monkeypatch.setenv("STREAMLIT_SERVER_HEADLESS", "false")
        monkeypatch.setattr(sys, "argv", ["selr"])
        monkeypatch.setattr("webbrowser.open", second.append)
        monkeypatch.setattr(_launcher, "cli", None)  # a second server would fail here
        _launcher.main()
        assert second == [link]
        with requests.Session() as browser:
            browser.trust_env = False
            for action in "open", "quit":
                assert browser.get(f"{address}/_selr/{action}/guéss").url == f"{address}/"
            assert f"selr_owner_{port}" not in browser.cookies
            assert browser.get(link).url == f"{address}/"
            key = browser.cookies[f"selr_owner_{port}"]
            assert "SELR has stopped" in browser.get(f"{address}/_selr/quit/{key}").text
        assert first.wait(60) == 0
    finally:
        first.kill()


def test_a_link_is_found_only_for_the_same_copy_and_while_it_runs(tmp_path):
    first, second, other = Instance(), Instance(), Instance()
    assert first.find_or_become(tmp_path / "app.py") is None
    first.announce("a long link")
    assert second.find_or_become(tmp_path / "app.py") == "a long link"
    assert other.find_or_become(tmp_path / "elsewhere.py") is None
    first.withdraw()
    assert second.find_or_become(tmp_path / "app.py") is None
    second.announce("another")
    assert first.find_or_become(tmp_path / "app.py") == "another"
    second.withdraw()
    other.withdraw()


@pytest.mark.parametrize("hosting", HOSTED)
def test_a_hosted_server_opens_nothing_and_no_key_quits_it(hosting, options, monkeypatch):
    options.update(hosting)
    steps = []
    record = SimpleNamespace(announce=steps.append, withdraw=lambda: steps.append("withdrawn"))
    monkeypatch.setattr(desktop, "INSTANCE", record)

    async def start_and_quit():
        async with desktop.opening_the_browser(None):
            return await desktop._quit(Request({"type": "http", "path_params": {"key": desktop._KEY}}))

    # On a loop of its own: Playwright may have left one running in this thread.
    with ThreadPoolExecutor() as thread:
        response = thread.submit(asyncio.run, start_and_quit()).result()
    assert steps == ["withdrawn"] and response.status_code == 307 and response.background is None


@pytest.mark.parametrize(("cookie", "buttons"), [(desktop._KEY, 1), ("guess", 0), ("", 0)], ids=range(3))
def test_only_the_owner_sees_the_button(cookie, buttons, options, monkeypatch):
    monkeypatch.setattr(st, "context", SimpleNamespace(cookies={"selr_owner_8600": cookie}))
    monkeypatch.setattr(
        "streamlit.components.v2.manifest_scanner.scan_component_manifests", lambda *_, **__: []
    )
    script = "from pages._common.desktop import quit_button; quit_button()"
    app = AppTest.from_string(script, default_timeout=60).run()
    assert not app.exception and len(app.button) == buttons


def test_accelerate_is_limited_before_numpy_loads():
    script = (
        "import os, sys\n"
        "def hook(event, details):\n"
        "    if event == 'import' and details[0] == 'numpy':\n"
        "        print(os.environ.get('VECLIB_MAXIMUM_THREADS'), flush=True), os._exit(0)\n"
        "os.environ.pop('VECLIB_MAXIMUM_THREADS', None), sys.addaudithook(hook)\n"
        "import streamlit.web.cli, app"  # the order of `streamlit run`
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "1"
