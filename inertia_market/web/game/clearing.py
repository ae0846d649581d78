"""Offers, rounds and hindsight, on the exchange that `deviate` uses. Clearing is for workers."""

import pickle
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from functools import lru_cache, partial
from math import inf, isfinite
from typing import Any

from inertia_market.agents.misstatement import ONLY_FOR, Misstatement
from inertia_market.agents.user_classes import AgentClass
from inertia_market.errors import ClearingError, InputError
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.scenarios.scenario import Scenario, agent_kinds, firms
from inertia_market.simulator.offer_validation import check_applies
from inertia_market.studies.strategic.exchange import Day, Exchange, open_exchange
from inertia_market.studies.strategic.turns import turning_offers
from inertia_market.web.game import accounts
from inertia_market.web.game.rules import Rules
from inertia_market.web.workers import stop_if_abandoned
from inertia_market.wording import listing, suggestion

# A Misstatement's fields as JSON has them, without those that are truthful.
Offer = dict[str, Any]
# Each firm's offer.
Offers = Mapping[str, Offer]
LEVERS = tuple(field.name for field in fields(Misstatement))
# The offers that hindsight tries first, in percent. The best is then refined to a whole percent.
_TRIED = {"markup": (0, 10, 25, 50, 100, 200, 300), "withhold": (0, 25, 50, 75, 100)}
_BUYERS_MARKUPS = (-10, -25, -50, -75)
_SEARCH_SECONDS = 20


def levers_of(scenario: Scenario, firm: str, allowed: Collection[str]) -> list[str]:
    """The allowed fields of an offer that apply to this firm's units."""
    kinds = set(map(agent_kinds(scenario).get, firms(scenario)[firm]))
    return [name for name in allowed if kinds & set(ONLY_FOR.get(name, kinds))]


def checked_offer(given: Offer, scenario: Scenario, firm: str, allowed: Collection[str]) -> Offer:
    for name in given.keys() - set(LEVERS):
        raise InputError(f"{name}: an offer has no such field. {suggestion(name, LEVERS)}")
    misstatement = Misstatement(**given)
    departures = misstatement.departures()
    offer = {name: value for name, value in misstatement.as_json().items() if name in departures}
    for name in offer.keys() - set(allowed):
        raise InputError(f"{name}: this game allows only {listing(allowed)}. Drop it.")
    check_applies(misstatement, firms(scenario)[firm], scenario)
    return offer


def offer_words(offer: Offer) -> str:
    return str(Misstatement(**offer))


def check_agent_classes(scenario: Scenario, agent_classes: Mapping[str, AgentClass]) -> None:
    """Raises InputError for a class that does not fit the scenario, or the game."""
    exchange = open_exchange(scenario, {"agent_classes": agent_classes}, {}, None, None)
    if classes := exchange.remembering_classes():
        raise InputError(
            f"agent_classes: {classes[0]} remembers its days, and the game clears each round "
            "afresh. Leave out its observe and step methods."
        )


@lru_cache(4)
def _exchange(scenario: bytes, rules: Rules, explains: bool) -> Exchange:
    market = rules.applied_to(pickle.loads(scenario))
    exchange = open_exchange(market, {}, rules.terms(), None, None)
    exchange.explains_false_offers = explains
    return exchange


def _profile(exchange: Exchange, offers: Offers) -> dict[str, Misstatement]:
    owned = firms(exchange.scenario)
    return {unit: Misstatement(**offers[firm]) for firm in offers for unit in owned[firm]}


def _day(exchange: Exchange, offers: Offers) -> Day | ShortageError:
    try:
        return exchange.day(_profile(exchange, offers))
    except ShortageError as error:
        return error


def _payment(exchange: Exchange, day: Day, units: Collection[str]) -> float:
    """VCG would pay a pivotal firm without bound, so it gets the prices."""
    payment = exchange.payment(day, units)
    return payment if isfinite(payment) else exchange.market_payment(day, units)


def _profit(exchange: Exchange, day: Day | ShortageError, firm: str) -> float:
    """Nobody earns anything in a round that cannot clear."""
    if isinstance(day, ShortageError):
        return 0.0
    units = firms(exchange.scenario)[firm]
    profit = exchange.profit(day, units)
    if not isfinite(profit):
        cost = sum(day.truth.cost[unit] for unit in units) + exchange.penalty(day, units)
        profit = exchange.market_payment(day, units) - cost
    return round(profit, 6) + 0.0


def _totals(exchange: Exchange, day: Day) -> dict[str, float]:
    paid = exchange.load_payment(day)
    if exchange.terms.payments == "vcg":  # load bears what it pays beyond the prices
        for units in firms(exchange.scenario).values():
            paid += _payment(exchange, day, units) - exchange.market_payment(day, units)
    return {"system_cost": round(day.truth.system_cost, 6), "load_payment": round(paid, 6)}


def _reason(shortage: ShortageError) -> str:
    """The shortage's message without its advice, which is for whoever can edit the scenario."""
    first, *others = str(shortage).split("\n- ")
    return " ".join(line.partition(". ")[0].rstrip(".") + "." for line in others) or first


