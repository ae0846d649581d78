"""Which generators are on: the paper's Figure 4."""

import pandas as pd
import plotly.graph_objects as go

from inertia_market.report.figures import look
from inertia_market.report.figures.runs import (
    Runs,
    headings,
    labelled,
)
from inertia_market.report.figures.time_scale import TimeScale

_MOST_ROWS = 40
# In pixels: the greatest height of all rows and of one row, and the least in which a name fits.
_ROOM, _ROW, _LEGIBLE_ROW = 900, 22, 13


def commitment(results: Runs) -> go.Figure:
    """Draw which generators are on in each period, with a panel for each result.

    In a large fleet, generators with the same schedule share a row, and the busiest are on top.

    It corresponds to the paper's Fig. 4.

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
    >>> figure = im.figures.commitment(im.run(hour))
    >>> print(figure.layout.title.text)
    Generators on and off
    """
    runs = labelled(results)
    time = TimeScale(runs.values())
    tables = {label: time.pooled(run.commitment, run.scenario) for label, run in runs.items()}
    rows = _rows(pd.concat(tables.values()).fillna(-1), crowded_at=_MOST_ROWS // len(runs))
    pixels = min(_ROW, _ROOM / (len(rows) * len(runs)))
    heights = [max(pixels * len(rows), 40)] * len(runs)
    title = time.title("Generators on and off", "the part of each day")
    figure = look.panels(title, heights, headings(runs))
    axis = look.PeriodAxis(table.index for table in tables.values())
    labels = list(rows.values())
    for row, table in enumerate(tables.values(), 1):
        on = table.reindex(columns=list(rows)).T
        states = on.map(_in_words)
        grid = go.Heatmap(
            x=axis.places(table.index),
            z=on.round(3).to_numpy().tolist(),
            text=[
                [f"{look.text(label)}: {state}" for state in row_states]
                for label, row_states in zip(labels, states.to_numpy(), strict=True)
            ],
            hovertemplate="%{x}<br>%{text}<extra></extra>",
            colorscale=[look.PALE, look.SLATE],
            zmin=0,
            zmax=1,
            showscale=False,
            xgap=int(len(table) <= 60),
            ygap=int(pixels >= 6),
        )
        figure.add_trace(grid, row=row, col=1)
        look.name_rows(figure, labels, row)
    if pixels < _LEGIBLE_ROW:
        figure.update_yaxes(showticklabels=False, ticks="", title_text="Generators")
    for name, colour in (("On", look.SLATE), ("Off", look.PALE)):
        marker = {"color": colour, "symbol": "square", "size": 12}
        figure.add_scatter(x=[None], y=[None], mode="markers", name=name, marker=marker)
    return axis.apply(figure).update_layout(legend={"itemclick": False, "itemdoubleclick": False})


def _in_words(part: float) -> str:
    return "" if pd.isna(part) else {0.0: "off", 1.0: "on"}.get(part, f"on for {part:.0%}")


def _rows(schedules: pd.DataFrame, crowded_at: int) -> dict[str, str]:
    """The generator that stands for each row, and the row's label."""
    if schedules.shape[1] <= crowded_at:
        return {name: name for name in schedules}
    alike: dict[tuple[float, ...], list[str]] = {}
    for name in schedules.sum().sort_values(ascending=False, kind="stable").index:
        alike.setdefault(tuple(schedules[name]), []).append(name)
    always = {frozenset({1.0}): "always on", frozenset({0.0}): "always off"}
    return {
        names[0]: _label(names, always.get(frozenset(states))) for states, names in alike.items()
    }


def _label(names: list[str], always: str | None) -> str:
    if len(names) == 1:
        return names[0]
    return f"{len(names)} {always}" if always else f"{names[0]} and {len(names) - 1} more"
