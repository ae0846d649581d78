"""Price discovery, for a terminal."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from rich.console import Group

from inertia_market.currency import in_currency
from inertia_market.products.register import products_of
from inertia_market.report.terminal.run import heading
from inertia_market.report.terminal.style import (
    fixed,
    gap_text,
    grid,
    indented,
    note,
    plain,
    section,
)
from inertia_market.studies.discovery.rounds import Discovery
from inertia_market.wording import dollars, listing, period_list, quantity

_ROUNDS_SHOWN = 12
_FREEDOM = {
    "fixed": "Each generator is held on or off.",
    "relaxed": "Generators may be partly on.",
    "convex-hull": "Generators are free to switch on and off.",
}


def discover_view(found: Discovery) -> Group:
    summary = found.summary
    ended = "The prices settled" if summary["status"] == "settled" else "The prices had not settled"
    return Group(
        heading(summary, found.scenario),
        plain(_FREEDOM[summary["pricing"]]),
        section(f"{ended} after {summary['rounds']} rounds", *_path(found.path)),
        section("Against the central solve", *map(plain, _against_central(found))),
        *([] if found.imbalance is None else [_residual(found, found.imbalance)]),
    )


def _path(path: pd.DataFrame) -> list[Group]:
    shown = path.loc[np.unique(np.geomspace(1, len(path), _ROUNDS_SHOWN).round().astype(int))]
    rows = [
        [
            row.Index,
            fixed(row.mean_energy_price),
            fixed(row.mean_reserve_price),
            fixed(row.mean_inertia_price, 4),
            fixed(row.energy_imbalance, 3),
            fixed(row.lower_bound),
            gap_text(row.gap),
        ]
        for row in shown.itertuples()
    ]
    prices = [
        in_currency("Energy\n$/MWh"),
        in_currency("Reserve\n$/h"),
        in_currency("Inertia\n$/h per MW·s"),
    ]
    headers = ["Round", *prices, "Imbalance\nMW", in_currency("Lower bound\n$"), "Gap"]
    meaning = (
        "Prices are means. The imbalance is the worst period's, in the best mix of answers so far."
    )
    return [Group(grid(headers, rows), note(meaning))]


def _against_central(found: Discovery) -> Iterator[str]:
    summary = found.summary
    central = found.summary["central"]
    yield f"The answers cost {dollars(summary['cost'])}; the optimum is {dollars(central['cost'])}."
    nearest, posted = central["from_optimal_prices"], central["from_posted_prices"]
    within = listing(f"{distance:.2g} for {product}" for product, distance in nearest.items())
    yield f"The prices differ from a set of optimal ones by at most {within}."
    if tied := [product for product in posted if posted[product] > 3 * nearest[product] + 0.01]:
        apart = listing(f"{quantity(round(posted[product], 3))} for {product}" for product in tied)
        yield (
            f"Some prices are not unique. The operator posts those nearest zero, which differ from "
            f"these by up to {apart}."
        )


def _residual(found: Discovery, imbalance: pd.DataFrame) -> Group:
    title = "The imbalance that no price removes"
    if imbalance.empty:
        return section(
            title, plain("None: the market clears with each generator wholly on or off.")
        )
    periods = list(found.energy_price.index)
    lines = []
    totals = imbalance.assign(short=imbalance["shortfall"] > 0)
    totals = totals.groupby(["product", "short", "period"])["shortfall"].sum().abs()
    for (product, short), amounts in totals.groupby(["product", "short"]):
        when = period_list(periods, np.isin(periods, amounts.index.get_level_values("period")))
        how = f"{'short' if short else 'in surplus'} by {'up to ' * (len(amounts) > 1)}"
        listed = products_of(found.scenario)[product]
        unit = "of the error" if product == "reserve" else listed.unit
        lines.append(
            f"{listed.words.capitalize()} is {how}{quantity(amounts.max())} {unit} in {when}."
        )
    shares = pd.DataFrame(found.commitment)
    partly = shares.columns[((shares > 0.001) & (shares < 0.999)).any()]
    why = (
        f"The market clears only with {listing(partly) or 'some generators'} partly on. With each "
        "wholly on or off, as suits it, the closest that the answers come is:"
    )
    return section(title, plain(why), *map(indented, lines))
