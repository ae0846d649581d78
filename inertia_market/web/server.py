"""The web server of the dashboard and the game: its files, its guards, and running it."""

import mimetypes
from asyncio import CancelledError, Runner
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import uvicorn
from fastapi import APIRouter, FastAPI, Request
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from inertia_market.currency import currency, currency_scope
from inertia_market.errors import InputError, MarketError
from inertia_market.hooks import given_plugins, in_force
from inertia_market.report.page.blocks import style_sheet
from inertia_market.web.event_loop import new_event_loop
from inertia_market.web.listening import Listener
from inertia_market.web.workers import Workers

_STATIC = Path(__file__).with_name("static")
# Windows' registry may call these plain text, and a browser then refuses them.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"
_HEADERS = [
    (b"content-security-policy", f"{_POLICY}; frame-ancestors 'none'".encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"private, no-cache"),
]


def page(name: str) -> Callable[[], Response]:
    return lambda: FileResponse(_STATIC / name)


def serve(
    routes: APIRouter, workers: Workers, listener: Listener, ready: Callable[[], object]
) -> None:
    """Serve until Ctrl-C."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with workers:
            ready()
            yield

    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    # FastAPI's own pages of documentation would load scripts from the internet.
    app = FastAPI(lifespan=lifespan, openapi_url=None)
    app.include_router(routes)
    app.add_api_route("/report.css", lambda: Response(style_sheet(), media_type="text/css"))
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_exception_handler(MarketError, _refusal)
    config = uvicorn.Config(
        _guarded(app, listener.local_name),
        log_level="warning",
        proxy_headers=False,
        ws="none",
        timeout_keep_alive=30,
        timeout_graceful_shutdown=2,
    )
    with suppress(KeyboardInterrupt), Runner(loop_factory=new_event_loop) as runner:
        runner.run(uvicorn.Server(config).serve([listener.socket]))


async def _refusal(_: Request, error: Exception) -> Response:
    return JSONResponse({"detail": str(error)}, 422 if isinstance(error, InputError) else 503)


def _guarded(app: ASGIApp, local_name: str | None) -> ASGIApp:
    # Some versions of uvicorn answer each request in an empty context.
    plugins = given_plugins()
    label = currency()

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        if scope["type"] != "lifespan" and not _is_same_site(Headers(scope=scope), local_name):
            refusal = JSONResponse({"detail": "Open the address that the command printed."}, 403)
            await refusal(scope, receive, send)
            return
        try:
            with in_force(plugins), currency_scope(label):
                await app(scope, receive, send_with_policy)
        except (CancelledError, ClientDisconnect):  # of Ctrl-C, or of a phone out of range
            if scope["type"] == "lifespan":
                raise
            stopping = JSONResponse(
                {"detail": "The server is stopping."}, 503, {"Retry-After": "1"}
            )
            await stopping(scope, receive, send)

    return guarded


def _is_same_site(headers: Headers, local_name: str | None) -> bool:
    """Any site open in the user's browser can send requests here, and must not read the data."""
    host = headers.get("host", "")
    origin = headers.get("origin")
    names = (local_name, "localhost", "127.0.0.1", "::1")
    try:
        if origin is not None and urlsplit(origin).netloc != host:
            return False
        return local_name is None or urlsplit(f"//{host}").hostname in names
    except ValueError:  # not an address at all
        return False
