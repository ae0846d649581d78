"""What is needed in each period, and who provides it: the paper's Figures 2 and 7."""

import pandas as pd
import plotly.graph_objects as go

from inertia_market.report.figures import look
from inertia_market.report.figures.groups import (
    agent_groups,
    product_among,
    products_in,
)
from inertia_market.report.figures.quantities import sold_by_agent
from inertia_market.report.figures.runs import ClearedSource, Runs, headings, labelled, one_run
from inertia_market.report.figures.time_scale import TimeScale
from inertia_market.scenarios.scenario import Scenario

_ZERO_TOLERANCE = 1e-7


def load_and_wind(source: Scenario | ClearedSource) -> go.Figure:
    """Draw the load, the wind's forecast, and the net load that is left for everyone else.

    It corresponds to the paper's Fig. 2.

    Parameters
    ----------
    source
        A `Scenario`, a `Result` or a `RollingRun`, or a run's folder or workbook.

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
    >>> figure = im.figures.load_and_wind(hour)
    >>> print(figure.layout.title.text)
    Load and wind
    """
    found = source if isinstance(source, Scenario) else one_run(source)
    scenario = found if isinstance(found, Scenario) else found.scenario
    time = TimeScale([found])
    load = time.pooled(scenario.load.sum(axis=1), scenario)
    lines = {"Load": (load, look.BLACK, "solid")}
    if not scenario.wind.empty:
        wind = time.pooled(scenario.wind_power.sum(axis=1), scenario)
        lines["Wind forecast"] = wind, look.GREEN, "dash"
        lines["Net load"] = load - wind, look.GREY, "dot"
    figure = look.panels(time.title("Load and wind"), [240])
    axis = look.PeriodAxis([load.index])
    for name, (values, colour, dash) in lines.items():
        style = {
            "line": {"color": colour, "dash": "solid" if time.is_daily else dash},
            "hovertemplate": "%{y:,.2f} MW",
        }
        figure.add_trace(look.step_line(axis.places(load.index), values, name=name, **style))
    figure.update_yaxes(title_text="MW", rangemode="tozero")
    return axis.apply(figure).update_layout(hovermode="x unified")


def providers(results: Runs, product: str = "energy") -> go.Figure:
    """Draw who provides a product, against what is required, with a panel for each result.

    Storage that charges and demand that bids are below zero.

    It corresponds to the paper's Fig. 7.

    Parameters
    ----------
    results
        A `Result` or a `RollingRun`, its folder or workbook, a `Comparison`, or a dict by label.
    product
        Any product of the market, such as "energy", "reserve" or "inertia".

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If a result cannot be read, or there is no such product.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.providers(im.run(hour), "inertia")
    >>> print(figure.layout.title.text)
    Who provides inertia
    """
    runs = labelled(results)
    markets = {label: products_in([result]) for label, result in runs.items()}
    known = {
        name: listed
        for market in markets.values()
        for name, listed in market.items()
        if listed.column
    }
    listed = product_among(known, product)
    column = str(listed.column)
    # A product with no unit is a share.
    unit, scale = (listed.unit, 1) if listed.unit else ("% of wind's error", 100)
    time = TimeScale(runs.values())
    sold = {
        label: time.pooled(scale * sold_by_agent(result, column), result.scenario)
        for label, result in runs.items()
    }
    amounts_sold = pd.concat(sold.values()).abs().sum()
    groups = [
        group
        for group in agent_groups(list(runs.values()))
        if amounts_sold[group[1]].sum() > _ZERO_TOLERANCE
    ]
    title = time.title(f"Who provides {listed.words}")
    figure = look.panels(title, [240 if len(runs) == 1 else 120] * len(runs), headings(runs))
    axis = look.PeriodAxis(table.index for table in sold.values())
    for row, (label, table) in enumerate(sold.items(), 1):
        x = axis.places(table.index)
        shared = {"showlegend": row == 1}
        for number, (name, agents, colour) in enumerate(groups):
            amounts = table.reindex(columns=agents).sum(axis=1)
            bar = go.Bar(x=x, y=list(amounts), name=look.short(name), marker_color=colour)
            figure.add_trace(bar.update(legendgroup=str(number), **shared), row=row, col=1)
        in_run = markets[label].get(product)
        if in_run and in_run.unit and in_run.required.any():
            name = "Load" if product == "energy" else "Required"
            required = time.pooled(pd.Series(in_run.required), runs[label].scenario)
            line = look.step_line(x, required, name=name, line_color=look.BLACK, **shared)
            if time.is_daily:
                line.update(line_width=1)
            figure.add_trace(line.update(legendgroup="required"), row=row, col=1)
    figure.update_traces(hovertemplate="%{y:,.2f}", marker_line_width=0)
    figure.update_yaxes(title_text=look.text(unit), matches="y").update_yaxes(matches=None, row=1)
    crowded = max(map(len, sold.values())) > 60
    figure.update_layout(barmode="relative", bargap=0 if crowded else 0.1, hovermode="x unified")
    return axis.apply(figure)
