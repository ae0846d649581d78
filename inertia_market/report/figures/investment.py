"""The long run: what a copy earns, what each design builds, and on which days the money comes."""

from os import PathLike
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import currency, in_currency, uses_currency
from inertia_market.errors import InputError
from inertia_market.report.figures import look
from inertia_market.studies.investment.study import Investment, investment_from
from inertia_market.wording import suggestion

Study = Investment | str | PathLike[str]
_MOST_PROJECTS = 6
_PLANNER = "planner"


@uses_currency
def revenue_against_copies(study: Study, unit: str | None = None) -> go.Figure:
    """Draw a copy's yearly revenue, less its running costs, against the copies that are built.

    The other projects have the planner's copies. Investors build while a design's line is above the
    annual cost. Only the markers are results.

    Parameters
    ----------
    study
        What `invest` gives, or its folder or workbook.
    unit
        The project's unit to draw. By default the first six projects have a panel each.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If it is no study of investment, or has no copy of that unit.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> units = {"name": ["Old", "New"], "linear_cost": [50, 10], "p_max_mw": [100, 40]}
    >>> town = im.Scenario(
    ...     generators=pd.DataFrame(units).assign(bus="town", p_min_mw=0),
    ...     load=pd.DataFrame({"period": [1], "town": [70]}),
    ...     projects=pd.DataFrame({"unit": ["New"], "annual_cost": 5e6, "most": 2}),
    ... )
    >>> figure = im.figures.revenue_against_copies(im.invest(town))
    >>> print(figure.layout.title.text)
    Revenue against copies built
    """
    found = investment_from(study)
    curves = found.revenue_curves
    units = _units(curves, unit)
    planned = found.earnings[found.earnings["design"] == _PLANNER].set_index("unit")["built"]
    headings = [f"{name}: the planner has {planned.get(name, 0):g}" for name in units]
    figure = look.panels(
        "Revenue against copies built", [150] * len(units), headings, shared_x=False
    )
    for row, name in enumerate(units, 1):
        points = curves[curves["unit"] == name]
        scale, money = _scale(points[["net_revenue", "annual_cost"]])
        for design, line in points.groupby("design", sort=False):
            trace = go.Scatter(
                x=list(line["copies"]),
                y=list(line["net_revenue"] / scale),
                mode="lines+markers",
                **_style(found, design, figure),
            )
            figure.add_trace(trace.update(marker_size=8, cliponaxis=False), row, 1)
        ends = [0.7, points["copies"].max() + 0.3]
        cost = go.Scatter(
            x=ends,
            y=[points["annual_cost"].iloc[0] / scale] * 2,
            mode="lines",
            name="Annual cost",
            line={"color": look.RED, "width": 1.5},
            legendgroup="annual cost",
            showlegend=row == 1,
        )
        figure.add_trace(cost, row, 1)
        figure.update_xaxes(range=ends, dtick=max(ends[1] // 6, 1), showgrid=False, row=row)
        figure.update_yaxes(title_text=look.text(f"{money} a year"), rangemode="tozero", row=row)
    return figure.update_xaxes(title_text="Copies built", row=len(units))


@uses_currency
def designs(study: Study) -> go.Figure:
    """Draw the cost, what consumers pay and the copies built, for the planner and each design.

    Parameters
    ----------
    study
        What `invest` gives, or its folder or workbook.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If it is no study of investment, or has no copy to draw.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> units = {"name": ["Old", "New"], "linear_cost": [50, 10], "p_max_mw": [100, 40]}
    >>> town = im.Scenario(
    ...     generators=pd.DataFrame(units).assign(bus="town", p_min_mw=0),
    ...     load=pd.DataFrame({"period": [1], "town": [70]}),
    ...     projects=pd.DataFrame({"unit": ["New"], "annual_cost": 5e6, "most": 2}),
    ... )
    >>> figure = im.figures.designs(im.invest(town))
    >>> print(figure.layout.title.text)
    The designs side by side
    """
    found = investment_from(study)
    table = found.designs
    units = _units(found.earnings, None)
    names = [f"{n} (cycle)" if kind == "cycle" else n for n, kind in table["outcome"].items()]
    rows = list(range(len(table)))
    height = 24 * len(table) + 10
    loss_scale, loss_money = _scale(table[["design_loss"]])
    pay_scale, pay_money = _scale(table[["consumers_pay"]])
    headings = [
        f"Cost above the planner's, {loss_money} a year",
        f"Consumers pay, {pay_money} a year",
        "Copies built",
    ]
    figure = look.panels("The designs side by side", [height] * 3, headings, shared_x=False)
    shed = table["design_loss_shed_load"].clip(0, table["design_loss"].clip(lower=0))
    bars = [
        (1, "Other costs", (table["design_loss"] - shed) / loss_scale, look.SLATE),
        *[(1, "Shed load", shed / loss_scale, look.YELLOW)] * bool(shed.any()),
        (2, "Consumers pay", table["consumers_pay"] / pay_scale, look.GREY),
    ]
    for row, name, amounts, colour in bars:
        bar = go.Bar(x=list(amounts), y=rows, orientation="h", name=name, marker_color=colour)
        figure.add_trace(bar.update(showlegend=bool(row == 1 and shed.any())), row, 1)
    built = found.earnings.pivot_table("built", "design", "unit").reindex(table.index)
    for unit, colour in zip(units, look.PALETTE, strict=False):
        bar = go.Bar(x=list(built[unit]), y=rows, orientation="h", name=look.short(unit))
        bar.update(marker_color=colour, texttemplate="%{x}", textposition="inside", textangle=0)
        figure.add_trace(bar, 3, 1)
    for row in (1, 2, 3):
        look.name_rows(figure, names, row)
    figure.update_xaxes(rangemode="tozero", nticks=5)
    figure.update_xaxes(dtick=max(built[units].sum(axis=1).max() // 5, 1), row=3)
    return figure.update_layout(barmode="relative")


@uses_currency
def revenue_by_day(study: Study, unit: str | None = None) -> go.Figure:
    """Draw a copy's revenue on each day of the year, from its best day to its worst.

    Parameters
    ----------
    study
        What `invest` gives, or its folder or workbook.
    unit
        The project's unit to draw. By default the first six projects have a panel each.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If it is no study of investment, or has no copy of that unit.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> units = {"name": ["Old", "New"], "linear_cost": [50, 10], "p_max_mw": [100, 40]}
    >>> town = im.Scenario(
    ...     generators=pd.DataFrame(units).assign(bus="town", p_min_mw=0),
    ...     load=pd.DataFrame({"period": [1], "town": [70]}),
    ...     projects=pd.DataFrame({"unit": ["New"], "annual_cost": 5e6, "most": 2}),
    ... )
    >>> figure = im.figures.revenue_by_day(im.invest(town))
    >>> print(figure.layout.title.text)
    The year's revenue, best days first
    """
    found = investment_from(study)
    days = found.daily_revenue
    units = _units(days, unit)
    figure = look.panels("The year's revenue, best days first", [150] * len(units), units)
    for row, name in enumerate(units, 1):
        of_unit = days[days["unit"] == name]
        scale, money = _scale(of_unit[["revenue"]])
        for design, year in of_unit.groupby("design", sort=False):
            ranked = year.sort_values("revenue", ascending=False)
            revenue = list(ranked["revenue"] / scale)
            trace = go.Scatter(
                x=[0, *(100 * ranked["weight"].cumsum() / ranked["weight"].sum())],
                y=[*revenue, revenue[-1]],
                mode="lines",
                **_style(found, design, figure),
            )
            figure.add_trace(trace.update(line_shape="hv"), row, 1)
        figure.update_yaxes(title_text=look.text(f"{money} a day"), rangemode="tozero", row=row)
    return figure.update_xaxes(title_text="% of the year's days", row=len(units))


def _units(table: pd.DataFrame, unit: str | None) -> list[str]:
    """The one that is asked for, or else the first few."""
    units: list[str] = table["unit"].unique().tolist()
    if not units:
        raise InputError("There is nothing to draw, since no fleet in it has a copy.")
    if unit is None:
        return units[:_MOST_PROJECTS]
    if unit not in units:
        raise InputError(f"No copy of '{unit}' is in this figure. {suggestion(str(unit), units)}")
    return [unit]


def _scale(amounts: pd.DataFrame) -> tuple[float, str]:
    return (
        (1e6, in_currency("$ million"))
        if amounts.abs().max(axis=None) >= 1e6
        else (1.0, currency())
    )


def _style(study: Investment, design: str, figure: go.Figure) -> dict[str, Any]:
    """A design looks the same in every panel and figure, and is in the legend once."""
    others = [name for name in study.designs.index if name != _PLANNER]
    style = look.series_style(0, [look.BLUE])
    if design in others:
        style = look.series_style(others.index(design), look.RUN_COLOURS)
    name = look.short(design)
    is_new = all(trace.name != name for trace in figure.data)
    return style | {"name": name, "legendgroup": name, "showlegend": is_new}
