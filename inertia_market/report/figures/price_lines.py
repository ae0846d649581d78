"""The price of each product over time: the paper's Figures 3 and 5."""

import pandas as pd
import plotly.graph_objects as go

from inertia_market.report.figures import look
from inertia_market.report.figures.runs import Runs, labelled
from inertia_market.resources.messages import PRODUCT_NAMES
from inertia_market.simulator.result import Result

PRICE_UNITS = {
    "energy": "$/MWh",
    "reserve": "$/h",
    "inertia": "$/h per MW·s",
    "spinning": "$/h per MW",
}
# An axis spans at least this, so that a solver's dust does not look like a price.
_LEAST_SPAN = 0.01


def price_table(result: Result) -> pd.DataFrame:
    """Each product's price by period. Energy's is the mean over buses, weighted by their load."""
    prices, load = result.energy_price, result.scenario.load.clip(lower=0)
    energy = prices.mean(axis=1)
    if not result.scenario.lines.empty:
        total = load.sum(axis=1)
        paid = (prices[load.columns] * load).sum(axis=1)
        energy = (paid / total.where(total > 0)).fillna(energy)
    services = result.service_prices.rename(columns=lambda name: name.removesuffix("_price"))
    return pd.concat([energy.rename("energy"), services], axis=1)


def prices_differ_by_bus(result: Result) -> bool:
    prices = result.energy_price
    return bool((prices.max(axis=1) - prices.min(axis=1)).max() >= 0.005)


def prices(results: Runs) -> go.Figure:
    """The price of energy, reserve and inertia in each period, with a line for each result.

    On a network the energy price is what the average MWh of load pays. For one result, a band
    shows the range over the buses.
    """
    runs = labelled(results)
    tables = {label: price_table(result) for label, result in runs.items()}
    products = list(dict.fromkeys(name for table in tables.values() for name in table))
    headings = [PRODUCT_NAMES[name].capitalize() for name in products]
    figure = look.panels("The price of each product", [120] * len(products), headings)
    axis = look.PeriodAxis(table.index for table in tables.values())
    first = next(iter(runs.values()))
    banded = len(runs) == 1 and prices_differ_by_bus(first)
    if banded:
        _add_band(figure, first.energy_price, axis)
    for number, (label, table) in enumerate(tables.items()):
        for product, values in table.items():
            mean = banded and product == "energy"
            line = look.step_line(
                axis.places(table.index),
                values,
                name=look.text(label or ("Mean, by load" if mean else product.title())),
                legendgroup=str(number),
                showlegend=mean or (bool(label) and product == "energy"),
                hovertemplate="%{y:,.4~f}",
                **look.series_style(number),
            )
            figure.add_trace(line, row=products.index(product) + 1, col=1)
    for row, product in enumerate(products, 1):
        figure.update_yaxes(title_text=look.text(PRICE_UNITS[product]), row=row)
        drawn = [table[product] for table in tables.values() if product in table]
        if pd.concat(drawn).abs().max() < _LEAST_SPAN and not (banded and product == "energy"):
            figure.update_yaxes(range=[-_LEAST_SPAN, _LEAST_SPAN], nticks=4, row=row)
    figure.update_yaxes(rangemode="tozero")
    return axis.apply(figure).update_layout(hovermode="x unified")


def _add_band(figure: go.Figure, by_bus: pd.DataFrame, axis: look.PeriodAxis) -> None:
    x = axis.places(by_bus.index)
    edge = {"line": {"width": 0, "color": look.SKY}, "hovertemplate": "%{y:,.2f}"}
    lowest = look.step_line(x, by_bus.min(axis=1), name="Lowest bus", **edge)
    highest = look.step_line(x, by_bus.max(axis=1), name="Highest bus", **edge)
    figure.add_traces([lowest, highest.update(fill="tonexty", fillcolor=look.BAND)])
    figure.update_traces(showlegend=False)
    key = {"mode": "lines", "line": {"width": 10, "color": look.BAND}}
    figure.add_scatter(x=[None], y=[None], name="Range over buses", **key)
    figure.update_traces(legendgroup="band")
