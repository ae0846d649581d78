"""A map of the network: prices at the buses, and the chance of overload on the lines."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import make_colorscale, sample_colorscale

from inertia_market.currency import uses_currency
from inertia_market.errors import InputError
from inertia_market.products.listed import Listed
from inertia_market.report.figures import look
from inertia_market.report.figures.groups import product_among, products_in
from inertia_market.report.figures.network import FULL, line_loading, overload_chances
from inertia_market.report.figures.placing import bus_places
from inertia_market.report.figures.price_lines import price_table, prices_by_place
from inertia_market.report.figures.runs import Cleared, ClearedSource, one_run, period_in
from inertia_market.scenarios.network import is_networked, nodal_load
from inertia_market.scenarios.scenario import Scenario
from inertia_market.wording import quantity

_MOST_LABELLED = 20
_COLOUR_BAR_PIXELS = 30
# The least chance of each class of line. No edge is near the usual risk, where secure lines lie.
_CHANCES = {0.01: "1 to 10%", 0.1: "10 to 30%", 0.3: "over 30%"}


@uses_currency
def network_map(
    source: ClearedSource | Scenario, period: str | int | None = None, product: str = "energy"
) -> go.Figure:
    """Draw the network in one period, with a product's price at each bus.

    Buses grow with their load. A line is red if the wind's error, as the market assumes it, may
    overload it in that period.

    Parameters
    ----------
    source
        A `Result` or a `RollingRun`, or its folder or workbook. A `Scenario` gives the network
        alone.
    period
        The period's label. By default it is the one with most overloads, or else with the widest
        spread of prices.
    product
        The product whose price colours the buses.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the result cannot be read, has no lines or links, or has no such period or product.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> line = {"name": "L", "from_bus": 2, "to_bus": 1, "reactance_pu": 0.1, "limit_mw": 8}
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> hour = hour.with_tables(lines=pd.DataFrame([line])).with_unit("G1", bus="2")
    >>> figure = im.figures.network_map(im.run(hour))
    >>> print(figure.layout.title.text.replace("<br>", " "))
    The price of energy on the network, in period 19
    """
    result = None if isinstance(source, Scenario) else one_run(source)
    scenario = source if isinstance(source, Scenario) else one_run(result).scenario
    if not is_networked(scenario):
        raise InputError("The scenario has no lines or links, so there is no network to draw.")
    buses = bus_places(scenario)
    periods = scenario.load.index
    load = pd.DataFrame(nodal_load(scenario), periods, buses.index)
    branches = pd.concat([t[["from_bus", "to_bus"]] for t in (scenario.lines, scenario.links)])
    branches["link"] = np.arange(len(branches)) >= len(scenario.lines)
    if result is None:
        when = load.sum(axis=1).idxmax() if period is None else period_in(periods, period)
        title = "The network"
        colours = {"color": look.GREY}
        branches = branches.assign(flow=np.nan, loading=np.nan, chance=np.nan)
    else:
        listed = product_among(products_in([result]), product)
        chances = overload_chances(result)
        prices = _at_buses(result, listed, buses.index)
        ranks = pd.DataFrame({"risk": chances.sum(axis=1).round(2), "spread": prices.std(axis=1)})
        default_period = ranks.nlargest(1, ["risk", "spread"]).index[0]
        when = default_period if period is None else period_in(periods, period)
        title = f"The price of {listed.words} on the network, in period {when}"
        buses["price"] = prices.loc[when]
        colours = _price_colours(buses["price"], listed.price_unit)
        if np.ptp(buses["price"]) < 1e-6 and len(buses) > _MOST_LABELLED:
            title += (
                f": {quantity(round(buses['price'].iloc[0], 4))} {listed.price_unit} everywhere"
            )
        tables = {"flow": result.flows, "loading": line_loading(result), "chance": chances}
        branches = branches.assign(**{name: table.loc[when] for name, table in tables.items()})
    buses["load"] = load.loc[when]
    small = len(buses) <= _MOST_LABELLED
    wide, tall = np.ptp(buses[["x", "y"]].to_numpy(), axis=0)
    most = 380 if small else 560 if len(buses) < 300 else 720
    figure = look.panels(title, [np.clip(700 * tall / max(wide, 1e-9), 140, most)])
    figure.add_traces([*_branches(branches, buses, small), _buses(buses, colours, small)])
    for axis, span in (("x", wide), ("y", tall)):
        edge = max(span, max(wide, tall) / 2) * (0.16 if small else 0.02)
        reach = [buses[axis].min() - edge, buses[axis].max() + edge]
        figure.update_layout({f"{axis}axis": {"visible": False, "range": reach}})
    if "colorbar" in colours:
        figure.layout.title.pad.t += 15  # Plotly lifts the title by the bar's labels
        figure.layout.margin.t += _COLOUR_BAR_PIXELS
        figure.layout.height += _COLOUR_BAR_PIXELS
    return figure.update_layout(yaxis_scaleanchor="x", hovermode="closest")


def _at_buses(result: Cleared, listed: Listed, buses: pd.Index) -> pd.DataFrame:
    if (local := prices_by_place(result).get(listed.name)) is None:
        return pd.DataFrame(dict.fromkeys(buses, price_table(result)[listed.name]))
    places = [listed.places.names[listed.places.of_bus.get(bus, 0)] for bus in buses]
    return local[places].set_axis(buses, axis=1)


def _price_colours(prices: pd.Series, unit: str) -> dict[str, Any]:
    """White is the median. In a large network, a few extreme buses do not set the scale."""
    low, middle, high = prices.quantile([0.02, 0.5, 0.98] if len(prices) > 100 else [0, 0.5, 1])
    if np.ptp(prices) < 1e-6:
        return {"color": look.CHEAP_TO_DEAR[2]}
    least = max(abs(middle), 0.01) / 100
    low, high = min(low, middle - least), max(high, middle + least)
    # A side that strays little from the middle stays pale.
    reach = max(middle - low, high - middle)
    steps = np.linspace(0, 1, 21)
    shades = 0.5 + (low + steps * (high - low) - middle) / (2 * reach)
    scale = sample_colorscale(make_colorscale(list(look.CHEAP_TO_DEAR)), shades.clip(0, 1).tolist())
    # Above the map, where it takes none of a phone's width.
    bar = {"orientation": "h", "x": 0, "xanchor": "left", "y": 1, "ypad": 2, "thickness": 10}
    bar |= {"lenmode": "pixels", "len": 280, "nticks": 4, "tickangle": 0}
    bar["title"] = {"text": look.text(unit), "side": "right", "font": {"size": 13}}
    return {"color": list(prices), "colorscale": scale, "cmin": low, "cmax": high, "colorbar": bar}


def _buses(buses: pd.DataFrame, colours: dict[str, Any], small: bool) -> go.Scatter:
    least = 16 if small else 9 if len(buses) < 300 else 6 if len(buses) < 1000 else 4
    share = buses["load"].clip(lower=0) / max(buses["load"].max(), 1e-9)
    prices = [f": {p:,.{2 if abs(p) >= 1 else 4}f}" for p in buses.get("price", ())] or [""] * len(
        buses
    )
    rows = list(zip(buses.index, prices, buses["load"], strict=True))
    size = {"size": list(least * np.sqrt(1 + 4 * share)), "opacity": 1}
    return go.Scatter(
        x=list(buses["x"]),
        y=list(buses["y"]),
        name="Buses",
        showlegend=False,
        mode="markers+text" if small else "markers",
        text=[f"<b>{look.short(bus)}</b>{price}" for bus, price, _ in rows] if small else None,
        textposition=[
            "bottom center" if y < buses["y"].mean() else "top center" for y in buses["y"]
        ],
        hovertext=[
            f"Bus {look.text(bus)}{price}<br>Load {quantity(load)} MW" for bus, price, load in rows
        ],
        hoverinfo="text",
        marker=colours | size | {"line": {"color": look.SLATE, "width": 0.6}},
    )


def _branches(branches: pd.DataFrame, buses: pd.DataFrame, small: bool) -> Iterator[go.Scatter]:
    """A trace for each class, with the worst on top; and then a mark halfway along each."""
    start, end = (buses.loc[branches[e], ["x", "y"]].to_numpy() for e in ("from_bus", "to_bus"))
    link = branches["link"]
    full = branches["loading"] >= FULL
    classes: dict[str, tuple[pd.Series, dict[str, Any]]] = {
        "Line": (~link, {"color": "#B8BEC4", "width": 2 if small else 1}),
        "DC link": (link & ~full, {"color": look.SLATE, "width": 2, "dash": "dash"}),
        "Full DC link": (link & full, {"color": look.BLACK, "width": 4, "dash": "dash"}),
        "Full line": (~link & full, {"color": look.BLACK, "width": 4}),
    }
    for (least, words), colour in zip(_CHANCES.items(), look.REDS, strict=True):
        style = {"color": colour, "width": 5}
        classes[f"Chance of overload {words}"] = branches["chance"] >= least, style
    last = np.max([n * chosen.to_numpy() for n, (chosen, _) in enumerate(classes.values())], axis=0)
    for number, (name, (_, style)) in enumerate(classes.items()):
        if (chosen := last == number).any():
            pairs = zip(start[chosen].tolist(), end[chosen].tolist(), strict=True)
            x, y = zip(*(point for pair in pairs for point in (*pair, (None, None))), strict=True)
            yield go.Scatter(x=x, y=y, name=name, mode="lines", line=style, hoverinfo="skip")
    # Parallel circuits lie on one another, so their marks are spaced along them.
    pair = pd.Series(map(frozenset, zip(branches["from_bus"], branches["to_bus"], strict=True)))
    circuits = pair.groupby(pair.factorize()[0])
    along = ((circuits.cumcount() + 1) / (circuits.transform("size") + 1)).to_numpy()
    along = np.where(branches["from_bus"] < branches["to_bus"], along, 1 - along)[:, None]
    flow = branches["flow"].fillna(0.0).to_numpy()
    middle = start + along * (end - start)
    east, north = ((end - start) * np.sign(flow)[:, None]).T
    shown = small & (np.abs(flow) > 1e-6)
    arrows = {
        "symbol": "triangle-up",
        "size": 11,
        "color": look.SLATE,
        "opacity": list(1.0 * shown),
    }
    yield go.Scatter(
        x=list(middle[:, 0]),
        y=list(middle[:, 1]),
        name="Flows",
        showlegend=False,
        mode="markers+text" if small else "markers",
        marker=arrows | {"angle": list(np.rad2deg(np.arctan2(east, north)))},
        text=[
            (f" {quantity(round(abs(mw), 1))} MW " + f"<br> {risk:.0%} chance " * (risk >= 0.005))
            * on
            for mw, risk, on in zip(flow, branches["chance"], shown.tolist(), strict=True)
        ],
        textposition=np.where(east * north > 0, "top left", "top right").tolist(),
        textfont={"size": 11, "color": look.SLATE},
        hovertext=[_told(name, row) for name, row in branches.iterrows()],
        hoverinfo="text",
    )


def _told(name: object, branch: pd.Series) -> str:
    ends = [branch["from_bus"], branch["to_bus"]][:: -1 if branch["flow"] < 0 else 1]
    facts = {
        f"{name}, from {ends[0]} to {ends[1]}": 0,
        f"{abs(branch['flow']):,.1f} MW": branch["flow"],
        f"{branch['loading']:.0f}% of its limit": branch["loading"],
        f"Chance of overload {branch['chance']:.1%}": branch["chance"],
    }
    return "<br>".join(look.text(words) for words, value in facts.items() if pd.notna(value))
