"""What each kind of visitor is shown. Players see only the first three views."""

from collections import defaultdict
from functools import lru_cache
from typing import Any

import pandas as pd

from inertia_market.products.register import products_of
from inertia_market.scenarios.inertia import inertia_floors, stored_energy
from inertia_market.scenarios.network import nodes_of
from inertia_market.scenarios.scenario import Scenario, firms
from inertia_market.tables.files import csv_text
from inertia_market.web.game.clearing import levers_of, offer_words
from inertia_market.web.game.database import Row
from inertia_market.web.game.play import Game, capped
from inertia_market.web.units import unit_data, unit_facts
from inertia_market.wording import quantity

Board = dict[str, Any]
# What a player learns of its market. The offer stack would give away truthful rivals' costs.
_PUBLIC = ("cleared", "reason", "prices", "timed_out")
_PLAYS = (
    "SELECT round, id, name, market, firm, profit, truthful_profit, told, posted,"
    " token_hash IS NULL AS removed"
    " FROM plays JOIN players ON id = player JOIN markets USING (round, market)"
)


def me(game: Game, player: Row) -> Board:
    clock = _clock(game)
    db = game.db
    rules = game.rules(clock["round"])
    scenario = game.scenario_under(rules)
    query = "SELECT offer FROM offers WHERE round = ? AND player = ?"
    sent = db.value(query, clock["round"], player["id"])
    offer = None if sent is None else capped(sent, rules)
    return clock | {
        **{key: player[key] for key in ("name", "market", "firm")},
        "units": _units(scenario, player["firm"]),
        "profit": round(
            db.value("SELECT total(profit) FROM plays WHERE player = ?", player["id"]), 6
        ),
        "offer": offer,
        "offer_words": None if offer is None else offer_words(offer),
        "capped": offer != sent,
    }


def market(game: Game, player: Row) -> Board:
    scenario = game.scenario_under(game.rules(game.round))
    units = _units(scenario, player["firm"])
    inertia = stored_energy(scenario).max()
    facts = {unit["name"]: unit_facts(unit) for unit in units}
    held = {name: float(inertia[name]) for name in facts if inertia.get(name)}
    for name in held.keys() - set(scenario.generator_inertia.columns):
        facts[name] = list(
            (dict(facts[name]) | {"Inertia while on": f"{quantity(held[name])} MW·s"}).items()
        )
    return _outlook(game) | {
        "levers": levers_of(scenario, player["firm"], game.levers),
        "facts": facts,
        "inertia_mws": held,
        "lesson": _lesson(game),
    }


def results(game: Game, player: Row) -> Board:
    plays = game.db.rows(f"{_PLAYS} WHERE player = ? ORDER BY round", player["id"])
    return {"rounds": [_result(game, play) for play in plays]}


def _result(game: Game, play: Row) -> Board:
    told, posted = play["told"], play["posted"]
    return {
        **{key: play[key] for key in ("round", "profit", "truthful_profit")},
        **{key: posted[key] for key in _PUBLIC if key in posted},
        **told,
        "payments": game.rules(play["round"]).payments,
        "safe": (posted.get("frequency") or {}).get("within_limits"),
        **{
            f"{key}_words": offer_words(told[key]) for key in ("offer", "best_offer") if key in told
        },
    }


@lru_cache(1024)
def _units(scenario: Scenario, firm: str) -> list[dict[str, Any]]:
    return [unit_data(scenario, name) for name in firms(scenario)[firm]]


def _clock(game: Game) -> Board:
    return {
        "round": game.round,
        "clearing": game.clearing,
        "seconds_left": game.seconds_left,
        "version": game.version,
        "planned_rounds": len(game.setup.rounds),
        "finished": game.finished,
        "ended": game.ended,
        "currency": game.setup.scenario.settings.currency,
    }


def _lesson(game: Game) -> Board | None:
    """The lesson's question and the class's answer, once the lesson is finished."""
    setup = game.setup
    if not (game.finished and setup.answer):
        return None
    rounds = game.rounds()[: len(setup.rounds)]
    answer, *evidence = setup.answer(rounds, setup.scenario)
    if any(len(played.markets) > 1 for played in rounds):
        evidence.insert(0, "Each amount in this answer is the mean over the markets that cleared.")
    return {"question": setup.question, "answer": answer, "evidence": evidence}


def _is_searching(told: Board) -> bool:
    return not {"tried", "truth_profit"} <= told.keys()


def _outlook(game: Game) -> Board:
    rules = game.rules(game.round)
    return {
        "round": game.round,
        "rules": rules.model_dump(),
        "sentences": rules.sentences(game.setup.scenario),
        **_forecasts(game.scenario_under(rules)),
    }


