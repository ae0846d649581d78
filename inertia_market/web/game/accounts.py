"""A cleared round as plain data for the pages: prices, a firm's statement, the stack, a loss."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.agents.misstatement import Profile
from inertia_market.errors import InputError
from inertia_market.formulation.messages import OfferTerms
from inertia_market.scenarios.inertia import inertia_requirement
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.stored import Stored
from inertia_market.simulator.translation import market_results_of
from inertia_market.studies.frequency.response import frequency_response
from inertia_market.studies.strategic.exchange import Day, Exchange
from inertia_market.web.game.reasons import asked, split_costs, term, why

_BLOCKS = 4  # of a rising cost, in the stack


def _delivered(exchange: Exchange, day: Day) -> Stored:
    """The day's results, with each unit's true inertia in place of its claim."""
    outcome = day.clearing.outcome
    lacking = day.truth.inertia_lacking
    awards = {
        name: {**award, "inertia_mws": award["inertia_mws"] - lacking[name]}
        for name, award in outcome.awards.items()
    }
    market_results = market_results_of(replace(outcome, awards=awards), exchange.scenario)
    return Stored(exchange.scenario, exchange.options, market_results, {})


def prices(exchange: Exchange, day: Day) -> list[dict[str, Any]]:
    """Each product's price, by period. On a network, the mean over buses."""
    table = exchange.prices(day).round(6)
    return [
        {
            "product": name,
            "words": product.words,
            "unit": product.price_unit,
            "values": table[f"{name}_price"].tolist(),
            "mean": round(float(table[f"{name}_price"].mean()), 6),
        }
        for name, product in exchange.rules.products.items()
    ]


def statement(
    exchange: Exchange, day: Day, units: Collection[str], paid: float, profit: float
) -> dict[str, Any]:
    """The `lines` add up to the firm's profit, and the `costs` to its line of true costs."""
    revenue = pd.DataFrame([day.settlement.revenue[unit] for unit in units]).sum()
    rule = exchange.terms.payments
    lines = {f"Paid, {rule}": paid}
    if rule in ("prices", "make-whole"):
        words = {name: product.words for name, product in exchange.rules.products.items()}
        lines = {f"{'Paid' if x > 0 else 'Charged'} for {words[n]}": x for n, x in revenue.items()}
        lines["Made whole"] = paid - revenue.sum()
    cost = sum(day.truth.cost[unit] for unit in units)
    lines["True costs" if cost >= 0 else "True value"] = -cost
    lines["Penalties"] = -exchange.penalty(day, units)
    lines["Contracts"] = profit - sum(lines.values())
    return {
        "lines": [(label, round(float(x), 6)) for label, x in lines.items() if abs(x) >= 0.005],
        "costs": split_costs(exchange, day, units),
        "why": [why(exchange, day, unit) for unit in units],
        "awards": {
            unit: {key: amounts.round(6).tolist() for key, amounts in award.items()}
            for unit, award in day.clearing.outcome.awards.items()
            if unit in units
        },
    }


def _blocks(offer: OfferTerms, at: int) -> Iterator[tuple[float, float]]:
    """MW and $/MWh of the energy that a unit offers in one period."""
    part = term(offer, "available", at)
    added = term(offer, "cost of energy", at)
    if offer.kind == "wind":
        yield part * term(offer, "forecast_mw", at), added
    elif offer.kind == "storage":
        price = term(offer, "discharge_cost", at) + added
        yield part * term(offer, "discharge_max_mw", at), price
    elif offer.kind == "generator":
        most = part * term(offer, "most_mw", at)
        count = 1 if np.isclose(asked(offer, at, 0), asked(offer, at, most), rtol=0.02) else _BLOCKS
        width = most / count
        yield from ((width, asked(offer, at, width * (n + 0.5))) for n in range(count))


def offer_stack(exchange: Exchange, profile: Profile, day: Day | Exception) -> dict[str, Any]:
    """The anonymous offer stack at peak load: MW offered, $/MWh, and MW taken."""
    load = exchange.scenario.load.sum(axis=1)
    at = int(load.to_numpy().argmax())
    blocks = []
    wanted = float(load.iloc[at])
    for unit, offer in exchange.offered(profile).items():
        left = day.clearing.outcome.awards[unit]["energy_mw"][at] if isinstance(day, Day) else 0
        wanted += max(-left, 0)  # what demand and storage buy
        for mw, price in _blocks(offer, at):
            if mw > 0:
                blocks.append(np.round([mw, price, np.clip(left, 0, mw)], 4).tolist())
            left -= mw
    blocks.sort(key=lambda block: (block[1], -block[2] / (block[0] or 1)))
    return {"period": load.index[at], "at": at, "load_mw": float(wanted), "blocks": blocks}


def frequency(exchange: Exchange, day: Day, original: Scenario) -> dict[str, Any] | None:
    """The frequency in the worst period, after the loss that the original scenario states."""
    limits = original.settings.frequency
    if limits is None:
        return None
    loss = None
    if exchange.scenario.settings.frequency != limits and original.responses.empty:
        covered = 2 * inertia_requirement(original) * limits.max_rocof_hz_per_s / limits.nominal_hz
        loss = limits.largest_loss_mw or covered or None
    try:
        response = frequency_response(_delivered(exchange, day), loss_mw=loss)
    except InputError:  # the scenario has no loss to withstand
        return None
    periods = response.periods.assign(safe=lambda rows: rows["rocof_ok"] & rows["deviation_ok"])
    worst = periods.sort_values(["safe", "extreme_hz"], na_position="first").index[0]
    row = response.periods.loc[worst]
    trace = response.trace[worst].iloc[::5].dropna()
    return {
        "period": worst,
        "loss_mw": float(row.get("loss_mw", response.summary["loss_mw"])),
        "within_limits": response.summary["within_limits"],
        "nominal_hz": limits.nominal_hz,
        "limit_hz": limits.nominal_hz - limits.max_deviation_hz,
        "max_rocof_hz_per_s": limits.max_rocof_hz_per_s,
        "rocof_hz_per_s": abs(row["rocof_hz_per_s"]) if len(trace) else None,
        "rocof_ok": bool(row["rocof_ok"]),
        "deviation_ok": bool(row["deviation_ok"]),
        "inertia_mws": float(row["inertia_mws"]),
        "seconds": trace.index.tolist(),
        "hz": trace.round(4).tolist(),
    }
