"""A game in progress. Its state is in the database, and one event loop makes every change."""

import asyncio
import json
import pickle
import re
import secrets
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import count, groupby
from typing import Any

from fastapi import HTTPException

from inertia_market.errors import ClearingError, InputError, MarketError
from inertia_market.scenarios.scenario import Scenario
from inertia_market.web.game import clearing, limits
from inertia_market.web.game.clearing import Offer, Offers
from inertia_market.web.game.database import Database, Row, keyed_token, new_token
from inertia_market.web.game.history import Round
from inertia_market.web.game.rules import Rules
from inertia_market.web.game.setup import Setup
from inertia_market.web.workers import Workers

_LACKS_HINDSIGHT = "json_type(told, '$.tried') IS NULL OR json_type(told, '$.truth_profit') IS NULL"


class Game:
    def __init__(self, database: Database, setup: Setup, workers: Workers) -> None:
        self.db = database
        self.setup = setup
        self._workers = workers
        self.levers = setup.levers or clearing.LEVERS
        self.code: str = database.value("SELECT code FROM game")
        self.scenario_under = lru_cache(8)(self._scenario_under)
        self.clearing = False
        # Pages fetch their details again when this changes.
        self.version = secrets.token_hex(4)
        # Why the timer did not clear this round.
        self._timer_trouble: str | None = None
        # For each of the rules that were tried: what is wrong with them, if anything.
        self._faults: dict[Rules, str | None] = {}
        self._trial: asyncio.Task[None] | None = None
        self._packed = pickle.dumps(setup.scenario)
        defaults = Rules.of(setup.scenario)
        # A lesson's rounds, and then the scenario's own rules.
        self.plan = [defaults.changed(changes) for changes in [*setup.rounds, {}]]
        self._rounds: tuple[str, list[Round]] = "", []
        self._parsed = lru_cache(lambda text: defaults.changed(json.loads(text)))
        self._teachers_turn = asyncio.Lock()
        self._timer: asyncio.Task[None] | None = None
        self._hindsight: list[asyncio.Task[None]] = []

    def resume(self) -> None:
        """A timer that ran out while nobody could send does not clear the round."""
        left = self.seconds_left
        self.set_timer(left or None)
        if left == 0:
            self._timer_trouble = (
                f"The timer ran out while the game was stopped, so round {self.round} is still "
                "open. Clear it, or set the timer again."
            )
        self._try_rules()
        self._look_back()

    def pause(self) -> None:
        for task in filter(None, [self._timer, self._trial, *self._hindsight]):
            task.cancel()

    @property
    def round(self) -> int:
        """The first round that has not been cleared."""
        return int(self.db.value("SELECT coalesce(max(round), 0) + 1 FROM markets"))

    @property
    def seconds_left(self) -> float | None:
        deadline = self.db.value("SELECT deadline FROM game")
        return None if deadline is None else round(max(deadline - time.time(), 0), 1)

    @property
    def warning(self) -> str | None:
        """A problem to show the teacher, for as long as it lasts."""
        faults = self._timer_trouble, self._faults.get(self._stored_rules(self.round))
        return "\n".join(filter(None, faults)) or None

    @property
    def trying_rules(self) -> bool:
        return self._trial is not None and not self._trial.done()

    @property
    def searching(self) -> int:
        """The number of results whose hindsight is still to be worked out."""
        return int(self.db.value(f"SELECT count(*) FROM plays WHERE {_LACKS_HINDSIGHT}"))

    @property
    def finished(self) -> bool:
        """Whether a lesson's last round has cleared."""
        return 0 < len(self.setup.rounds) < self.round

    @property
    def ended(self) -> bool:
        """Whether a lesson is finished, and the teacher has set no rule or timer for more."""
        untouched = self.round == len(self.plan) and self.rules(self.round) == self.plan[-1]
        return self.finished and untouched and self.seconds_left is None and not self.clearing

    def rounds(self) -> list[Round]:
        """The rounds that have been played. They are read again only after a change."""
        if self._rounds[0] != self.version:
            markets = self.db.rows("SELECT round, posted FROM markets ORDER BY round, market")
            query = "SELECT -total(profit) FROM plays WHERE round = ? AND profit < 0"
            self._rounds = (
                self.version,
                [
                    Round(
                        n, self.rules(n), [row["posted"] for row in rows], self.db.value(query, n)
                    )
                    for n, rows in groupby(markets, lambda row: row["round"])
                ],
            )
        return self._rounds[1]

    def rules(self, number: int) -> Rules:
        """A lesson's note is dropped if the teacher has changed the rules that it describes."""
        rules = self._stored_rules(number)
        if number < len(self.plan) and rules.note == self.plan[number - 1].note:
            looks_back = number > 1 and re.search(r"\b(same|again|still)\b", rules.note)
            spoken_of = range(number - bool(looks_back), number + 1)
            if not all(self._stored_rules(n).plays_as(self.plan[n - 1]) for n in spoken_of):
                return rules.model_copy(update={"note": ""})
        return rules

    def _stored_rules(self, number: int) -> Rules:
        query = "SELECT rules AS text FROM rules WHERE round <= ? ORDER BY round DESC LIMIT 1"
        return self._parsed(self.db.value(query, number))

    def _scenario_under(self, rules: Rules) -> Scenario:
        return rules.applied_to(self.setup.scenario)

    def players(self) -> list[Row]:
        """Each player, with its offer for this round or None."""
        return self.db.rows(
            "SELECT id, name, market, firm, offer FROM players LEFT JOIN offers"
            " ON player = id AND round = ? WHERE token_hash NOT NULL ORDER BY market, id",
            self.round,
        )

    def join(self, given_name: object, key: object = None) -> dict[str, Any]:
        """The same key gets the same seat, even once joining is closed."""
        token, token_hash = (
            new_token() if key is None else keyed_token(self.code, limits.checked_key(key))
        )
        query = "SELECT firm, market, name FROM players WHERE token_hash = ?"
        for seat in self.db.rows(query, token_hash):
            return {"token": token} | seat
        name = limits.checked_name(given_name)
        players = self.players()
        if not self.db.value("SELECT joining FROM game"):
            raise HTTPException(403, "The teacher has closed this game to new players.")
        if len(players) >= limits.PLAYERS:
            raise HTTPException(409, f"The game is full: it has {limits.PLAYERS} players.")
        taken = {(p["market"], p["firm"]) for p in players}
        names = {p["name"] for p in players}
        seats = ((market, firm) for market in count(1) for firm in self.setup.firms)
        market, firm = next(seat for seat in seats if seat not in taken)
        if name in names:
            name = next(f"{name} ({n})" for n in count(2) if f"{name} ({n})" not in names)
        with self.db.change():
            self.db.put("players", None, name, token_hash, market, firm)
        return {"token": token, "firm": firm, "market": market, "name": name}

    def offer(self, player: Row, given: Offer, meant_for: str | None) -> dict[str, Any]:
        """An offer that arrives while a round is clearing is for the next round."""
        number = self.round + self.clearing
        _check_round(meant_for, number)
        offer = clearing.checked_offer(given, self.setup.scenario, player["firm"], self.levers)
        limits.check_sizes(offer)
        if capped(offer, rules := self.rules(number)) != offer:
            raise InputError(
                f"markup: this round's cap is {rules.max_markup:g}, with nothing to add. Ask less."
            )
        with self.db.change():
            self.db.put("offers", number, player["id"], offer)
        return {"round": number, "offer": offer}

    def remove(self, player: int) -> None:
        with self.db.change():
            statement = "UPDATE players SET token_hash = NULL WHERE id = ? AND token_hash NOT NULL"
            if not self.db.run(statement, player).rowcount:
                raise HTTPException(404, "There is no such player.")

    def set_joining(self, allowed: bool) -> None:
        with self.db.change():
            self.db.run("UPDATE game SET joining = ?", allowed)

    def set_timer(self, seconds: float | None, meant_for: str | None = None) -> None:
        _check_round(meant_for, self.round + self.clearing)
        with self.db.change():
            self.db.run("UPDATE game SET deadline = ?", seconds and time.time() + seconds)
        self._timer_trouble = None
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.create_task(self._clear_after(seconds)) if seconds else None

    async def _clear_after(self, seconds: float) -> None:
        await asyncio.sleep(seconds)
        self._timer = None
        try:
            await self.clear(None)
        except (MarketError, HTTPException) as error:
            with suppress(ClearingError):
                self.set_timer(None)
            reason = getattr(error, "detail", error)
            self._timer_trouble = f"The timer did not clear the round. {reason}"

    async def set_rules(self, changes: Mapping[str, Any], meant_for: str | None = None) -> None:
        async with self._teachers_turn:
            _check_round(meant_for, self.round)
            rules = self._stored_rules(self.round).changed(changes)
            self._faults[rules] = await self._shortage(rules)
            with self.db.change():
                self.db.put("rules", self.round, rules.model_dump())
            self._changed()

    async def _shortage(self, rules: Rules) -> str | None:
        shortage = await self._workers.call(clearing.trial, self._packed, rules)
        return shortage and f"Even truthful offers cannot clear. {shortage}"

    def _try_rules(self) -> None:
        """Find out in the background whether the open round can clear at all."""

        async def trial() -> None:
            while (rules := self._stored_rules(self.round)) not in self._faults:
                try:
                    self._faults[rules] = await self._shortage(rules)
                except InputError as error:
                    self._faults[rules] = str(error)
                except ClearingError:  # no answer; clearing the round will report it
                    return

        if not (self.trying_rules or self._stored_rules(self.round) in self._faults):
            self._trial = asyncio.create_task(trial())

    async def redo(self, meant_for: str | None = None) -> None:
        """The last round opens again, with its offers and rules."""
        self._check_not_clearing()
        async with self._teachers_turn:
            if not (last := self.round - 1):
                raise HTTPException(409, "No round has been cleared yet.")
            if meant_for not in (None, str(last)):
                raise HTTPException(409, f"Only the last round can be redone, and that is {last}.")
            self.set_timer(None)
            with self.db.change():
                self.db.run("DELETE FROM markets WHERE round = ?", last)
                self.db.run("DELETE FROM plays WHERE round = ?", last)
            self._changed()
            self._look_back()

    async def clear(self, meant_for: str | None) -> int:
        """The whole round is recorded, or else it stays open with its offers."""
        self._check_not_clearing()
        number = self.round
        _check_round(meant_for, number)
        # Keep an expired timer on disk until its round is saved, so a crash cannot hide it.
        if self._timer:
            self.set_timer(None)
        self.clearing = True
        try:
            async with self._teachers_turn:
                for task in self._hindsight:
                    task.cancel()
                await self._clear(number := self.round)
        finally:
            self.clearing = False
            self._look_back()
        self._timer_trouble = None
        self._changed()
        return number

    async def _clear(self, number: int) -> None:
        rules = self.rules(number)
        players = self.players()
        markets: dict[int, dict[str, Offer]] = {} if players else {1: {}}
        for p in players:
            markets.setdefault(p["market"], {})[p["firm"]] = capped(p["offer"] or {}, rules)
        jobs = [asyncio.create_task(self._market(number, rules, *m)) for m in markets.items()]
        try:
            cleared = dict(zip(markets, await asyncio.gather(*jobs), strict=True))
        finally:
            for job in jobs:
                job.cancel()
        with self.db.change():
            if not self._timer:
                self.db.run("UPDATE game SET deadline = NULL")
            for market, (offers, posted, _) in cleared.items():
                self.db.put("markets", number, market, offers, posted)
            for player in players:
                offers, _, private = cleared[player["market"]]
                told = private[player["firm"]] | {"offer": offers[player["firm"]]}
                told["sent"] = player["offer"] is not None
                profits = told.pop("profit"), told.pop("truthful_profit")
                self.db.put("plays", number, player["id"], *profits, told)

    async def _market(
        self, number: int, rules: Rules, market: int, sent: Offers
    ) -> tuple[Offers, dict[str, Any], dict[str, dict[str, Any]]]:
        call = self._workers.call
        offers = dict(sent)
        query = "SELECT offers FROM markets WHERE round = ? AND market = ?"
        before = self.db.value(query, number - 1, market)
        try:
            if rules.empty_seats == "learn" and before is not None:
                before = {firm: capped(offer, rules) for firm, offer in before.items()}
                for firm in (firm for firm in self.setup.firms if firm not in sent):
                    reply = call(
                        clearing.best_reply, self._packed, rules, before, firm, self.levers
                    )
                    offers[firm] = (await reply)["best_offer"]
            return offers, *await call(clearing.clear_market, self._packed, rules, offers)
        except ClearingError as error:
            raise ClearingError(
                f"Market {market} gave no result, so the round stays open. {error}"
            ) from None

    def _check_not_clearing(self) -> None:
        if self.clearing:
            raise HTTPException(409, "The round is being cleared. Wait for it.")

    def _changed(self) -> None:
        self.version = secrets.token_hex(4)
        self._try_rules()

    def _look_back(self) -> None:
        """Work out, in the background, what else each player could have earned."""
        for task in self._hindsight:
            task.cancel()
        plays = self.db.rows(
            "SELECT round, player, market, firm, told FROM plays JOIN players ON id = player"
            f" WHERE {_LACKS_HINDSIGHT} ORDER BY market"
        )
        jobs = [(play, False) for play in plays if "truth_profit" not in play["told"]]
        jobs += [(play, True) for play in plays if "tried" not in play["told"]]
        queue = iter(sorted(jobs, key=lambda job: -job[0]["round"]))

        async def work() -> None:
            for play, searching in queue:
                with suppress(ClearingError):  # a disk error; the next start tries again
                    await self._add_hindsight(play, searching)

        self._hindsight = [asyncio.create_task(work()) for _ in range(self._workers.count)]

    async def _add_hindsight(self, play: Row, searching: bool) -> None:
        number = play["round"]
        call = self._workers.call
        query = "SELECT offers FROM markets WHERE round = ? AND market = ?"
        offers = self.db.value(query, number, play["market"])
        asked = self._packed, self.rules(number), offers, play["firm"]
        try:
            if searching:
                play["told"] |= await call(clearing.best_reply, *asked, self.levers)
            else:
                play["told"] |= await call(clearing.truth_instead, *asked)
        except MarketError:
            play["told"] |= {"tried": 0} if searching else {"truth_profit": None}
        with self.db.change():
            statement = "UPDATE plays SET told = ? WHERE round = ? AND player = ?"
            self.db.run(statement, play["told"], number, play["player"])


def _check_round(meant_for: str | None, number: int) -> None:
    if meant_for not in (None, str(number)):
        raise HTTPException(409, f"That round is not open. Round {number} is.")


def capped(offer: Offer, rules: Rules) -> Offer:
    """The cap may have come down after the offer was sent. An adder would get round it."""
    if rules.max_markup is None:
        return offer
    kept = offer | {"markup": min(offer.get("markup", 0), rules.max_markup), "add": None}
    return {name: value for name, value in kept.items() if value}
