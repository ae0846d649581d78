"""Offers against demand in one period, with the price and each side's surplus."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import in_currency, uses_currency
from inertia_market.numeric import Array
from inertia_market.report.figures import look
from inertia_market.report.figures.groups import kind_colours, kind_name
from inertia_market.report.figures.price_lines import price_table
from inertia_market.report.figures.runs import (
    Cleared,
    Runs,
    headings,
    labelled,
    period_in,
)
from inertia_market.scenarios.curves import cost_lines
from inertia_market.scenarios.network import node_at
from inertia_market.scenarios.scenario import agent_buses, by_period, linear_costs, output_limits
from inertia_market.wording import dollars

# A sloping offer is cut into steps, so that it can be ranked among the others. These limit the
# steps of all offers together, and of each one.
_STEPS = 400
_MOST_STEPS_EACH = 40
_ZERO_TOLERANCE = 1e-7
# The x axis runs to this multiple of the MW traded.
_BEYOND = 1.6
# The narrowest block that is named, as a part of the x axis.
_NAMED = 0.02
# The height of the strip of names, as a part of the y axis.
_STRIP = 0.08


class _Step(NamedTuple):
    """`limit` is the least that a seller would take, or the most that a buyer would pay."""

    agent: str
    kind: str
    sells: bool
    taken: bool
    mw: float
    limit: float
    price: float


@uses_currency
def offer_stack(results: Runs, period: str | int | None = None) -> go.Figure:
    """Draw the energy offers in one period against demand, with a panel for each result.

    What was taken comes first, and then what was not, each in order of price. A surplus is at the
    agent's own bus's price, before no-load and start-up costs. Storage trades at the price, and
    fixed load states no value, so neither has a surplus.

    Parameters
    ----------
    results
        A `Result` or a `RollingRun`, its folder or workbook, a `Comparison`, or a dict by label.
    period
        The period's label. By default it is the one with most load.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If a result cannot be read, or has no such period.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.offer_stack(im.run(hour))
    >>> print(figure.layout.title.text)
    Offers against demand in period 19
    """
    runs = labelled(results)
    load = next(iter(runs.values())).scenario.load.sum(axis=1)
    when = str(load.idxmax()) if period is None else period_in(load.index, period)
    stacks = {
        label: pd.DataFrame(_steps(result, period_in(result.scenario.load.index, when)))
        for label, result in runs.items()
    }
    prices = {label: price_table(result).loc[when, "energy"] for label, result in runs.items()}
    notes = [
        f"{label}{': ' * bool(label)}{dollars(prices[label])} per MWh. {_surpluses(steps)}"
        for label, steps in stacks.items()
    ]
    heights = [200 if headings(runs) else 300] * len(runs)
    figure = look.panels(f"Offers against demand in period {when}", heights, notes)
    every = pd.concat(stacks.values())
    traded = max(s.loc[s["sells"] & s["taken"], "mw"].sum() for s in stacks.values())
    offered = max(s.groupby("sells")["mw"].sum().max() for s in stacks.values())
    reach = max(min(_BEYOND * traded or offered, offered) * 1.02, _ZERO_TOLERANCE)
    top = 1.25 * max(*prices.values(), every.loc[every["taken"], "limit"].max(), 1.0)
    spare = every.loc[every["sells"] & ~every["taken"], "limit"]
    top = max(top, min(1.1 * spare.median(), 2 * top if traded else np.inf)) if len(spare) else top
    colours = {kind: shades[0] for kind, shades in kind_colours(runs.values()).items()} | {
        "": look.GREY
    }
    floor = 1.1 * min(every["limit"].min(), *prices.values(), 0)
    strip = (top - floor) * _STRIP * 300 / heights[0]
    for row, (label, steps) in enumerate(stacks.items(), 1):
        supply, demand = _ranked(steps[steps["sells"]], 1), _ranked(steps[~steps["sells"]], -1)
        traces = [*_supply(supply, colours, reach), *_demand(demand, top)]
        line = {"color": look.BLACK, "width": 1.5, "dash": "dash"}
        price = go.Scatter(x=[0, reach], y=[prices[label]] * 2, name="Price", mode="lines")
        for trace in [*traces, price.update(line=line, hoverinfo="skip")]:
            fresh = trace.name not in {None, *(drawn.name for drawn in figure.data)}
            figure.add_trace(trace.update(legendgroup=trace.name, showlegend=fresh), row, 1)
        figure.add_trace(_names(supply, reach, floor - strip, 0.85 * strip), row, 1)
    figure.update_yaxes(title_text=look.text(in_currency("$/MWh")), range=[floor - strip, top])
    figure.update_layout(uniformtext={"minsize": 11, "mode": "hide"})
    figure.update_xaxes(range=[0, reach], showgrid=False)
    return figure.update_xaxes(title_text="MW", row=len(runs)).update_layout(barmode="overlay")


def _steps(result: Cleared, period: str) -> Iterator[_Step]:
    scenario = result.scenario
    awards = result.dispatch[result.dispatch["period"] == period].set_index("agent")
    buses = agent_buses(scenario)
    prices = result.energy_price.loc[period]
    nodes = dict(zip(buses, node_at(scenario, buses.values()), strict=True))
    most = output_limits(scenario)[1].loc[period]
    linear = linear_costs(scenario).loc[period]
    wanted = by_period(scenario.demand_max, scenario.demand["max_mw"]).loc[period]
    curves = cost_lines(scenario.cost_curves)
    quadratic = scenario.generators["quadratic_cost"]
    sloping = (quadratic > 0).sum() + (scenario.demand["slope"] > 0).sum()
    count = int(np.clip(_STEPS // max(sloping, 1), 1, _MOST_STEPS_EACH))
    for name, kind, sold in awards[["kind", "energy_mw"]].itertuples():
        price = prices[nodes[name]]
        corners = np.zeros(0)
        slopes = np.zeros(1)
        sells, size, start, rise = sold >= 0, abs(sold), price, 0.0
        if kind == "generator" and sells:
            size, start, rise = most[name], linear[name], 2 * quadratic[name]
            if name in curves:
                intercepts, slopes = curves[name]
                corners = -np.diff(intercepts) / np.diff(slopes)
        elif kind == "wind":
            size, start = scenario.wind_power.loc[period, name], 0.0
        elif kind == "load":
            start = scenario.settings.market.value_of_lost_load
        elif kind == "demand" and np.isnan((bid := scenario.demand.loc[name])["energy_mwh"]):
            sells, size, start, rise = False, wanted[name], bid["value"], -bid["slope"]
        cuts = np.r_[np.linspace(0, size, (count if rise else 1) + 1), corners, abs(sold)]
        edges: Array = np.unique(cuts.clip(0, max(size, abs(sold))))
        for middle, mw in zip((edges[1:] + edges[:-1]) / 2, np.diff(edges), strict=True):
            if mw > _ZERO_TOLERANCE:
                limit = start + rise * middle + slopes[np.searchsorted(corners, middle)]
                yield _Step(name, kind, sells, middle < abs(sold), mw, limit, price)
    fixed = scenario.load.loc[period].sum()
    yield _Step("Fixed load", "", fixed < 0, True, abs(fixed), 0.0 if fixed < 0 else np.nan, 0.0)


def _surpluses(steps: pd.DataFrame) -> str:
    taken = steps[steps["taken"]].dropna(subset="limit")
    gains = ((taken["price"] - taken["limit"]) * taken["mw"]).groupby(taken["sells"]).sum()
    words = f"Surplus an hour:\nsellers {dollars(gains.get(True, 0.0))}"
    bids = (steps["kind"] == "demand").any()
    return words + f", buyers who bid {dollars(-gains.get(False, 0.0))}" * bool(bids)


def _ranked(steps: pd.DataFrame, sign: int) -> pd.DataFrame:
    order = steps.assign(rank=sign * steps["limit"], spare=~steps["taken"])
    ranked = order.sort_values(["spare", "rank", "price"], na_position="first")
    return ranked.assign(left=ranked["mw"].cumsum() - ranked["mw"])


def _supply(steps: pd.DataFrame, colours: dict[str, str], reach: float) -> Iterator[go.Scatter]:
    taken = steps[steps["taken"]]
    steps = steps[steps["left"] < reach]
    for kind, of_kind in taken.groupby("kind", sort=False):
        yield _area(
            of_kind,
            0 * of_kind["mw"],
            kind_name(str(kind) or "net injection"),
            colours[str(kind)],
            edged=True,
        )
    if len(spare := steps[~steps["taken"]]):
        yield _area(spare, 0 * spare["mw"], "Not taken", "#D5D9DD", edged=True)
    margin = taken["price"] - taken["limit"]
    for name, part, colour in (
        ("Sellers' surplus", taken[margin > _ZERO_TOLERANCE], look.SLATE),
        ("Sold below its cost", taken[margin < -_ZERO_TOLERANCE], look.REDS[0]),
    ):
        if len(part):
            yield _hatched(part, name, colour)
    yield _hovering(steps)


def _demand(steps: pd.DataFrame, top: float) -> Iterator[go.Scatter]:
    steps = steps[steps["mw"] > 0]
    gaining = steps[steps["taken"] & (steps["limit"] > steps["price"] + _ZERO_TOLERANCE)]
    if len(gaining):
        yield _hatched(gaining, "Buyers' surplus", look.KIND_COLOURS["demand"][0], "\\")
    x = np.c_[steps["left"], steps["left"] + steps["mw"]].ravel().tolist()
    y = steps["limit"].fillna(2 * top).repeat(2).tolist()
    line = {"color": look.BLACK, "width": 2.5}
    yield go.Scatter(
        x=x + x[-1:], y=[*y, 0], name="Demand", mode="lines", line=line, hoverinfo="skip"
    )
    yield _hovering(steps.dropna(subset="limit"))


def _area(
    steps: pd.DataFrame, base: pd.Series, name: str, colour: str, edged: bool = False
) -> go.Scatter:
    """One outline for each run of steps, from `base` to their limits. An edge shows a zero."""
    x: list[float | None] = []
    y: list[float | None] = []
    right = steps["left"] + steps["mw"]
    for _, run in steps.groupby((steps["left"] - right.shift()).abs().gt(_ZERO_TOLERANCE).cumsum()):
        edges = np.c_[run["left"], right[run.index]].ravel().tolist()
        x += [*edges, *edges[::-1], None]
        y += [*run["limit"].repeat(2), *base[run.index].repeat(2)[::-1], None]
    line = {"color": colour, "width": (1.5 if steps["limit"].any() else 3) * edged}
    style = {"mode": "lines", "fill": "toself", "fillcolor": colour, "hoverinfo": "skip"}
    return go.Scatter(x=x, y=y, name=look.text(name), line=line, **style)


def _hatched(steps: pd.DataFrame, name: str, colour: str, shape: str = "/") -> go.Scatter:
    """A hatched area between the steps and their prices."""
    pattern = {"shape": shape, "fgcolor": colour, "size": 7, "solidity": 0.2}
    return _area(steps, steps["price"], name, look.faint(colour, 0.1)).update(fillpattern=pattern)


def _hovering(steps: pd.DataFrame) -> go.Scatter:
    return go.Scatter(
        x=list(steps["left"] + steps["mw"] / 2),
        y=list(steps["limit"]),
        mode="markers",
        marker_opacity=0,
        hovertext=[look.text(agent) for agent in steps["agent"]],
        hovertemplate="%{hovertext}: " + look.money("y") + "<extra></extra>",
    )


def _names(steps: pd.DataFrame, reach: float, base: float, height: float) -> go.Bar:
    """A strip under the blocks. As a bar's text, a name shows only at a width at which it fits."""
    changes = steps[["agent", "taken"]].ne(steps[["agent", "taken"]].shift()).any(axis=1)
    blocks = steps.groupby(changes.cumsum()).agg({"agent": "first", "left": "first", "mw": "sum"})
    blocks["mw"] = blocks["mw"].clip(upper=reach - blocks["left"])
    blocks = blocks[blocks["mw"] > _NAMED * reach]
    return go.Bar(
        x=list(blocks["left"] + blocks["mw"] / 2),
        y=[height] * len(blocks),
        width=list(blocks["mw"]),
        base=base,
        text=[look.short(agent) for agent in blocks["agent"]],
        textposition="inside",
        insidetextanchor="middle",
        textangle=0,
        textfont={"size": 11, "color": look.BLACK},
        marker={"color": look.PALE, "line": {"color": "white", "width": 1}},
        hoverinfo="text",
        hovertext=[look.text(agent) for agent in blocks["agent"]],
        showlegend=False,
    )
