"""SELR on someone's own computer: it opens their browser, and that browser alone can quit it.

Behind a proxy every visitor comes from 127.0.0.1, so the address proves nothing. The link that SELR opens
holds a key instead, and leaves it in a cookie.
"""

import os
import secrets
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import streamlit as st
from starlette.background import BackgroundTask
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from selr_core._runtime.instance import INSTANCE

_KEY = secrets.token_hex(16)
_GOODBYE = """<!doctype html><html lang="en"><title>SELR has stopped</title>
<meta name="color-scheme" content="light dark">
<body style="font-family: sans-serif; text-align: center; margin-top: 25vh">
<h1>SELR has stopped</h1><p>You can close this tab.</p></body></html>"""


@asynccontextmanager
async def opening_the_browser(_: object) -> AsyncIterator[None]:
    """The app's lifespan. By now the port is chosen, and takes connections."""
    scheme = "https" if st.get_option("server.sslCertFile") else "http"
    origin = f"{scheme}://{st.get_option('server.address')}:{st.get_option('server.port')}"
    _say(f"SELR is running at {origin}{_home()}")
    if _is_personal():
        _say("Keep this window open while you work.")
        _say('To stop, close it, or press "Quit SELR" in the browser.')
        # After we quit, joblib's helper tidies up, and need not say so.
        os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
        INSTANCE.announce(link := f"{origin}/_selr/open/{_KEY}")
        # Some browsers' commands return only when the browser closes.
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
    else:
        _say("Press Ctrl-C to stop it.")
        INSTANCE.withdraw()
    yield


def quit_button() -> None:
    if not _is_key(st.context.cookies.get(_cookie(), "")):
        return
    with st.popover("Quit SELR", icon=":material/power_settings_new:"):
        st.write("This closes your data in every tab. To keep your work, use **Save and share** first.")
        if st.button("Quit now", type="primary"):
            # A page left open would report a lost connection, so the tab leaves before the server does.
            st.html(f"<script>location.replace('/_selr/quit/{_KEY}')</script>", unsafe_allow_javascript=True)


async def _open(request: Request) -> Response:
    response = RedirectResponse(_home())
    if _is_key(request.path_params["key"]):
        response.set_cookie(_cookie(), _KEY, httponly=True)
    return response


async def _quit(request: Request) -> Response:
    if not _is_key(request.path_params["key"]):
        return RedirectResponse(_home())
    return HTMLResponse(_GOODBYE, background=BackgroundTask(_end))


def _end() -> None:
    _say("SELR has stopped.")
    # An orderly exit would wait for every running test. Nothing is on disk, and the workers end with us.
    os._exit(0)


def _is_personal() -> bool:
    hosted = st.get_option("server.headless") or st.get_option("browser.serverAddress") != "localhost"
    return not hosted and st.get_option("server.address") == "127.0.0.1"


def _is_key(text: str) -> bool:
    return _is_personal() and secrets.compare_digest(ascii(text), ascii(_KEY))


def _cookie() -> str:
    return f"selr_owner_{st.get_option('server.port')}"  # a browser shares its cookies between ports


def _home() -> str:
    return "/" + st.get_option("server.baseUrlPath").strip("/")


def _say(line: str) -> None:
    with suppress(OSError):  # the window may be gone
        print(line, flush=True)


ROUTES = [Route("/_selr/open/{key}", _open), Route("/_selr/quit/{key}", _quit)]
