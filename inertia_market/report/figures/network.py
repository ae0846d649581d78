"""Prices across the network, and the lines that part them: the paper's Figure 6."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from inertia_market.audit.chances import Chances
from inertia_market.currency import uses_currency
from inertia_market.errors import InputError
from inertia_market.report.figures import look
from inertia_market.report.figures.groups import product_among, products_in
from inertia_market.report.figures.price_lines import price_table
from inertia_market.report.figures.runs import Cleared, ClearedSource, one_run
from inertia_market.report.figures.time_scale import TimeScale
from inertia_market.scenarios.network import line_limits, link_ranges
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.simulator.joined_tables import market_results_for

_MOST_NAMED_BUSES = 25
_MOST_LINES = 15
_ROW = 22
FULL = 100 * (1 - 1e-6)


@uses_currency
def nodal_prices(result: ClearedSource, product: str = "energy") -> go.Figure:
    """Draw how far a product's price at each bus or zone is from the system's, dearest on top.

    The prices themselves swing so much more over a day that they would hide the differences.

    It corresponds to the paper's Fig. 6.

    Parameters
    ----------
    result
        A `Result` or a `RollingRun`, or its folder or workbook.
    product
        The product whose price to draw.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the result cannot be read, has no such product, or does not price it by place.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> line = {"name": "L", "from_bus": 2, "to_bus": 1, "reactance_pu": 0.1, "limit_mw": 8}
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> hour = hour.with_tables(lines=pd.DataFrame([line])).with_unit("G1", bus="2")
    >>> figure = im.figures.nodal_prices(im.run(hour))
    >>> print(figure.layout.title.text.replace("<br>", " "))
    Energy price at each bus, less the system's
    """
    found = one_run(result)
    tables = {"energy": found.energy_price, **found.local_prices}
    listed = product_among(products_in([found]), product)
    if product not in tables:
        raise InputError(f"The price of {listed.words} is the same everywhere in this market.")
    place = listed.places.kind
    prices = tables[product]
    prices = prices[prices.mean().sort_values(ascending=False, kind="stable").index]
    time = TimeScale([found])
    premium = time.pooled(prices.sub(price_table(found)[product], axis=0), found.scenario)
    prices = time.pooled(prices, found.scenario)
    many = prices.shape[1] > _MOST_NAMED_BUSES
    # A few extreme buses would leave all the others white.
    sizes = premium.abs().max()
    reach = max(sizes.quantile(0.98 if many else 1), 0.01)
    colours = {"colorscale": look.CHEAP_TO_DEAR, "zmin": -reach, "zmax": reach}
    title = f"{look.capital(listed.words)} price at each {place}, less the system's"
    figure = _heat_map(time.title(title), premium, listed.price_unit, **colours)
    figure.update_traces(
        customdata=prices.T.to_numpy().round(6).tolist(),
        hovertemplate="%{text}, %{x}<br>%{customdata:,.4~f} (%{z:+,.4~f})<extra></extra>",
    )
    if many:
        places = "buses" if place == "bus" else "zones"
        return figure.update_yaxes(tickvals=[], title_text=f"{prices.shape[1]} {places}")
    return figure.update_yaxes(title_text=place.title())


def line_loading(result: Cleared) -> pd.DataFrame:
    """In % of the limit that the flow runs towards, by period, for each line or link with one."""
    scenario = result.scenario
    least, most = link_ranges(scenario)
    forward, backward = line_limits(scenario)
    flows = result.flows[[*scenario.lines.index, *scenario.links.index]]
    limits = np.asarray(np.where(flows >= 0, np.c_[forward, most], np.c_[backward, -least]))
    loading = 100 * flows.abs() / np.where(limits > 0, limits, np.nan)
    limited = np.isfinite(np.c_[forward, most]) | np.isfinite(np.c_[backward, least])
    return loading.loc[:, limited.any(axis=0)].dropna(axis=1, how="all")


@uses_plugins
def overload_chances(result: Cleared) -> pd.DataFrame:
    """By period and line, under the market's own statistics of the wind's error."""
    chances = Chances(result.scenario, market_results_for(result.scenario, [result]))
    return pd.DataFrame(chances.lines.sum(axis=0), chances.periods, chances.exposure.lines.names)


def congestion(result: ClearedSource) -> go.Figure:
    """Draw the flow on the most loaded lines and links, as a share of the limit.

    A dot marks one that is full.

    It corresponds to the paper's Fig. 6.

    Parameters
    ----------
    result
        A `Result` or a `RollingRun`, or its folder or workbook.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the result cannot be read, or has no line with a limit.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> line = {"name": "L", "from_bus": 2, "to_bus": 1, "reactance_pu": 0.1, "limit_mw": 8}
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> hour = hour.with_tables(lines=pd.DataFrame([line])).with_unit("G1", bus="2")
    >>> figure = im.figures.congestion(im.run(hour))
    >>> print(figure.layout.title.text)
    Loading of the lines
    """
    found = one_run(result)
    loading = line_loading(found)
    if not (count := loading.shape[1]):
        raise InputError(
            "The scenario has no line with a limit, so there is no congestion to draw."
        )
    ranks = pd.DataFrame({"full": (loading >= FULL).sum(), "peak": loading.max().round(3)})
    chosen = ranks.sort_values(["full", "peak"], ascending=False, kind="stable").head(_MOST_LINES)
    loading = loading[chosen.index]
    what = "lines" + " and links" * bool(len(found.scenario.links))
    title = f"Loading of the {what}"
    if len(chosen) < count:
        title = f"The {len(chosen)} most loaded of {count} {what}"
    greys = {"colorscale": ["#FAFAFA", "#E3E6E9", "#A3AAB1"], "zmin": 0, "zmax": 100}
    time = TimeScale([found])
    loading = time.pooled(loading, found.scenario, "max")
    figure = _heat_map(time.title(title, "each day's peak"), loading, "% of limit", **greys)
    dot = {"size": 3} if time.is_daily else {"size": 8, "line": {"color": "white", "width": 1}}
    periods, lines = (loading >= FULL).to_numpy().nonzero()
    figure.add_scatter(
        x=[figure.data[0].x[at] for at in periods],
        y=lines.tolist(),
        mode="markers",
        marker={"color": look.BLACK} | dot,
        name="At its limit",
        hoverinfo="skip",
    )
    return figure.update_yaxes(title_text="Line")


def _heat_map(title: str, table: pd.DataFrame, unit: str, **colours: object) -> go.Figure:
    """The table's columns become rows."""
    height = min(max(_ROW * table.shape[1], 130), 380)
    figure = look.panels(title, [height])
    axis = look.PeriodAxis([table.index])
    figure.add_heatmap(
        x=axis.places(table.index),
        z=table.T.to_numpy().round(6).tolist(),
        text=[[look.text(name)] * len(table) for name in table],
        hovertemplate=f"%{{text}}, %{{x}}<br>%{{z:,.2f}} {look.text(unit)}<extra></extra>",
        colorbar={"title": {"text": look.text(unit), "side": "right"}, "thickness": 12, "ypad": 0},
        **colours,
    )
    look.name_rows(figure, list(table))
    return axis.apply(figure)
