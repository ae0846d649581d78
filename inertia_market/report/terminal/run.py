"""A run's result, for a newcomer at a terminal."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from rich.console import Group
from rich.table import Table
from rich.text import Text

from inertia_market.currency import in_currency
from inertia_market.formulation.rules import CASES
from inertia_market.products.listed import Listed
from inertia_market.products.register import products_of
from inertia_market.report.terminal.style import (
    KIND_NAMES,
    UPLIFT_PARTS,
    decimals_for,
    fixed,
    gap_text,
    grid,
    note,
    plain,
    section,
)
from inertia_market.report.verdicts import own_agent_lines, verdict_view
from inertia_market.scenarios.network import is_networked, line_limits
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.result import Result
from inertia_market.simulator.summaries import Heading, RunSummary
from inertia_market.wording import dollars, listing, quantity

_MOST_PERIODS = 48
_MOST_AGENTS = 20
_MOST_NAMED_GENERATORS = 8
_ROOM_FOR_FIGURES = 84
_MOST_DEVIATORS = 4
_MANY_PRODUCTS = 5


def run_view(result: Result) -> Group:
    summary = result.summary
    classes = summary.get("agent_classes", {})
    offered_cost = summary.get("offered_cost", result.total_cost)
    return Group(
        heading(summary, result.scenario),
        section(
            f"Expected cost: {dollars(result.total_cost)}",
            *map(plain, own_agent_lines(classes, result.total_cost, offered_cost)),
            plain(_proof(result)),
            *map(plain, _totals(summary)),
        ),
        _prices(result),
        _earnings(result),
        _settlement(result),
        verdict_view(summary, result.deviations, result.scenario, _MOST_DEVIATORS),
    )


def heading(summary: Heading, scenario: Scenario | None = None) -> Group:
    case = summary["case"]
    rules = f"Formulation: {summary['formulation']}. Pricing: {summary['pricing']}."
    lines = (
        [rules]
        if scenario is None
        else [who_sells(case, scenario), f"{rules} {_secured(scenario)}"]
    )
    return Group(
        plain(f"{summary['scenario']}, case {case}", "bold"),
        *(plain(line.strip()) for line in lines if line),
    )


def who_sells(case: int, scenario: Scenario) -> str:
    """What the case means in this market. Nothing, if it has neither storage nor wind."""
    rules = CASES[case]
    products = products_of(scenario)
    reserve, inertia = (products[name].is_bought for name in ("reserve", "inertia"))
    held = {"none": "", "fixed": "a fixed inertia", "optimised": "inertia"}[rules.storage_inertia]
    stored = listing(
        filter(None, ["reserve" * (reserve and rules.storage_reserve), held * inertia])
    )
    sellers = [f"storage also sells {stored}"] * bool(stored and len(scenario.storage))
    sellers += ["wind sells inertia"] * bool(rules.wind_inertia and inertia and len(scenario.wind))
    if sellers:
        return f"In this case {', and '.join(sellers)}."
    bought = listing(["reserve"] * reserve + ["inertia"] * inertia)
    return f"In this case only generators sell {bought}." * bool(
        bought and len(scenario.storage) + len(scenario.wind)
    )


def _secured(scenario: Scenario) -> str:
    kept = [key for key, is_on in scenario.settings.security if is_on is True]
    return f"Secured: {listing(kept)}." if kept else ""


def _proof(result: Result) -> str:
    summary = result.summary
    offered = " as offered" * ("offers" in summary)
    if summary["options"]["commitment_given"]:
        return f"This is the cheapest schedule{offered} with the commitment that was given."
    if summary["gap"] == 0:
        return f"No schedule is cheaper{offered}."
    stopped = "The search ran out of time. " if summary["status"] == "time_limit" else ""
    if summary["gap"] is None or summary["lower_bound"] is None:
        return f"{stopped}No lower bound was proven."
    bound = dollars(summary["lower_bound"])
    gap = gap_text(summary["gap"])
    return f"{stopped}No schedule can cost less than {bound}{offered} (a gap of {gap})."


def _totals(summary: RunSummary) -> Iterator[str]:
    if "welfare" in summary:
        value, welfare = dollars(summary["demand_value"]), dollars(summary["welfare"])
        yield f"What demand takes is worth {value}, so welfare is {welfare}."
    if "emissions_t" in summary:
        yield f"Emissions: {quantity(summary['emissions_t'])} t."


def _prices(result: Result) -> Group:
    energy = result.energy_price
    commitment = result.commitment
    columns = {"Load\nMW": result.scenario.load.sum(axis=1)}
    if (energy.max(axis=1) - energy.min(axis=1)).max() >= 0.005:
        columns[in_currency("Energy, lowest\nbus, $/MWh")] = energy.min(axis=1)
        columns[in_currency("Energy, highest\nbus, $/MWh")] = energy.max(axis=1)
    else:
        columns[in_currency("Energy\n$/MWh")] = energy.mean(axis=1)
    products = products_of(result.scenario)
    for name, product in list(products.items())[1:]:
        unit = (
            product.price_unit
            if len(products) < _MANY_PRODUCTS
            else product.price_unit.replace(" per ", "\nper ")
        )
        columns[f"{name.replace('_', ' ').capitalize()}\n{unit}"] = result.service_prices[
            f"{name}_price"
        ]
    decimals = [4 if heading.endswith("MW·s") else 2 for heading in columns]
    table, on = pd.DataFrame(columns), commitment.sum(axis=1)
    long = len(table) > _MOST_PERIODS
    if long:
        statistics, labels = ["min", "mean", "max"], ["lowest", "mean", "highest"]
        table, on = table.agg(statistics).set_axis(labels), on.agg(statistics)
    running = [f"{count:.0f} of {commitment.shape[1]}" for count in on]
    if not long and commitment.shape[1] <= _MOST_NAMED_GENERATORS:
        running = [
            ", ".join(commitment.columns[row == 1]) or "none" for row in commitment.to_numpy()
        ]
    rows = [
        [period, *map(fixed, figures, decimals), units]
        for period, figures, units in zip(table.index, table.to_numpy(), running, strict=True)
    ]
    headers = [f"Of {len(energy)}\nperiods" if long else "Period", *table, "Generators on"]
    return section(
        "Prices and commitment",
        grid(headers, rows, left=(0, len(headers) - 1)),
        *[note("The reserve price is for balancing the whole of the wind's forecast error.")]
        * products["reserve"].is_bought,
        *map(note, _local(result, products)),
        *map(plain, _congestion(result)),
        *_caveats(result, "inertia_price"),
    )


def _caveats(result: Result, figures: str) -> list[Text]:
    caveat = result.summary.get("caveats", {}).get(figures)
    return [plain(caveat, "yellow")] if caveat else []


def _local(result: Result, products: Mapping[str, Listed]) -> Iterator[str]:
    for name, table in result.local_prices.items():
        if (spread := (table.max(axis=1) - table.min(axis=1)).max()) > 0.005:
            product = products[name]
            yield (
                f"The {product.words} price differs from {product.places.kind} to "
                f"{product.places.kind} by up to {quantity(spread)} {product.price_unit}; "
                f"{name}_price.csv has each."
            )


def _congestion(result: Result) -> list[str]:
    flows = result.flows[result.scenario.lines.index]
    forward, backward = line_limits(result.scenario)
    full = ((flows >= forward * (1 - 1e-6)) | (-flows >= backward * (1 - 1e-6))).sum()
    full = full[full > 0].sort_values(ascending=False, kind="stable")
    counts = (f"{line} ({n} period{'s' * (n > 1)})" for line, n in full.items())
    return [f"Lines at their limit: {listing(counts, 5)}."] if len(full) else []


def _earnings(result: Result) -> Group:
    agents = result.agents
    money = [*agents.filter(like="_revenue"), "cost", "profit"]
    caveats = _caveats(result, "profits")
    if len(agents) <= _MOST_AGENTS:
        return section(
            in_currency("Who earns what, in $"), money_table(agents[money], "Agent"), *caveats
        )
    by_kind = agents.groupby("kind", sort=False)[money].sum()
    counts = agents["kind"].value_counts()
    by_kind.index = [
        f"{KIND_NAMES.get(kind, kind.capitalize())} ({counts[kind]})" for kind in by_kind.index
    ]
    best, worst = agents["profit"].idxmax(), agents["profit"].idxmin()
    extremes = (
        f"{best} makes the most, {dollars(agents.loc[best, 'profit'])}, and {worst} the least, "
        f"{dollars(agents.loc[worst, 'profit'])}."
    )
    return section(
        in_currency("Who earns what, in $"),
        money_table(by_kind, "Agents"),
        plain(extremes),
        *caveats,
    )


def money_table(money: pd.DataFrame, subject: str) -> Table:
    figures = np.vstack([money.to_numpy(), money.sum()])
    decimals = decimals_for(figures.ravel())
    widths = [max(len(fixed(value, decimals)) for value in column) + 2 for column in figures.T]
    if sum(widths) > _ROOM_FOR_FIGURES and not decimals:
        figures, subject = figures / 1000, f"{subject}\n(thousands)"
    rows = [
        [name, *(fixed(value, decimals) for value in row)]
        for name, row in zip([*money.index, "All"], figures, strict=True)
    ]
    return grid(
        [
            subject,
            *(name.removesuffix("_revenue").replace("_", " ").capitalize() for name in money),
        ],
        rows,
    )


def _settlement(result: Result) -> Group:
    totals = result.summary["settlement"]
    # A result that an earlier release saved does not have the sum.
    consumers_pay = totals.get("consumers_pay", totals["load_payment"] + totals["make_whole"])
    lines = [("Load pays", totals["load_payment"], "at the posted prices")]
    if is_networked(result.scenario):
        lines.append(
            ("Congestion rent", totals["congestion_rent"], "the part that no agent receives")
        )
    lines += [
        ("Make-whole", totals["make_whole"], "would cover every agent's loss"),
        ("Consumers pay in all", consumers_pay, "what load pays, plus make-whole"),
        ("Uplift", totals["uplift"], "is what the agents and the operator forgo at these prices"),
    ]
    if totals["uplift"] != totals["lost_opportunity_cost"]:
        lines += [
            (f"  {label}", totals[key], "") for key, label in UPLIFT_PARTS.items() if totals[key]
        ]
    rows = [[label, dollars(amount), meaning] for label, amount, meaning in lines]
    table = grid(["", "", ""], rows, left=(0, 2))
    table.show_header = False
    return section("Settlement", table)
