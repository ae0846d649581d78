"""The event loop that a server runs on."""

import asyncio
import socket
import sys
from collections.abc import Awaitable, Callable
from typing import Any

# Windows' ERROR_NETNAME_DELETED, which Python does not count as a ConnectionError.
_CLIENT_GONE = 64


def new_event_loop() -> asyncio.AbstractEventLoop:
    """On Windows the other kind of loop can start no process, and holds only 512 sockets."""
    if sys.platform != "win32":
        return asyncio.new_event_loop()
    proactor = asyncio.IocpProactor()
    loop = asyncio.ProactorEventLoop(proactor)
    keep_accepting(loop, proactor)
    return loop


def keep_accepting(loop: asyncio.AbstractEventLoop, proactor: Any) -> None:
    """Windows' loop closes the listening socket if a client leaves while it is being accepted.

    See https://github.com/python/cpython/issues/93821.
    """
    accept: Callable[[socket.socket], Awaitable[object]] = proactor.accept

    async def next_client(listening: socket.socket) -> object:
        while True:
            try:
                return await accept(listening)
            except OSError as error:
                if not _is_dropped(error):
                    raise

    def report(_: object, context: dict[str, Any]) -> None:
        if not _is_dropped(context.get("exception")):
            loop.default_exception_handler(context)

    proactor.accept = lambda listening: loop.create_task(next_client(listening))
    loop.set_exception_handler(report)


def _is_dropped(error: object) -> bool:
    return isinstance(error, ConnectionError) or getattr(error, "winerror", None) == _CLIENT_GONE
