"""The frequency after a loss (the paper's Figure 1), and the inertia and response that hold it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import uses_currency, with_currency
from inertia_market.errors import InputError
from inertia_market.numeric import Array
from inertia_market.products.listed import Listed, Response
from inertia_market.report.figures import look
from inertia_market.report.figures.groups import product_among, product_colours, products_in
from inertia_market.report.figures.price_lines import price_table
from inertia_market.report.figures.quantities import inertia_held
from inertia_market.report.figures.runs import (
    Cleared,
    ClearedSource,
    Runs,
    headings,
    one_run,
    period_in,
    studies_in,
)
from inertia_market.report.figures.time_scale import is_long
from inertia_market.scenarios.network import area_at, area_names
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import agent_buses
from inertia_market.simulator.joined_tables import market_results_for
from inertia_market.simulator.stored import Stored
from inertia_market.studies.frequency.response import (
    FrequencyResponse,
    FrequencySummary,
    frequency_response,
)
from inertia_market.studies.rolling.opening import schedule_of
from inertia_market.studies.rolling.stitching import RollingRun
from inertia_market.wording import quantity


def frequency(source: Runs | FrequencyResponse | Mapping[str, FrequencyResponse]) -> go.Figure:
    """Draw the frequency after a sudden loss, against its limits.

    One result shows the periods in which the frequency strays most and least. Several show the
    worst period of each. The limits that are drawn are those of the first. Of a long rolled run,
    only the day with the least inertia is simulated.

    It corresponds to the paper's Fig. 1.

    Parameters
    ----------
    source
        A `FrequencyResponse` or a dict of them by label. Or a result, a `Comparison` or a dict of
        results, for which the default loss is simulated.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If a result cannot be read, or no period has any inertia.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.frequency(im.frequency_response(im.run(hour), loss_mw=2))
    >>> print(figure.layout.title.text)
    Frequency after losing 2 MW of generation
    """
    given = {
        label: each if isinstance(each, FrequencyResponse) else one_run(each)
        for label, each in studies_in(source, FrequencyResponse).items()
    }
    responses = {
        label: each if isinstance(each, FrequencyResponse) else _simulated(each)
        for label, each in given.items()
    }
    colours = look.RUN_COLOURS if headings(responses) else (look.BLACK, look.GREY)
    first = next(iter(responses.values())).summary
    losses = {(mw, r.summary["lost"]) for r in responses.values() for mw in r.periods["loss_mw"]}
    event = f"{quantity(first['loss_mw'])} MW of {first['lost']}" if len(losses) == 1 else "power"
    when = ", on the day with least inertia" * any(map(is_long, given.values()))
    figure = look.panels(f"Frequency after losing {event}{when}", [280])
    for label, response in responses.items():
        periods = response.periods[response.periods["inertia_mws"] > 0]
        if periods.empty:
            raise InputError("No period has any inertia, so there is no frequency to draw.")
        depth = (periods["extreme_hz"] - response.summary["nominal_hz"]).abs().round(4)
        ranks = pd.DataFrame({"depth": depth, "slope": periods["rocof_hz_per_s"].abs()})
        mildest, *_, worst = [*ranks.sort_values(list(ranks)).index] * 2
        for period in dict.fromkeys([worst] if label else [worst, mildest]):
            where = f"{label}, period {period}" if label else f"Period {period}"
            inertia, loss = periods.loc[period, ["inertia_mws", "loss_mw"]]
            lost = f", {quantity(round(loss, 1))} MW lost" * (len(losses) > 1)
            figure.add_scatter(
                x=list(response.trace.index),
                y=list(response.trace[period]),
                mode="lines",
                name=look.wrapped(f"{where}: {inertia:,.0f} MW·s{lost}"),
                hovertemplate="%{y:.3f} Hz",
                **look.series_style(len(figure.data), colours),
            )
    _add_limits(figure, first, max(figure.data[0].x))
    figure.update_xaxes(title_text="Seconds after the loss", showgrid=False)
    return figure.update_yaxes(title_text="Hz").update_layout(hovermode="x unified")


@uses_plugins
def _simulated(
    run: Cleared, period: str | None = None, area: str | None = None
) -> FrequencyResponse:
    """Of a rolled run, only the `period` or the day that is drawn: a year would take minutes."""
    if not isinstance(run, RollingRun):
        return frequency_response(run, area=area)
    stored = schedule_of(run).stored
    if period is not None:
        part = run.scenario.between(period, period)
    elif is_long(run):
        starts = run.scenario.load.index.get_indexer(run.days["first_period"])
        day = run.days.iloc[starts.searchsorted(inertia_held(run).argmin(), "right") - 1]
        part = run.scenario.between(day["first_period"], day["last_period"])
    else:
        part = run.scenario
    tables = market_results_for(part, [run])
    return frequency_response(Stored(part, stored.options, tables, stored.summary), area=area)


def _add_limits(figure: go.Figure, summary: FrequencySummary, seconds: float) -> None:
    nominal = summary["nominal_hz"]
    deviation = summary["max_deviation_hz"]
    edge = nominal + (-deviation if summary["lost"] == "generation" else deviation)
    rocof = summary["max_rocof_hz_per_s"]
    for name, x, y, dash in (
        (f"RoCoF limit, {rocof:g} Hz/s", [0, deviation / rocof], [nominal, edge], "dot"),
        (f"Limit, {edge:g} Hz", [0, seconds], [edge, edge], "dash"),
    ):
        line = {"color": look.RED, "width": 1, "dash": dash}
        figure.add_scatter(x=x, y=y, mode="lines", name=name, line=line, hoverinfo="skip")


@dataclass(frozen=True)
class _Bought:
    """What holds the frequency in one period, in the lost unit's area or else in the largest.

    `amounts` and `prices` are by product. `floor` is the least inertia, whatever the responses.
    """

    period: str
    products: dict[str, Listed]
    shapes: dict[str, Response]
    amounts: pd.Series
    prices: pd.Series
    loss: float
    floor: float
    area: int

    @classmethod
    def of(cls, result: Cleared, period: str | int | None) -> Self:
        """By default in the period when inertia and response are paid most, or inertia is least."""
        scenario = result.scenario
        products = products_in([result])
        limits = scenario.settings.frequency_limits
        shapes = {name: listed.response for name, listed in products.items() if listed.response}
        if not shapes:
            raise InputError("The scenario buys no response. Give it a responses.csv.")
        buses = agent_buses(scenario)
        areas = pd.Series(area_at(scenario, buses.values()), list(buses))
        area = areas.get(limits.lost_unit, 0)
        columns = {products[name].column: name for name in ("inertia", *shapes)}
        within = result.dispatch[result.dispatch["agent"].map(areas) == area]
        by_period = within.groupby(within["period"].astype(str), sort=False)
        prices = price_table(result)
        amounts = by_period[list(columns)].sum().rename(columns=columns)
        for name in result.local_prices.keys() & set(amounts):
            places = products[name].places
            in_area = np.array(places.names)[places.area == area]
            prices[name] = result.local_prices[name][in_area].min(axis=1)
        paid = (amounts * prices[amounts.columns]).sum(axis=1).round(2)
        ranks = pd.DataFrame({"paid": paid, "light": -amounts["inertia"]})
        default_period = ranks.nlargest(1, ["paid", "light"]).index[0]
        when = default_period if period is None else period_in(amounts.index, period)
        outputs = by_period.get_group(when).set_index("agent")["energy_mw"]
        loss = max(outputs.get(limits.lost_unit, 0.0), limits.largest_loss_mw or 0.0)
        if loss <= 0:
            raise InputError(f"There is nothing to lose in period {when}. Choose another.")
        floor = products["inertia"].floors[area, amounts.index.get_loc(when)]
        return cls(when, products, shapes, amounts.loc[when], prices.loc[when], loss, floor, area)

    def seconds(self, beyond: float = 1.0) -> Array:
        """From just after the loss until every response is in full, with each one's corners."""
        corners = [t for s in self.shapes.values() for t in (s.delay_s, s.delay_s + s.ramp_s)]
        return np.unique(np.r_[np.linspace(0, beyond * max(corners), 1201), corners])[1:]


