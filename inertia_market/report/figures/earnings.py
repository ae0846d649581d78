"""Revenue over a long run: when it is earned, and by whom."""

import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import in_currency, uses_currency
from inertia_market.errors import InputError
from inertia_market.report.figures import look
from inertia_market.report.figures.clock import Clock
from inertia_market.report.figures.groups import (
    agent_groups,
    product_among,
    product_colours,
    products_in,
)
from inertia_market.report.figures.quantities import revenue_by_period
from inertia_market.report.figures.runs import Cleared, ClearedSource, one_run
from inertia_market.wording import suggestion

_MOST_AGENTS = 40
_ROW = 18
_HALF_CENT = 0.005
_SCALES = {1e9: "billion", 1e6: "million"}


@uses_currency
def revenue_by_month(run: ClearedSource, agent: str | None = None) -> go.Figure:
    """Draw each month's revenue and who earns it, with a panel for each product that is paid.

    Months are those of the labels' own clock. A run of up to 21 days goes by day, and one of up to
    12 weeks, or without time stamps, by week. What a store pays to charge is subtracted.

    Parameters
    ----------
    run
        A `RollingRun` or a `Result`, or the folder of either.
    agent
        The one agent to draw. By default all are drawn, in groups.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the run cannot be read, or has no such agent.

    Examples
    --------
    >>> import inertia_market as im
    >>> two_hours = im.load_scenario("illustrative").between(18, 19)
    >>> figure = im.figures.revenue_by_month(im.roll(two_hours, step=1, look_ahead=0), "G1")
    >>> print(figure.layout.title.text)
    Revenue of G1 by day
    """
    found = one_run(run)
    groups = list(agent_groups([found]))
    if agent is not None:
        if agent not in found.agents.index:
            cure = suggestion(str(agent), found.agents.index)
            raise InputError(f"No agent is called '{agent}'. {cure}")
        colour = next((colour for _, agents, colour in groups if agent in agents), look.GREY)
        groups = [(agent, [agent], colour)]
    span, earned = revenue_by_span(found)
    tables = {
        product: pd.DataFrame({at: table[group[1]].sum(axis=1) for at, group in enumerate(groups)})
        for product, table in earned.items()
    }
    paid = {name: table for name, table in tables.items() if _is_paid(table).any()}
    paid = paid or {"energy": tables["energy"]}
    products = products_in([found])
    figure = look.panels(
        f"Revenue{f' of {agent}' * (agent is not None)} by {span}",
        [150 if len(paid) < 4 else 110] * len(paid),
        [look.capital(products[name].words) for name in paid],
    )
    keyed = set()
    for row, table in enumerate(paid.values(), 1):
        scale, unit = _scale_for(table.abs().sum(axis=1).max())
        for at in table.columns[_is_paid(table)]:
            name, _, colour = groups[at]
            bar = go.Bar(
                x=list(table.index),
                y=list(table[at] / scale),
                customdata=list(table[at].round(2)),
                name=look.short(name),
                legendgroup=str(at),
                legendrank=at,
                showlegend=at not in keyed and agent is None,
                marker={"color": colour, "line_width": 0},
                hovertemplate=look.money("customdata"),
            )
            figure.add_trace(bar, row, 1)
            keyed.add(at)
        figure.update_yaxes(title_text=look.text(unit), row=row)
    spans = list(tables["energy"].index)
    figure.update_xaxes(type="category", categoryarray=spans, showgrid=False)
    figure.update_xaxes(nticks=13, title_text=_axis_title(span, spans), row=len(paid))
    if span == "month" and len(spans) <= 12:  # each name comes once, so the years can go
        figure.update_xaxes(tickvals=spans, ticktext=[month[:3] for month in spans])
    return figure.update_layout(barmode="relative", bargap=0.15, hovermode="x unified")


def revenue_by_span(run: Cleared) -> tuple[str, dict[str, pd.DataFrame]]:
    """Month, week or day; and each product's revenue by that and by agent."""
    span, names = Clock.of(run.scenario).spans()
    return span, {
        product: table.groupby(names.to_numpy(), sort=False).sum()
        for product, table in revenue_by_period(run).items()
    }


def _axis_title(span: str, names: list[str]) -> str:
    if span == "month":
        return f"{names[0]} to {names[-1]}"
    return "Week from" if span == "week" and not names[0].isdecimal() else span.title()


def _is_paid(table: pd.DataFrame) -> pd.Series:
    return table.abs().max() >= _HALF_CENT


def _scale_for(largest: float) -> tuple[float, str]:
    """Sums of a year would fill a phone's width with zeros."""
    for scale, word in _SCALES.items():
        if largest >= 2 * scale:
            return scale, in_currency(f"$ {word}")
    return 1, in_currency("$")


@uses_currency
def revenue_by_agent(run: ClearedSource, product: str | None = None) -> go.Figure:
    """Draw each agent's revenue by product, largest first, with its cost marked.

    The 40 largest have a bar each, and the heading says what the rest earn. What an agent pays is
    to the left.

    Parameters
    ----------
    run
        A `RollingRun` or a `Result`, or the folder of either.
    product
        The one product to draw, such as "inertia". By default all are drawn, with the cost.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the run cannot be read, or has no such product.

    Examples
    --------
    >>> import inertia_market as im
    >>> two_hours = im.load_scenario("illustrative").between(18, 19)
    >>> figure = im.figures.revenue_by_agent(im.roll(two_hours, step=1, look_ahead=0))
    >>> print(figure.layout.title.text)
    Revenue by agent
    """
    found = one_run(run)
    products = products_in([found])
    colours = product_colours(products)
    title = "Revenue by agent"
    if product is not None:
        products = {product: product_among(products, product)}
        title = f"Revenue from {products[product].words} by agent"
    earned = found.agents[[f"{name}_revenue" for name in products]].set_axis(list(products), axis=1)
    sizes = earned.abs().sum(axis=1)
    is_active = sizes >= _HALF_CENT
    if product is None:
        is_active |= found.agents["cost"].abs() >= _HALF_CENT
    ranked = sizes[is_active].sort_values(ascending=False, kind="stable").index
    shown = ranked[:_MOST_AGENTS]
    heading = f"{len(ranked) or 'None'} of {len(earned)} agents earn or pay"
    if len(shown) < len(ranked):
        share = sizes[shown].sum() / sizes.sum()
        heading = f"The {len(shown)} largest of {len(ranked)}, with {share:.0%} of the money"
    figure = look.panels(title, [max(_ROW * len(shown), 40)], [heading])
    scale, unit = _scale_for(sizes.max())

    def marks(amounts: pd.Series) -> dict[str, object]:
        return {
            "x": list(amounts[shown] / scale),
            "y": list(range(len(shown))),
            "customdata": list(amounts[shown]),
            "hovertext": [look.text(name) for name in shown],
            "hovertemplate": "%{hovertext}: " + look.money("customdata"),
        }

    for name in earned.columns[_is_paid(earned)]:
        words = look.text(look.capital(products[name].words))
        figure.add_bar(
            name=words, orientation="h", marker_color=colours[name], **marks(earned[name])
        )
    if product is None:
        marker = {"symbol": "diamond", "size": 8, "color": "white", "line_width": 1.5}
        figure.add_scatter(
            name="Cost", mode="markers", marker=marker, **marks(found.agents["cost"])
        )
    look.name_rows(figure, list(shown))
    figure.update_xaxes(title_text=look.text(f"{unit}, over all periods"))
    return figure.update_layout(barmode="relative")
