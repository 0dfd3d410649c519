"""An upload is never swapped for other data, nor lost in silence."""

import re
import urllib.request

import pytest

import selr_core as selr
from benchmarks.dashboard import VERDICT
from selr_core._analysis.analysis import Analysis, UploadSource
from selr_core._analysis.formats.saved_file import save


def open_upload(page, expect):
    source = UploadSource("mine.csv", selr.Scenario().sample(0).to_csv(index=False).encode())
    saved = save(Analysis(source, y="y", u="u", resamples=39), include_data=True)
    page.goto("/share?example=engel&resamples=19")
    page.locator("input[type=file]").set_input_files(
        {"name": "a.json", "mimeType": "text/json", "buffer": saved}
    )
    page.get_by_role("link", name="See its verdict").click()
    expect(page.locator(VERDICT)).to_contain_text("y changes with u")
    expect(page).to_have_url(re.compile(r"/test\?upload="))


def test_a_page_link_after_a_lost_session_keeps_the_upload(page, expect):
    # A new connection does not name its old session, as if the server had dropped that.
    page.add_init_script(
        """const Real = WebSocket; window.sockets = [];
        window.WebSocket = class extends Real {
            constructor(url, protocols) { super(url, protocols.slice(0, 2)); window.sockets.push(this); }
        };"""
    )
    open_upload(page, expect)
    with page.expect_websocket() as reconnected:
        page.evaluate("window.sockets.at(-1).close()")
    reconnected.value.wait_for_event("framereceived", lambda frame: b"mine.csv" in frame)
    expect(page.locator("[data-test-script-state=notRunning]")).to_have_count(1)
    page.get_by_role("link", name="Curves").click()
    expect(page.get_by_role("heading", name="Curves")).to_be_visible()
    expect(page.locator(".st-key-controls")).to_contain_text("mine.csv")


@pytest.mark.slow
def test_a_copied_tab_leaves_the_originals_settings_alone(page, expect):
    open_upload(page, expect)
    copy = page.context.new_page()
    copy.goto(page.url)
    expect(copy.locator(VERDICT)).to_be_visible()
    page.get_by_role("combobox", name="Kernel").click()
    page.get_by_role("option", name="Uniform").click()
    expect(page.get_by_role("combobox", name="Kernel")).to_have_value("Uniform")
    copy.get_by_role("link", name="Curves").click()
    expect(copy.get_by_role("heading", name="Curves")).to_be_visible()
    for tab, kernel in ((page, "Uniform"), (copy, "Triweight")):
        expect(tab).to_have_url(re.compile("upload="))
        tab.reload()
        expect(tab.get_by_role("combobox", name="Kernel")).to_have_value(kernel)


def answer(address, **headers):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return direct.open(urllib.request.Request(address, headers={"Accept": "text/html", **headers}))
    except urllib.error.HTTPError as error:
        return error


def test_a_returning_browser_gets_its_cookie_with_a_304(server):
    again = answer(server, **{"If-None-Match": answer(server).headers["etag"]})
    assert again.status == 304 and "selr_browser=" in again.headers["set-cookie"]


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_behind_a_proxy_with_https_the_cookie_is_secure(server, scheme):
    cookie = answer(server, **{"X-Forwarded-Proto": scheme}).headers["set-cookie"]
    assert ("Secure" in cookie) == (scheme == "https")
