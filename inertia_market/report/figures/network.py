"""Prices across the network, and the lines that part them: the paper's Figure 6."""

import pandas as pd
import plotly.graph_objects as go

from inertia_market.errors import InputError
from inertia_market.report.figures import look
from inertia_market.report.figures.price_lines import price_table
from inertia_market.report.figures.runs import one_result
from inertia_market.simulator.stored import ResultSource

_MOST_NAMED_BUSES, _MOST_LINES, _ROW = 25, 15, 22
_FULL = 100 * (1 - 1e-6)


def nodal_prices(result: ResultSource) -> go.Figure:
    """How far each bus's energy price is from the mean that load pays, with the dearest on top.

    The prices themselves swing so much more over a day that they would hide the differences.
    """
    found = one_result(result)
    prices = found.energy_price
    prices = prices[prices.mean().sort_values(ascending=False, kind="stable").index]
    premium = prices.sub(price_table(found)["energy"], axis=0)
    reach = max(premium.abs().max(axis=None), 0.01)
    colours = {"colorscale": [look.BLUE, "#F7F7F7", look.VERMILION], "zmin": -reach, "zmax": reach}
    figure = _heat_map("Energy price at each bus, less the mean", premium, "$/MWh", **colours)
    figure.update_traces(
        customdata=prices.T.to_numpy().tolist(),
        hovertemplate="Bus %{text}, %{x}<br>%{customdata:$,.2f} (%{z:+,.2f})<extra></extra>",
    )
    if prices.shape[1] > _MOST_NAMED_BUSES:
        return figure.update_yaxes(tickvals=[], title_text=f"{prices.shape[1]} buses")
    return figure.update_yaxes(title_text="Bus")


def congestion(result: ResultSource) -> go.Figure:
    """The flow on the most loaded lines, as a share of the limit. A dot marks a full line."""
    found = one_result(result)
    limits = found.scenario.lines["limit_mw"].dropna()
    if limits.empty:
        raise InputError(
            "The scenario has no line with a limit, so there is no congestion to draw."
        )
    loading = 100 * found.flows[limits.index].abs() / limits
    ranks = pd.DataFrame({"full": (loading >= _FULL).sum(), "peak": loading.max().round(3)})
    chosen = ranks.sort_values(["full", "peak"], ascending=False, kind="stable").head(_MOST_LINES)
    loading = loading[chosen.index]
    title = "Loading of the lines"
    if len(chosen) < len(limits):
        title = f"The {len(chosen)} most loaded of {len(limits)} lines"
    figure = _heat_map(title, loading, "% of limit", colorscale="Blues", zmin=0, zmax=100)
    periods, lines = (loading >= _FULL).to_numpy().nonzero()
    figure.add_scatter(
        x=[figure.data[0].x[at] for at in periods],
        y=lines.tolist(),
        mode="markers",
        marker={"color": look.ORANGE, "size": 7},
        name="At its limit",
        hoverinfo="skip",
    )
    return figure.update_yaxes(title_text="Line")


def _heat_map(title: str, table: pd.DataFrame, unit: str, **colours: object) -> go.Figure:
    """The table's columns become rows."""
    height = min(max(_ROW * table.shape[1], 130), 380)
    figure, axis = look.panels(title, [height]), look.PeriodAxis([table.index])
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
