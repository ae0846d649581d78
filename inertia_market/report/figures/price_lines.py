"""The price of each product over time (the paper's Figures 3 and 5), and against the wind."""

from collections.abc import Iterable, Mapping

import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import uses_currency
from inertia_market.errors import InputError
from inertia_market.products.listed import Listed
from inertia_market.report.figures import look
from inertia_market.report.figures.groups import product_colours, products_in
from inertia_market.report.figures.runs import (
    Cleared,
    Runs,
    headings,
    labelled,
)
from inertia_market.report.figures.time_scale import TimeScale, is_long
from inertia_market.scenarios.network import is_networked
from inertia_market.scenarios.scenario import Scenario

# An axis spans at least this, so that a rounding error does not look like a price.
_LEAST_SPAN = 0.01
_MOST_ZONE_LINES = 5


def mean_by_load(scenario: Scenario, by_bus: pd.DataFrame) -> pd.Series:
    """What the average MWh of load pays in each period."""
    if not is_networked(scenario):
        return by_bus.mean(axis=1)
    load = scenario.load.clip(lower=0)
    total = load.sum(axis=1)
    paid = (by_bus[load.columns] * load).sum(axis=1)
    return (paid / total.where(total > 0)).fillna(by_bus.mean(axis=1))


def price_table(result: Cleared) -> pd.DataFrame:
    """Each product's one price by period."""
    energy = mean_by_load(result.scenario, result.energy_price)
    services = result.service_prices.rename(columns=lambda name: name.removesuffix("_price"))
    return pd.concat([energy.rename("energy"), services], axis=1)


def prices_by_place(result: Cleared) -> dict[str, pd.DataFrame]:
    """By period and place, for the products whose price differs from place to place."""
    tables = {"energy": result.energy_price, **result.local_prices}
    return {
        product: table
        for product, table in tables.items()
        if (table.max(axis=1) - table.min(axis=1)).max() > 1e-4 * table.abs().max(axis=None) + 1e-6
    }


@uses_currency
def prices(results: Runs) -> go.Figure:
    """Draw the price of each product in each period, with a line for each result.

    A price that differs by bus is shown as what load pays. For one result, a band shows the range
    over the buses, and each zone has a line.

    It corresponds to the paper's Figs. 3 and 5.

    Parameters
    ----------
    results
        A `Result` or a `RollingRun`, its folder or workbook, a `Comparison`, or a dict by label.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If a result cannot be read.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.prices(im.run(hour))
    >>> print(figure.layout.title.text)
    The price of each product
    """
    runs = labelled(results)
    time = TimeScale(runs.values())
    tables = {label: time.pooled(price_table(run), run.scenario) for label, run in runs.items()}
    figure, rows = _product_panels(time.title("The price of each product"), runs)
    axis = look.PeriodAxis(table.index for table in tables.values())
    colours = product_colours(listed.name for listed in rows)
    first = next(iter(runs.values()))
    local = {} if len(runs) > 1 else prices_by_place(first)
    local = {name: time.pooled(table, first.scenario) for name, table in local.items()}
    for listed, row in rows.items():
        for number, (label, table) in enumerate(tables.items()):
            if listed.name not in table:
                continue
            x = axis.places(table.index)
            colour = colours[listed.name]
            lines = {label or look.capital(listed.words): table[listed.name]}
            if (by_place := local.get(listed.name)) is None:
                pass
            elif listed.places.kind == "zone" and by_place.shape[1] <= _MOST_ZONE_LINES:
                lines = {f"{look.capital(listed.words)} in {z}": by_place[z] for z in by_place}
            else:
                places = "buses" if listed.places.kind == "bus" else "zones"
                name = look.text(f"{look.capital(listed.words)}: range over {places}")
                ends = by_place.min(axis=1), by_place.max(axis=1)
                band = look.band(x, *ends, name=name, fillcolor=look.faint(colour))
                figure.add_traces(band, rows=row, cols=1)
            sharing = [other for other in rows if rows[other] == row]
            for at, (name, values) in enumerate(lines.items(), sharing.index(listed)):
                series = (number, look.RUN_COLOURS) if label else (at, [colour])
                line = look.step_line(
                    x,
                    values,
                    name=look.text(name),
                    legendgroup=look.text(name),
                    showlegend=row == 1 if label else len(lines) > 1 or len(sharing) > 1,
                    hovertemplate="%{y:,.4~f}",
                    **look.series_style(*series),
                )
                figure.add_trace(line, row=row, col=1)
    if time.is_daily:  # dashes would break up a line that steps at every pixel
        figure.update_traces(line_dash="solid", line_width=1.2, selector=lambda t: t.line.width)
    return axis.apply(_hiding_rounding_errors(figure)).update_layout(hovermode="x unified")


