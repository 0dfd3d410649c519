"""A secret that tells one browser from another, and that no address or page script can reveal."""

import secrets

import streamlit as st
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_COOKIE = "selr_browser"


def with_cookie(app: ASGIApp) -> ASGIApp:
    """Middleware. The cookie has no expiry date, so it ends when the browser closes."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        async def stamp(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                # A 304 has no content type.
                asked = Headers(scope=scope)
                if "text/html" in headers.get("content-type", asked.get("accept", "")):
                    is_https = "https" in (scope["scheme"], asked.get("x-forwarded-proto"))
                    secure = "; Secure" if is_https else ""
                    cookie = f"{_COOKIE}={secrets.token_urlsafe()}; Path=/; HttpOnly; SameSite=Lax{secure}"
                    headers.append("set-cookie", cookie)
                    headers["cache-control"] = "no-store"  # a proxy must not hand it to somebody else
            await send(message)

        is_new = scope["type"] == "http" and _COOKIE not in HTTPConnection(scope).cookies
        await app(scope, receive, stamp if is_new else send)

    return serve


def browser_secret() -> str | None:
    """None if the browser, or a proxy before SELR, refuses cookies."""
    return st.context.cookies.get(_COOKIE) or None
