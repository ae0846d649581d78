"""The game's API, which its pages and students' own programs share."""

import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, Any

import segno
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Path, Request, Response
from pydantic import Field, StrictBool

from inertia_market.errors import InputError
from inertia_market.scenarios.settings import Number, Section, parse_section
from inertia_market.web.game import boards, limits
from inertia_market.web.game.boards import Board
from inertia_market.web.game.database import Row, hashed
from inertia_market.web.game.limits import Rate, json_body
from inertia_market.web.game.play import Game
from inertia_market.web.game.repeats import Repeats
from inertia_market.web.server import page

Body = Annotated[dict[str, Any], Depends(json_body)]


class _Timer(Section):
    seconds: Number | None = Field(ge=0, le=30 * 86_400)


class _Joining(Section):
    open: StrictBool


def router(game: Game) -> APIRouter:
    """Every route is a coroutine, so that the database is used from one thread."""
    requests = Rate(limits.REQUESTS_A_MINUTE, "requests")
    wrong_codes = Rate(limits.WRONG_CODES_A_MINUTE, "wrong codes")
    once = Repeats(game.db).once

    def visitor(request: Request) -> Row | None:
        """A player, or None for the teacher."""
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        key = hashed(token.strip()) if scheme.lower() == "bearer" else ""
        players = game.db.rows("SELECT * FROM players WHERE token_hash = ?", key)
        if not (players or game.db.value("SELECT 1 FROM teachers WHERE token_hash = ?", key)):
            reason = "The token is missing or wrong. Send 'Authorization: Bearer TOKEN'."
            raise HTTPException(401, reason, {"WWW-Authenticate": "Bearer"})
        requests.check(key)
        requests.count(key)
        return players[0] if players else None

    async def a_player(request: Request) -> Row:
        if (player := visitor(request)) is None:
            raise HTTPException(403, "This is for players. Join the game to play.")
        return player

    async def the_teacher(request: Request) -> None:
        if visitor(request) is not None:
            raise HTTPException(403, "Only the teacher may do this.")

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        game.resume()
        yield
        game.pause()

    routes = APIRouter(lifespan=lifespan)
    private = APIRouter(prefix="/api", dependencies=[Depends(the_teacher)])
    for path, name in {"/": "player", "/teacher": "teacher", "/projector": "projector"}.items():
        routes.add_api_route(path, page(f"{name}.html"))

    @routes.post("/api/join")
    async def join(request: Request, body: Body) -> Board:
        address = request.client and request.client.host
        code = body.get("code")
        wrong_codes.check(address)
        if not isinstance(code, str):
            raise InputError("code: give the game's code, as text.")
        if not secrets.compare_digest(code.strip().upper().encode(), game.code.encode()):
            wrong_codes.count(address)
            raise HTTPException(403, "That is not this game's code.")
        return game.join(body.get("name"), body.get("key"))

    @routes.get("/api/me")
    async def me(player: Annotated[Row, Depends(a_player)]) -> Board:
        return boards.me(game, player)

    @routes.get("/api/market")
    async def market(player: Annotated[Row, Depends(a_player)]) -> Board:
        return boards.market(game, player)

    @routes.get("/api/results")
    async def results(player: Annotated[Row, Depends(a_player)]) -> Board:
        return boards.results(game, player)

    @routes.post("/api/offers")
    async def offer(
        request: Request,
        player: Annotated[Row, Depends(a_player)],
        body: Body,
        round: str | None = None,
    ) -> Board:
        saved: Board = await once(request, lambda: game.offer(player, body, round))
        return saved

    @private.get("/teacher")
    async def teacher() -> Board:
        return boards.teacher(game)

    @private.get("/projector")
    async def projector(market: int = 1) -> Board:
        return boards.projector(game, market)

    @private.get("/invitation")
    async def invitation(request: Request) -> Board:
        # Prefer the address that the teacher used, which is known to work, to a guessed one.
        link = f"{request.base_url}#{game.code}"
        picture = segno.make_qr(link, error="m").svg_data_uri(
            border=2, omitsize=True, light="white"
        )
        return {"url": str(request.base_url).rstrip("/"), "link": link, "qr": picture}

    @private.post("/clear")
    async def clear(request: Request, round: str | None = None) -> Board:
        number = await once(request, lambda: game.clear(round))
        rows = game.db.rows("SELECT * FROM markets WHERE round = ? ORDER BY market", number)
        markets = [
            {"market": row["market"]} | {k: row["posted"].get(k) for k in ("cleared", "reason")}
            for row in rows
        ]
        return {"round": number, "markets": markets}

    @private.post("/redo")
    async def redo(request: Request, round: str | None = None) -> Board:
        await once(request, lambda: game.redo(round))
        return boards.teacher(game)

    @private.post("/rules")
    async def rules(request: Request, body: Body, round: str | None = None) -> Board:
        await once(request, lambda: game.set_rules(body, round))
        return boards.teacher(game)

    @private.post("/timer")
    async def timer(request: Request, body: Body, round: str | None = None) -> Board:
        seconds = parse_section(_Timer, body, "timer").seconds or None
        await once(request, lambda: game.set_timer(seconds, round))
        return boards.teacher(game)

    @private.post("/joining")
    async def joining(request: Request, body: Body) -> Board:
        allowed = parse_section(_Joining, body, "joining").open
        await once(request, lambda: game.set_joining(allowed))
        return boards.teacher(game)

    @private.delete("/players/{player}")
    async def remove(request: Request, player: Annotated[int, Path(ge=0, lt=2**63)]) -> Board:
        await once(request, lambda: game.remove(player))
        return boards.teacher(game)

    @private.get("/export.csv")
    async def export() -> Response:
        return Response(boards.export(game), media_type="text/csv")

    routes.include_router(private)
    return routes
