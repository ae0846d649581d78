"""Why a firm's units earned what they did, in the market's terms."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from inertia_market.currency import with_currency
from inertia_market.formulation.generators.switching import startup_rates
from inertia_market.formulation.messages import COMMITTED, OfferTerms, cost_term
from inertia_market.numeric import Array, Mask
from inertia_market.products.listed import column_of
from inertia_market.studies.strategic.exchange import Day, Exchange
from inertia_market.wording import dollars, listing, quantity

_MW = 1e-6
_CENT = 0.005


def term(offer: OfferTerms, name: str, at: int) -> float:
    value = np.asarray(offer.terms.get(name, 0))
    return float(value[at] if value.ndim else value)


def asked(offer: OfferTerms, at: int, mw: float) -> float:
    """A generator's offered marginal cost at this output."""
    intercepts, slopes = (np.append(0, offer.terms[f"curve_{k}"]) for k in ("intercepts", "slopes"))
    flat = term(offer, "linear_cost", at) + term(offer, "cost of energy", at)
    rise = 2 * term(offer, "quadratic_cost", at) * mw + slopes[np.argmax(intercepts + slopes * mw)]
    return float(flat + rise)


def split_costs(exchange: Exchange, day: Day, units: Collection[str]) -> list[tuple[str, float]]:
    """The units' true costs, in parts. The cost of energy is the total less the other parts."""
    hours = exchange.rules.period_hours
    truth = exchange.market.truths
    costs: dict[str, float] = defaultdict(float)
    for unit in units:
        offer = truth[unit]
        award = day.clearing.outcome.awards[unit]
        rates = {
            f"Giving {product.words}": offer.terms[cost_term(name)] * award[column_of(name)]
            for name, product in exchange.rules.products.items()
            if name != "energy" and cost_term(name) in offer.terms
        }
        if offer.kind == "generator":
            rates["Being on"] = offer.terms["no_load_cost"] * award[COMMITTED]
            rates["Starting and stopping"] = startup_rates(offer, award[COMMITTED], hours)
        parts = {label: hours * float(np.sum(rate)) for label, rate in rates.items()}
        main = {"generator": "Making energy", "storage": "Charging and discharging"}
        rest = "Value of the energy bought" if offer.kind == "demand" else "Running"
        costs[main.get(offer.kind, rest)] += day.truth.cost[unit] - sum(parts.values())
        for label, cost in parts.items():
            costs[label] += cost
    return [(label, round(-cost, 6)) for label, cost in costs.items() if abs(cost) >= _CENT]


def why(exchange: Exchange, day: Day, unit: str) -> str:
    offer = day.offers[unit]
    outcome = day.clearing.outcome
    sold = outcome.awards[unit]["energy_mw"]
    price = outcome.prices.energy[offer.bus]
    hours = exchange.rules.period_hours
    moved = np.abs(sold) > _MW
    was = "was" if np.ptp(price[moved] if moved.any() else price) < _CENT else "averaged"
    parts = [
        f"{verb} {quantity(round(hours * mw.sum(), 2))} MWh when the price {was} "
        f"{dollars(np.average(price, weights=mw))}"
        for verb, mw in (("sold", sold.clip(min=0)), ("bought", (-sold).clip(min=0)))
        if mw.sum() > _MW
    ]
    done = " and ".join(parts) or f"sold no energy; the price reached {dollars(price.max())}"
    if offer.kind != "generator":
        sentences = [f"{unit} {done}."]
    else:
        asks = np.array([asked(offer, at, 0) for at in range(len(sold))])
        rising = np.any(offer.terms["quadratic_cost"]) or np.size(offer.terms["curve_slopes"])
        first = "from " if rising or np.ptp(asks) > _CENT else ""
        sentences = [f"{unit} asked {first}{dollars(asks.min())}/MWh and {done}."]
        if outcome.awards[unit][COMMITTED].any():
            sentences += _why_on(exchange, day, offer, asks - price)
            truth = exchange.market.truths[unit]
            costs = np.array([asked(truth, at, 0) for at in range(len(sold))])
            if (moved & (np.maximum(asks, price) < costs - _CENT)).any():
                sentences.append("Both its offer and the price were below its true cost.")
        else:
            sentences.append(_why_off(offer, asks - price))
    if exchange.terms.payments == "pay-as-bid" and moved.any():
        sentences.append("Its own offer set the payment, and not that price.")
    return " ".join([*_rules_applied(exchange, day, unit), *sentences])