def trial(scenario: bytes, rules: Rules) -> str | None:
    """Refuses rules that do not fit the scenario. Gives the reason if the truth cannot clear."""
    exchange = _exchange(scenario, rules, True)
    day = _day(exchange, {})
    _profit(exchange, day, next(iter(firms(exchange.scenario))))
    return _reason(day) if isinstance(day, ShortageError) else None


def clear_market(
    scenario: bytes, rules: Rules, offers: Offers
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """What is posted for all, and what each firm in `offers` is told in private."""
    exchange = _exchange(scenario, rules, True)
    truthful = _day(exchange, {})
    day = _day(exchange, offers)
    posted: dict[str, Any] = {
        "cleared": False,
        "truthful": None,
        "stack": accounts.offer_stack(exchange, _profile(exchange, offers), day),
    }
    private: dict[str, dict[str, Any]] = {
        firm: {
            "profit": _profit(exchange, day, firm),
            "truthful_profit": _profit(exchange, truthful, firm),
        }
        for firm in offers
    }
    if isinstance(truthful, Day):
        prices = accounts.prices(exchange, truthful)
        posted["truthful"] = _totals(exchange, truthful) | {"prices": prices}
    if isinstance(day, ShortageError):
        return posted | {"reason": _reason(day)}, private
    for firm, told in private.items():
        units = firms(exchange.scenario)[firm]
        paid = _payment(exchange, day, units)
        told |= accounts.statement(exchange, day, units, paid, told["profit"])
    posted |= _totals(exchange, day) | {
        "cleared": True,
        "timed_out": day.clearing.timed_out,
        "prices": accounts.prices(exchange, day),
        "frequency": accounts.frequency(exchange, day, pickle.loads(scenario)),
    }
    return posted, private


def truth_instead(scenario: bytes, rules: Rules, offers: Offers, firm: str) -> dict[str, Any]:
    """What the firm would have earned by the truth, against the same rivals."""
    exchange = _exchange(scenario, rules, False)
    return {"truth_profit": _profit(exchange, _day(exchange, {**offers, firm: {}}), firm)}


def best_reply(
    scenario: bytes, rules: Rules, offers: Offers, firm: str, allowed: Collection[str]
) -> dict[str, Any]:
    """The best offer found against the same rivals. A gain that the gap explains is none."""
    exchange = _exchange(scenario, rules, False)
    until = time.monotonic() + _SEARCH_SECONDS
    tried: dict[Misstatement, float] = {}
    best = offers.get(firm, {})

    def profit(offer: Offer) -> float:
        nonlocal best
        stop_if_abandoned()
        key = Misstatement(**offer)
        if key not in tried and (not tried or time.monotonic() < until):
            try:
                day = _day(exchange, {**offers, firm: offer})
            except ClearingError:  # the solver gave no answer, so this offer is not judged
                if not tried:
                    raise
                return -inf
            tried[key] = _profit(exchange, day, firm)
            noise = exchange.noise(day) if isinstance(day, Day) else 0
            if tried[key] > tried[Misstatement(**best)] + noise:
                best = {name: value for name, value in offer.items() if value}
        return tried.get(key, -inf)

    profit(best)
    units = firms(exchange.scenario)[firm]
    rivals = _profile(exchange, {name: offer for name, offer in offers.items() if name != firm})
    start: Offer = {}
    for lever in levers_of(exchange.scenario, firm, [name for name in _TRIED if name in allowed]):
        cap = rules.max_markup if lever == "markup" else None
        top = _TRIED[lever][-1] if cap is None else int(100 * cap + 1e-9)
        below = _BUYERS_MARKUPS * (lever == "markup" and _buys(exchange.scenario, firm))
        found = {stop: -inf for stop in (*below, *_TRIED[lever], top) if stop <= top}
        for stop in _stops(found):
            found[stop] = profit(start | {lever: stop / 100})
        profits = {stop / 100: earned for stop, earned in found.items()}
        # Profit jumps where the order of rivals changes, and halving can step over such a place.
        offer_at = partial(_with_lever, start, lever)
        turns = turning_offers(exchange, units, offer_at, list(profits), rivals, step=0.01)
        with suppress(ClearingError):
            while time.monotonic() < until and (turn := next(turns, None)) is not None:
                profits[turn] = profit(start | {lever: turn})
        start = start | {lever: max(sorted(profits), key=profits.__getitem__)}
    return {"best_offer": best, "best_profit": tried[Misstatement(**best)], "tried": len(tried)}


def _with_lever(offer: Offer, lever: str, value: float) -> Misstatement:
    changed: Offer = offer | {lever: value}
    return Misstatement(**changed)


def _buys(scenario: Scenario, firm: str) -> bool:
    return bool(scenario.demand.index.isin(firms(scenario)[firm]).any())


def _stops(found: dict[int, float]) -> Iterator[int]:
    """Try each listed value, and then bisect between the best one and its neighbours."""
    fresh = list(found)
    while fresh:
        yield from fresh
        stops = sorted(found)
        best = max(stops, key=found.__getitem__)
        at = stops.index(best)
        halves = {(best + stop) // 2 for stop in stops[max(at - 1, 0) : at + 2]}
        fresh = sorted(halves - found.keys())