@lru_cache(8)
def _forecasts(scenario: Scenario) -> Board:
    wind = scenario.wind_power.sum(axis=1).round(6).tolist()
    return {
        "title": scenario.settings.name,
        "periods": list(scenario.load.index),
        "buses": len(nodes_of(scenario)),
        "load_mw": scenario.load.sum(axis=1).round(6).tolist(),
        "wind_mw": None if scenario.wind.empty else wind,
        "services": {
            name: {"words": product.words, "unit": product.price_unit}
            for name, product in products_of(scenario).items()
            if name != "energy" and product.is_bought and product.column
        },
        "capacity_mw": float(scenario.generators["p_max_mw"].sum()),
        "inertia_required_mws": float(inertia_floors(scenario).sum(axis=1).max()),
    }


def teacher(game: Game) -> Board:
    """Offers stay sealed here too, since this page may be on the projector by mistake."""
    totals = game.db.rows(
        "SELECT player, total(profit) AS profit, total(truthful_profit) AS truthful_profit"
        " FROM plays GROUP BY player"
    )
    earned = {row.pop("player"): row for row in totals}
    players = game.players()
    for player in players:
        player |= earned.get(player["id"], {"profit": 0.0, "truthful_profit": 0.0})
        player["sent"] = player.pop("offer") is not None
        player["gain"] = round(player["profit"] - player["truthful_profit"], 6) + 0.0
    return {
        **_clock(game),
        **_outlook(game),
        "code": game.code,
        "joining": bool(game.db.value("SELECT joining FROM game")),
        "warning": game.warning,
        "trying_rules": game.trying_rules,
        "searching": game.searching,
        "form": game.rules(game.round).form(game.setup.scenario),
        "players": players,
    }


def projector(game: Game, chosen: int) -> Board:
    """The last round of one market, that market's history, and every round's sums."""
    last = game.round - 1
    now = game.db.rows("SELECT market, posted FROM markets WHERE round = ? ORDER BY market", last)
    markets = {row["market"]: row["posted"] for row in now}
    chosen = chosen if chosen in markets else next(iter(markets), 1)
    past = game.db.rows("SELECT round, posted FROM markets WHERE market = ? ORDER BY round", chosen)
    plays = game.db.rows("SELECT profit, told FROM plays WHERE round = ?", last)
    judged = [play for play in plays if play["told"].get("tried")]
    compared = [posted for posted in markets.values() if posted["cleared"] and posted["truthful"]]
    rounds = game.rounds()
    among = [*game.plan[:-1], *(played.rules for played in rounds)]
    return {
        "round": last,
        "finished": game.finished,
        "lesson": _lesson(game),
        "rounds": [
            played.as_json() | {"rule": played.rules.in_brief(among, game.setup.scenario)}
            for played in rounds
        ],
        "payments": game.rules(last).payments if last else None,
        "markets": [{"market": n, "cleared": posted["cleared"]} for n, posted in markets.items()],
        "market": chosen,
        "posted": markets.get(chosen),
        "history": [
            {"round": row["round"]}
            | {key: row["posted"].get(key) for key in ("prices", "truthful")}
            for row in past
        ],
        "compared": len(compared),
        "totals": {
            key: [sum(p[key] for p in compared), sum(p["truthful"][key] for p in compared)]
            for key in ("load_payment", "system_cost")
        },
        "players": len(plays),
        "judged": len(judged),
        "searching": sum(_is_searching(play["told"]) for play in plays),
        "regretting": sum(play["told"]["best_profit"] > play["profit"] for play in judged),
    }


def export(game: Game) -> str:
    """A row for each player and round. A byte-order mark tells Excel that it is UTF-8."""
    rows = []
    total_gain: dict[int, float] = defaultdict(float)
    for play in game.db.rows(f"{_PLAYS} ORDER BY round, market, id"):
        told, posted = play["told"], play["posted"]
        gain = play["profit"] - play["truthful_profit"]
        total_gain[play["id"]] += gain
        hindsight = "done" if told.get("tried") else "no answer"
        rows.append(
            {key: play[key] for key in ("round", "market", "name", "firm")}
            | {"sent": told["sent"], "offer": offer_words(told["offer"])}
            | {key: told["offer"].get(key, 0) for key in ("markup", "withhold")}
            | {key: play[key] for key in ("profit", "truthful_profit")}
            | {key: told.get(key) for key in ("truth_profit", "best_profit")}
            | {key: posted.get(key) for key in ("cleared", "load_payment", "system_cost")}
            | {f"mean_{p['product']}_price": p["mean"] for p in posted.get("prices", ())}
            | game.rules(play["round"]).model_dump(exclude={"note"})
            | {"gain": round(gain, 6), "total_gain": round(total_gain[play["id"]], 6)}
            | {"removed": bool(play["removed"])}
            | {"hindsight": "still running" if _is_searching(told) else hindsight}
        )
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["round", "market", "name"])
    return "\ufeff" + csv_text(table)
