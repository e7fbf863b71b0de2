"""Puts the page and the API behind the guards, and runs them."""

import json
import socket
from collections.abc import Awaitable, Callable, Collection
from importlib.resources import files
from pathlib import PurePath

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from cpmodels.desk.api import Answer, Api
from cpmodels.desk.desk import NotFoundError
from cpmodels.desk.guards import Guards
from cpmodels.desk.journal import JournalError
from cpmodels.desk.openapi import description
from cpmodels.desk.parameters import DESK
from cpmodels.desk.views import encoded
from cpmodels.errors import InputError
from cpmodels.report.scripts import joined_script

_JSON = "application/json"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}


def _constant(path: str, content: bytes, kind: str) -> Route:
    async def send(_: Request) -> Response:
        return Response(content, media_type=kind)

    return Route(path, send)


def _page_routes() -> list[Route]:
    script = _constant("/static/diagram.js", joined_script().encode(), _TYPES[".js"])
    return [script] + [
        _constant("/" if kind == "text/html" else f"/static/{own.name}", own.read_bytes(), kind)
        for own in (*(files("cpmodels.desk") / "page").iterdir(), files("cpmodels.report") / "diagram.css")
        if (kind := _TYPES.get(PurePath(own.name).suffix))
    ]


def _as_json(handler: Callable[[Request], Awaitable[Answer]]) -> Callable[[Request], Awaitable[Response]]:
    async def respond(request: Request) -> Response:
        answer = await handler(request)
        return Response(answer if isinstance(answer, bytes) else encoded(answer), media_type=_JSON)

    return respond


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return Response(encoded({"errors": [error.detail]}), error.status_code, error.headers, _JSON)
    if isinstance(error, InputError):
        status, causes = 404 if isinstance(error, NotFoundError) else 400, str(error).splitlines()
    elif isinstance(error, JournalError):
        status, causes = 503, [f"{error}, so nothing was taken"]
    else:
        status, causes = 500, [f"the desk has failed ({type(error).__name__}), and nothing was taken"]
    return Response(encoded({"errors": causes}), status, media_type=_JSON)


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {host}, port {port} ({cause}); choose another --port or --host") from None


def server_of(api: Api, token: str | None, hosts: Collection[str]) -> uvicorn.Server:
    endpoints = api.endpoints()
    routes = [Route(own.path, _as_json(own.handler), methods=[own.method]) for own in endpoints]
    described = json.dumps(description(endpoints, bool(token)), indent=1).encode()
    routes += [_constant("/openapi.json", described, _JSON), *_page_routes()]
    handlers = dict.fromkeys((HTTPException, InputError, JournalError, Exception), _refuse)
    config = uvicorn.Config(
        Guards(Starlette(routes=routes, exception_handlers=handlers), token, hosts),
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        limit_concurrency=DESK.connections,
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    api.is_closing = lambda: server.should_exit
    return server