def _rules_applied(exchange: Exchange, day: Day, unit: str) -> Iterator[str]:
    caps = exchange.scenario.settings.market.offer_cap or {}
    for key in day.cleared.book.mitigated.get(unit, ()):
        if product := key.partition(".")[2]:
            words = exchange.rules.products[product].words
            cap = with_currency(f"{caps[product]:,g}")
            yield (
                f"Your offer for {unit} was lowered: it may ask no more for {words} than the cap "
                f"of {cap}, or its true cost if that is higher."
            )
        else:
            yield (
                f"Your offer for {unit} was put back to the truth: your firm is pivotal, since the "
                "others alone could not supply the market."
            )


def _why_off(offer: OfferTerms, above_price: Array) -> str:
    most, least = offer.terms["available"] * offer.terms["most_mw"], offer.terms["least_mw"]
    if not np.any(most):
        return "It offered no capacity."
    if np.all(most < least - _MW):
        return (
            f"It could not run: the {quantity(np.max(most))} MW offered is below its least output "
            f"of {quantity(np.max(least))} MW."
        )
    if (above_price < -_CENT).any():
        return "It was left off: with its cost of being on and its limits, others were cheaper."
    return "It was not needed: other offers met the load for no more."


def _why_on(exchange: Exchange, day: Day, offer: OfferTerms, above_price: Array) -> Iterator[str]:
    award = day.clearing.outcome.awards[offer.name]
    on = award[COMMITTED] > 0.5
    sold = award["energy_mw"]
    below_offer = on & (above_price > _CENT) & (sold > _MW)
    unwanted = below_offer | on & (above_price > -_CENT) & (sold <= offer.terms["least_mw"] + _MW)
    revenue = day.settlement.revenue[offer.name]
    if below_offer.any() and np.any(offer.terms["self_commit"]):
        yield "It ran at a price below its offer because you told it to stay on."
    elif below_offer.any() and offer.terms["must_run"]:
        yield "It must run, even at a price below its offer."
    elif (needed := unwanted & _inertia_is_needed(exchange, day, offer.name)).any():
        when = f" in {needed.sum()} of {len(needed)} periods" * (not needed.all())
        yield (
            f"It was kept on{when} for your {quantity(award['inertia_mws'][needed].max())} MW·s of "
            "inertia, which the system needs to hold its frequency."
        )
        if np.any(least := offer.terms["least_mw"]):
            yield f"While on, it must make at least {quantity(np.max(least))} MW."
        if abs(revenue["inertia"]) < _CENT:
            yield "Inertia itself was paid nothing."
    elif below_offer.any():
        services = [
            product.words
            for name, product in exchange.rules.products.items()
            if name != "energy" and product.is_bought and product.column
            if award[product.column][below_offer].any()
        ]
        gave = f", and it gave {listing(services)}" * bool(services)
        yield f"It was kept on at a price below its offer: doing without it would cost more{gave}."
    elif np.any(offer.terms["no_load_cost"]) and (
        sum(revenue.values()) < day.settlement.offered_cost[offer.name] - _CENT
    ):
        yield "That price covers its offer for energy, but not all its cost of being on."


def _inertia_is_needed(exchange: Exchange, day: Day, unit: str) -> Mask:
    """By period: whether the others' awards alone fall short of the requirement."""
    awards = day.clearing.outcome.awards
    others = sum(award["inertia_mws"] for name, award in awards.items() if name != unit)
    required = exchange.rules.products["inertia"].required
    return np.asarray((awards[unit]["inertia_mws"] > 0) & (others < required * (1 - 1e-6)))
