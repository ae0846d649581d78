"""A request that comes again with the same `Idempotency-Key` is answered again, and done once."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from inspect import isawaitable
from typing import Any

from fastapi import Request

from inertia_market.errors import ClearingError
from inertia_market.web.game.database import Database, hashed

Action = Callable[[], Awaitable[Any] | Any]


class Repeats:
    def __init__(self, database: Database) -> None:
        self._db = database
        self._running: dict[str, asyncio.Task[Any]] = {}

    async def once(self, request: Request, action: Action) -> Any:
        """What the action gives, which must be plain data. A refusal is not remembered."""
        if not (given := request.headers.get("idempotency-key")):
            return await _outcome(action)
        key = hashed(f"{request.headers['authorization']} {request.url.path} {given}")
        if done := self._db.value("SELECT answer FROM actions WHERE key_hash = ?", key):
            return done["value"]
        if key not in self._running:
            self._running[key] = asyncio.create_task(self._remembered(key, action))
        return await asyncio.shield(self._running[key])

    async def _remembered(self, key: str, action: Action) -> Any:
        try:
            value = await _outcome(action)
            # The action stands even if the disk has no room for its key.
            with suppress(ClearingError), self._db.change():
                self._db.put("actions", key, {"value": value})
            return value
        finally:
            del self._running[key]


async def _outcome(action: Action) -> Any:
    value = action()
    return await value if isawaitable(value) else value
