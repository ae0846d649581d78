"""The study's answer in sentences, and what a reader must not overlook."""

from collections.abc import Iterator, Mapping

from inertia_market.currency import with_currency
from inertia_market.studies.investment.designs import CONTRACTS
from inertia_market.studies.investment.projects import fleet_words
from inertia_market.studies.investment.summary import FleetSummary, MarketSummary, PlannerSummary
from inertia_market.wording import listing

# Beyond these parts, the chosen days are a poor picture of the year.
_COST_DIFFERENCE = 0.01
_REVENUE_DIFFERENCE = 0.1


def yearly(amount: float) -> str:
    size = abs(amount)
    digits = f"{size / 1e6:,.1f} million" if size >= 1e7 else f"{size:,.{2 * (size < 1000)}f}"
    return "-" * bool(amount < 0) + with_currency(digits)


def findings(planner: PlannerSummary, markets: Mapping[str, MarketSummary]) -> Iterator[str]:
    """The first sentence is the headline."""
    yield _headline(planner, markets)
    bound = planner["lower_bound"]
    proof = "No lower bound was proven."
    if bound is not None:
        room = planner["total_cost"] - bound
        proof = f"No fleet is cheaper{f' by more than {yearly(room)}' * (room >= 0.02)}."
    yield (
        f"The planner has {fleet_words(planner['built'])}, at a total cost of "
        f"{yearly(planner['total_cost'])} a year. {proof}"
    )
    for unit, lacking in planner["missing_money"].items():
        if lacking:
            rate = planner["missing_money_per_mws"].get(unit)
            each = "" if rate is None else f", or {yearly(rate)} for each MW·s"
            yield f"In that fleet, each {unit} lacks {yearly(lacking)} a year{each}."
    for name, market in markets.items():
        yield " ".join(_on_market(name, market, len(markets) > 1))


def _headline(planner: PlannerSummary, markets: Mapping[str, MarketSummary]) -> str:
    invested = {name: market for name, market in markets.items() if name != CONTRACTS}
    if len(invested) > 1:
        right = [
            n for n, m in invested.items() if m["converged"] and m["built"] == planner["built"]
        ]
        if right:
            return f"Investors build the planner's fleet under {listing(right)}."
        least = min(market["design_loss"] for market in invested.values())
        nearest = [name for name, market in invested.items() if market["design_loss"] == least]
        return (
            f"No price brings about the planner's fleet. The least loss is {yearly(least)} a "
            f"year, under {listing(nearest)}."
        )
    (market,) = invested.values()
    if not market["converged"]:
        return "At these prices investors never settle: they go round a cycle."
    if market["built"] == planner["built"]:
        return "These prices bring about the planner's fleet."
    return (
        f"These prices bring about another fleet than the planner's, which costs "
        f"{yearly(market['design_loss'])} a year more."
    )


def _on_market(name: str, market: MarketSummary, is_one_of_many: bool) -> Iterator[str]:
    fleet = fleet_words(market["built"])
    investors = f"Under {name}, investors" if is_one_of_many else "Investors"
    if name == CONTRACTS:
        yield f"Contracts for the planner's fleet cost {yearly(market['contracts'])} a year."
    elif cycle := market["cycle"]:
        fleets = "; then ".join(map(fleet_words, cycle))
        yield f"{investors} find no equilibrium. They go round a cycle: {fleets}."
        yield "The figures are for its first fleet."
    else:
        yield f"{investors} settle on {fleet}."
    if market["design_loss"]:
        shed = market["design_loss_shed_load"]
        part = f", of which {yearly(shed)} is shed load" if shed else ""
        yield f"The design loses {yearly(market['design_loss'])} a year{part}."
    if market["design_loss_within_gaps"]:
        yield "That is within the days' unproven gaps, so it may be nothing."
    for unit, loss in market["needed"].items():
        yield (
            f"Each {unit} loses {yearly(loss)} a year, and stays only because the market cannot "
            "clear without it."
        )


def on_the_days(chosen: int, days: int, fleets: Mapping[str, FleetSummary]) -> Iterator[str]:
    """How the year was made up, and how near that came."""
    if days == 1:
        yield "The scenario's one day stands for the whole year."
    elif chosen == days:
        yield f"All {days} days of the scenario stand for the year."
    else:
        yield f"{chosen} of the scenario's {days} days stand for the year."
    checks = [whole for fleet in fleets.values() if (whole := fleet["every_day"])]
    if costs := [abs(c["cost_difference"]) for c in checks if c["cost_difference"] is not None]:
        yield f"Against all days, they give the final fleets' total costs within {max(costs):.2%}."
    planned = fleets["planner"]["every_day"]
    if planned and (differences := planned["revenue_difference"]):
        each = listing(f"{unit} {difference:+.1%}" for unit, difference in differences.items())
        yield f"In the planner's fleet they miss a copy's revenue by: {each}."


def every_day_warnings(name: str, fleet: FleetSummary) -> Iterator[str]:
    if (whole := fleet["every_day"]) is None:
        return
    if failing := whole["days_not_cleared"]:
        yield (
            f"{name}: the fleet cannot clear on day {listing(failing)}, which was not chosen. "
            "Choose the days in day_weights.csv, with that one among them."
        )
        return
    misses = [
        f"the revenue of {unit} by {difference:+.0%}"
        for unit, difference in whole["revenue_difference"].items()
        # A revenue that is small beside the loss decides nothing.
        if abs(difference) > _REVENUE_DIFFERENCE
        and abs(difference * whole["revenue"][unit]) > -_REVENUE_DIFFERENCE * whole["profit"][unit]
    ]
    if abs(whole["cost_difference"] or 0) > _COST_DIFFERENCE:
        misses.insert(0, f"the total cost by {whole['cost_difference']:+.1%}")
    if misses:
        yield f"{name}: the chosen days miss {listing(misses)}. Raise --days."
    if turned := [u for u, profit in whole["profit"].items() if profit * fleet["profit"][u] < 0]:
        yield (
            f"{name}: over all days, the profit of {listing(turned)} has the other sign, so "
            "investors might decide otherwise. Raise --days."
        )