@uses_currency
def responses(result: ClearedSource, period: str | int | None = None) -> go.Figure:
    """Draw the fall of frequency after the loss, with each response stacked beneath it.

    Inertia makes up what the responses do not yet give, and the fall ends when they give it all.

    Parameters
    ----------
    result
        A `Result` or a `RollingRun`, or its folder or workbook.
    period
        The period's label. By default it is the one in which inertia and response are paid most.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the result cannot be read, has no such period, or is of a market without responses.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("low-inertia").between(4, 4)
    >>> figure = im.figures.responses(im.run(hour))
    >>> print(figure.layout.title.text)
    After losing 1,320 MW in period 4
    """
    found = one_run(result)
    bought = _Bought.of(found, period)
    areas = area_names(found.scenario)
    study = _simulated(found, bought.period, areas[bought.area] if len(areas) > 1 else None)
    colours = product_colours(bought.products)
    seconds = np.r_[0, bought.seconds(1.15)]
    title = f"After losing {quantity(round(bought.loss, 1))} MW in period {bought.period}"
    figure = look.panels(title, [150, 170], ["Frequency", "What makes up the loss"])
    trace = study.trace.loc[: seconds[-1], bought.period]
    style = {"line_color": look.BLACK, "hovertemplate": "%{y:.3f} Hz", "showlegend": False}
    figure.add_scatter(x=list(trace.index), y=list(trace), name="Frequency", mode="lines", **style)
    _add_limits(figure, study.summary, seconds[-1])
    quickest = sorted(bought.shapes.items(), key=lambda pair: pair[1].delay_s + pair[1].ramp_s)
    given = {name: bought.amounts[name] * shape.reached(seconds) for name, shape in quickest}
    given["inertia"] = (bought.loss - sum(given.values(), 0 * seconds)).clip(min=0)
    for name, power in given.items():
        listed = bought.products[name]
        amount = quantity(round(bought.amounts[name], 1))
        area = go.Scatter(
            x=list(seconds),
            y=list(power),
            name=look.wrapped(f"{look.capital(listed.words)}, {amount} {listed.unit}"),
            mode="none",
            stackgroup="power",
            fillcolor=look.faint(colours[name], 0.85),
            hovertemplate="%{y:,.4~r} MW",
        )
        figure.add_trace(area, 2, 1)
    loss = go.Scatter(x=[0, seconds[-1]], y=[bought.loss] * 2, name="The loss", mode="lines")
    figure.add_trace(loss.update(line_color=look.BLACK, hoverinfo="skip"), 2, 1)
    figure.update_yaxes(title_text="Hz", row=1).update_yaxes(title_text="MW", row=2)
    figure.update_xaxes(range=[0, seconds[-1]], showgrid=False)
    figure.update_xaxes(title_text="Seconds after the loss", row=2)
    return figure.update_layout(hovermode="x unified", height=figure.layout.height + 20)


