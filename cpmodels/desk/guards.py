"""Who may talk to the desk, and how much they may say."""

import hmac
import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

import anyio
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cpmodels.desk.parameters import DESK
from cpmodels.errors import InputError
from cpmodels.files.text import parse_json

_ANSWER_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}
TOO_LARGE = f"a body may hold {DESK.body_bytes >> 20} MiB at most"


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host == "localhost" if address is None else address.is_loopback


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _host_name(header: str) -> str:
    try:
        return "" if set(header) & set("@/?#\\") else urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


class Guards:
    """The page's own files hold no data, so they need no token. That lets the page ask for it."""

    def __init__(self, app: ASGIApp, token: str | None, hosts: Collection[str]) -> None:
        self._app, self._token, self._hosts = app, token, {host.lower() for host in hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        has_token = self._has_token(headers)

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_ANSWER_HEADERS)
                if message["status"] == 200 and scope["path"] == "/" and not has_token:
                    message["status"] = 401
                if message["status"] == 401:
                    MutableHeaders(scope=message)["www-authenticate"] = "Bearer"
            await send(message)

        await (self._refusal(scope, headers, has_token) or self._app)(scope, receive, marked)

    def _has_token(self, headers: Headers) -> bool:
        scheme, _, given = headers.get("authorization", "").partition(" ")
        return not self._token or (
            scheme.lower() == "bearer" and hmac.compare_digest(given.encode(), self._token.encode())
        )

    def _refusal(self, scope: Scope, headers: Headers, has_token: bool) -> Response | None:
        host = headers.get("host", "").lower()
        name = _host_name(host)
        # A foreign page can point a name of its own at this machine, but not a bare address.
        if not (is_loopback(name) or name in self._hosts or (self._token and _address(name))):
            return _refused(403, "this desk does not answer to that host name; see --allow-host")
        is_page = scope["method"] in ("GET", "HEAD") and (scope["path"] == "/" or scope["path"].startswith("/static/"))
        is_foreign = headers.get("origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}")
        if is_foreign or (headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not is_page):
            return _refused(403, "requests from the pages of other origins are refused")
        if not has_token and not is_page:
            return _refused(401, "this desk needs its token, as the header Authorization: Bearer TOKEN")
        if int(headers.get("content-length", 0)) > DESK.body_bytes:
            return _refused(413, TOO_LARGE)
        return None


def _refused(status: int, cause: str) -> Response:
    return JSONResponse({"errors": [cause]}, status)


async def read_body(request: Request) -> object:
    """A foreign page can send forms and plain text without asking, but not JSON."""
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "send JSON, with the header Content-Type: application/json")
    content = bytearray()
    try:
        with anyio.fail_after(DESK.body_s):
            async for chunk in request.stream():
                content += chunk
                if len(content) > DESK.body_bytes:
                    raise HTTPException(413, TOO_LARGE)
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"the body did not arrive within {DESK.body_s:g} s") from None
    try:
        body = parse_json("the body", content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("the body: is not UTF-8") from None
    level = [body]
    for _ in range(DESK.body_depth):
        inner = (own.values() if isinstance(own, dict) else own for own in level if isinstance(own, dict | list))
        level = [value for values in inner for value in values]
    if level:
        raise InputError(f"the body: the JSON is nested too deeply; the limit is {DESK.body_depth} levels")
    return body
