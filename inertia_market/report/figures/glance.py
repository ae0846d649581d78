"""A long run in one picture: each day is a column, and each time of day a row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import uses_currency
from inertia_market.numeric import clock_hours
from inertia_market.report.figures import look
from inertia_market.report.figures.clock import Clock
from inertia_market.report.figures.groups import agent_groups, products_in
from inertia_market.report.figures.price_lines import price_table
from inertia_market.report.figures.quantities import (
    LEAST_AMOUNT,
    bulk_of,
    inertia_held,
    rounded,
    sold_by_agent,
)
from inertia_market.report.figures.runs import Cleared, ClearedSource, one_run
from inertia_market.report.figures.time_scale import by_day
from inertia_market.wording import quantity

_PANEL = 130
# In each, the dark end is the one to look for: a high price, or little inertia.
ENERGY_SHADES = ("#FBF7EE", "#E9C77F", "#B9772A", "#5A2E04")
_INERTIA_PRICE_SHADES = ("#F7F4FB", "#E0A3CD", "#B5338A", "#3F1D70")
_HELD_SHADES = ("#0A3D3D", "#1F8A84", "#9AD3CC", "#F2F8F7")


class _Map(NamedTuple):
    heading: str
    unit: str
    values: pd.Series
    shades: Sequence[str]


@uses_currency
def year_at_a_glance(run: ClearedSource) -> go.Figure:
    """Draw the prices of energy and inertia and the inertia held, by day and time of day.

    Each day's mean output is below them. Days and hours are those of the labels' own clock: an hour
    that it skips is blank, and one that it repeats shows the mean of the two. Without time stamps,
    days are counted from the first period. A few extreme periods do not set a colour scale.

    Parameters
    ----------
    run
        A `RollingRun` or a `Result`, or the folder of either.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the run cannot be read.

    Examples
    --------
    >>> import inertia_market as im
    >>> two_hours = im.load_scenario("illustrative").between(18, 19)
    >>> figure = im.figures.year_at_a_glance(im.roll(two_hours, step=1, look_ahead=0))
    >>> print(figure.layout.title.text)
    1 day at a glance
    """
    found = one_run(run)
    clock = Clock.of(found.scenario)
    maps = _maps(found)
    count = clock.days.nunique()
    span = "The year" if count in (365, 366) else f"{count:,} day{'s' * (count > 1)}"
    headings = [*map(_heading, maps), "Output, each day's mean"]
    figure = look.panels(f"{span} at a glance", [*[_PANEL] * len(maps), _PANEL + 30], headings)
    period_hours = clock_hours(found.scenario.settings.period_hours)
    for row, each in enumerate(maps, 1):
        _add_map(figure, row, each, _by_time_of_day(each.values, clock, period_hours))
    _add_output(figure, len(headings), found, clock)
    figure.update_xaxes(type="linear" if clock.times is None else "date", showgrid=False)
    title = "Day" if clock.times is None else None
    figure.update_xaxes(title_text=title, showline=True, ticks="outside", row=len(headings))
    if count <= 7:  # or else the ticks would fall between the days
        figure.update_xaxes(tickvals=list(clock.days.unique()))
        figure.update_xaxes(tickformat="d" if clock.times is None else "%-d %b")
    return figure.update_layout(barmode="relative", bargap=0)


def _maps(run: Cleared) -> list[_Map]:
    products = products_in([run])
    prices = price_table(run)
    maps = [_Map("Energy price", products["energy"].price_unit, prices["energy"], ENERGY_SHADES)]
    if (inertia := products["inertia"]).is_bought:
        maps.append(
            _Map("Inertia price", inertia.price_unit, prices["inertia"], _INERTIA_PRICE_SHADES)
        )
    if (held := inertia_held(run)).any():
        maps.append(_Map("Inertia held", inertia.unit, held, _HELD_SHADES))
    return maps


def _is_flat(values: pd.Series) -> bool:
    return bool(np.ptp(values.to_numpy()) < LEAST_AMOUNT)


def _heading(shown: _Map) -> str:
    if _is_flat(shown.values):
        return f"{shown.heading}: always {quantity(round(shown.values.iloc[0], 6))} {shown.unit}"
    return f"{shown.heading}, {shown.unit}"


def _by_time_of_day(values: pd.Series, clock: Clock, period_hours: float) -> pd.DataFrame:
    """A column for each day. A row is named by the middle of its time of day, in hours."""
    length = min(period_hours, 24)
    slots = np.floor(clock.hours / length + 1e-6).astype(int)
    table = values.groupby([slots, clock.days.to_numpy()]).mean().unstack()
    days = clock.days.unique()
    if clock.times is not None and period_hours <= 24:  # a day that the run lacks stays blank
        days = pd.date_range(days.min(), days.max()).strftime("%Y-%m-%d")
    table = table.reindex(index=range(int(np.ceil(24 / length - 1e-6))), columns=days)
    return table.set_axis((table.index + 0.5) * length)


def _add_map(figure: go.Figure, row: int, shown: _Map, table: pd.DataFrame) -> None:
    low, high = bulk_of(shown.values)
    foot, top = next(figure.select_yaxes(row=row)).domain
    bar = {"y": foot, "yanchor": "bottom", "len": top - foot, "ypad": 0, "xpad": 4, "x": 1}
    bar |= {"thickness": 10, "nticks": 6, "outlinewidth": 0, "tickfont": {"size": 11}}
    bar["exponentformat"] = "none" if high < 1e4 else "SI"
    is_flat = _is_flat(shown.values)
    # Cells are given by their edges, so that a lone row or column has its true size.
    length = 2 * table.index[0]
    heat = go.Heatmap(
        x=list(table.columns),
        y=(length * np.arange(len(table) + 1)).tolist(),
        z=[rounded(values, shown.values) for values in table.to_numpy()],
        name=shown.heading,
        colorscale=[look.PALE] * 2 if is_flat else list(shown.shades),
        zmin=low,
        zmax=high + is_flat,
        showscale=not is_flat,
        colorbar=bar,
        hoverongaps=False,
        hovertemplate="%{x}, around hour %{y:.1~f}<br>%{z:,.4~f} "
        f"{look.in_template(shown.unit)}<extra></extra>",
    )
    figure.add_trace(heat, row, 1)
    hours = {"tickvals": [0, 6, 12, 18, 24], "range": [0, 24], "showgrid": False}
    figure.update_yaxes(title_text="Hour", zeroline=False, row=row, **hours)


def _add_output(figure: go.Figure, row: int, run: Cleared, clock: Clock) -> None:
    output = by_day(sold_by_agent(run, "energy_mw"), clock)
    for name, agents, colour in agent_groups([run]):
        if (amounts := output[agents].sum(axis=1)).abs().max() > LEAST_AMOUNT:
            bar = go.Bar(
                x=list(output.index),
                y=rounded(amounts),
                name=look.short(name),
                marker={"color": colour, "line_width": 0},
                hovertemplate="%{x}: %{y:,.2~f} MW",
            )
            figure.add_trace(bar, row, 1)
    figure.update_yaxes(title_text="MW", row=row)