@uses_currency
def secure_boundary(
    result: ClearedSource, period: str | int | None = None, response: str | None = None
) -> go.Figure:
    """Draw the mixes of inertia and one response that hold the frequency, and the mix bought.

    The loss and the other responses stay as cleared. The dashed line joins the mixes that cost the
    same at the posted prices.

    Parameters
    ----------
    result
        A `Result` or a `RollingRun`, or its folder or workbook.
    period
        The period's label. By default it is the one in which inertia and response are paid most.
    response
        The response's name. By default it is the one that is paid most.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the result cannot be read, or has no such period or response.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("low-inertia").between(4, 4)
    >>> figure = im.figures.secure_boundary(im.run(hour))
    >>> print(figure.layout.title.text)
    Inertia against fast response in period 4
    """
    found = one_run(result)
    bought = _Bought.of(found, period)
    amounts = bought.amounts
    prices = bought.prices
    dearest = max(bought.shapes, key=lambda n: (round(amounts[n] * prices[n], 2), amounts[n]))
    offered = {name: bought.products[name] for name in bought.shapes}
    listed = product_among(offered, dearest if response is None else response)
    inertia = amounts["inertia"]
    held = amounts[listed.name]
    x, y = _boundary(found, bought, listed.name)
    top = 2 * max(held, y[-1]) or y[0] or bought.loss
    figure = look.panels(f"Inertia against {listed.words} in period {bought.period}", [300])
    figure.add_scatter(
        x=[x[0], *x],
        y=[max(2 * top, y[0]), *y],
        name="Least that is secure",
        mode="lines",
        line={"color": look.RED, "width": 2.5},
        hovertemplate="%{x:,.0f} MW·s, %{y:,.4~r} MW<extra></extra>",
    )
    figure.add_scatter(
        x=[0, x[0], *x, x[-1], 0],
        y=[2 * top, 2 * top, *y, 0, 0],
        name="Not secure",
        mode="none",
        fill="toself",
        fillcolor=look.faint(look.RED, 0.1),
        hoverinfo="skip",
    )
    worth = np.array([prices["inertia"] * x[-1], prices[listed.name] * top])
    if worth.max() > 1e-6:
        along = np.array([-1, 1])[:, None] * worth[::-1] / worth.max() * [x[-1], -top]
        per_mws, per_mw = (with_currency(f"{prices[n]:,.4g}") for n in ("inertia", listed.name))
        rates = f"{per_mws} per MW·s and {per_mw} per MW"
        figure.add_scatter(
            x=list(inertia + along[:, 0]),
            y=list(held + along[:, 1]),
            name=look.wrapped(f"Equal cost, at {rates}"),
            mode="lines",
            line={"color": look.BLACK, "width": 1.5, "dash": "dash"},
            hoverinfo="skip",
        )
    dot = {"color": look.BLACK, "size": 12, "line": {"color": "white", "width": 1.5}}
    figure.add_scatter(x=[inertia], y=[held], name="Bought", mode="markers", marker=dot)
    figure.update_xaxes(title_text="Inertia, MW·s", range=[0.6 * min(x[0], inertia), x[-1]])
    words = look.text(f"{look.capital(listed.words)}, MW")
    return figure.update_yaxes(title_text=words, range=[-0.02 * top, top])


def _boundary(result: Cleared, bought: _Bought, name: str) -> tuple[Array, Array]:
    """Amounts of inertia, from the least that could do; and the least response with each."""
    limits = result.scenario.settings.frequency_limits
    seconds = bought.seconds()
    others = {other: shape for other, shape in bought.shapes.items() if other != name}
    unmet = bought.loss * seconds - sum(
        (bought.amounts[other] * shape.given(seconds) for other, shape in others.items()), 0.0
    )
    given = bought.shapes[name].given(seconds)
    stored = 2 * limits.max_deviation_hz / limits.nominal_hz
    least = max(
        bought.loss * limits.nominal_hz / (2 * limits.max_rocof_hz_per_s),
        bought.floor,
        unmet[given == 0].max(initial=0) / stored,  # before this response starts
    )
    cleared = max(bought.amounts["inertia"], least)
    inertia = np.unique(np.r_[np.linspace(least, 1.7 * cleared, 200), cleared])
    nadir = ((unmet - stored * inertia[:, None])[:, given > 0] / given[given > 0]).max(axis=1)
    return inertia, nadir.clip(min=max(bought.loss - bought.amounts[list(others)].sum(), 0))