@uses_currency
def prices_against_wind(results: Runs) -> go.Figure:
    """Draw each product's price against the wind's share of the load, with a dot for each period.

    Parameters
    ----------
    results
        A `Result` or a `RollingRun`, its folder or workbook, a `Comparison`, or a dict by label.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If a result cannot be read, or none has any wind.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.prices_against_wind(im.run(hour))
    >>> print(figure.layout.title.text)
    Prices against wind
    """
    runs = labelled(results)
    if all(result.scenario.wind.empty for result in runs.values()):
        raise InputError("The scenario has no wind, so there is nothing to draw prices against.")
    figure, rows = _product_panels("Prices against wind", runs)
    colours = product_colours(listed.name for listed in rows)
    for number, (label, result) in enumerate(runs.items()):
        table = price_table(result)
        load = result.scenario.load.sum(axis=1)
        wind = 100 * result.scenario.wind_power.sum(axis=1) / load.where(load > 0)
        size = {"size": 3, "opacity": 0.25} if is_long(result) else {"size": 8, "opacity": 0.8}
        for listed, row in rows.items():
            if listed.name in table:
                sharing = [other for other in rows if rows[other] == row]
                alone = (sharing.index(listed), [colours[listed.name]])
                style = look.series_style(*((number, look.RUN_COLOURS) if label else alone))
                dots = go.Scatter(
                    x=list(wind),
                    y=list(table[listed.name]),
                    name=(name := look.text(label or look.capital(listed.words))),
                    legendgroup=name,
                    showlegend=row == 1 if label else len(sharing) > 1,
                    mode="markers",
                    cliponaxis=False,
                    marker=style["marker"] | size,
                    hovertext=[look.text(period) for period in table.index],
                    hovertemplate="Period %{hovertext}: %{y:,.4~f}",
                )
                figure.add_trace(dots, row=row, col=1)
    figure.update_xaxes(title_text="Wind's forecast, % of load", row=max(rows.values()))
    return _hiding_rounding_errors(figure)


def _product_panels(title: str, runs: Mapping[str, Cleared]) -> tuple[go.Figure, dict[Listed, int]]:
    """The figure, and each product's row. One result's responses share a panel."""
    products = products_in(runs.values()).values()
    together = not headings(runs) and sum(bool(listed.response) for listed in products) > 1
    titles = {
        listed: "Responses" if together and listed.response else look.capital(listed.words)
        for listed in products
    }
    order = list(dict.fromkeys(titles.values()))
    figure = look.panels(title, [120 if len(order) < 5 else 100] * len(order), order)
    rows = {listed: order.index(words) + 1 for listed, words in titles.items()}
    for listed, row in rows.items():
        figure.update_yaxes(title_text=look.text(listed.price_unit), rangemode="tozero", row=row)
    return figure, rows


def _hiding_rounding_errors(figure: go.Figure) -> go.Figure:
    for row, _ in enumerate(figure.select_yaxes(), 1):
        drawn: Iterable[float] = (y for trace in figure.select_traces(row=row) for y in trace.y)
        if max(map(abs, drawn), default=0) < _LEAST_SPAN / 100:
            figure.update_yaxes(range=[-_LEAST_SPAN, _LEAST_SPAN], nticks=4, row=row)
    return figure
