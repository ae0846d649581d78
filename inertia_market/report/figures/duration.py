"""Duration curves: for how much of the time a price, or the inertia, is at least so high."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import uses_currency
from inertia_market.report.figures import look
from inertia_market.report.figures.groups import product_colours, products_in
from inertia_market.report.figures.price_lines import price_table
from inertia_market.report.figures.quantities import (
    LEAST_AMOUNT,
    bulk_of,
    inertia_held,
    inertia_required,
)
from inertia_market.report.figures.runs import Cleared, Runs, headings, labelled
from inertia_market.wording import quantity

# A curve has every one of its highest and lowest periods, and evenly spaced ones between.
_AT_EACH_END, _BETWEEN = 150, 700


class _Panel(NamedTuple):
    heading: str
    unit: str
    colour: str
    # By run.
    values: Mapping[str, pd.Series]
    required: Mapping[str, pd.Series] = {}


@uses_currency
def duration_curves(results: Runs) -> go.Figure:
    """Draw the prices, and the inertia against its requirement, from the highest period down.

    A price that differs by bus is what load pays. If the requirement changes over time, a last
    panel has each period's inertia less its own requirement. A spike that would flatten a curve
    runs off the scale, and the heading gives its height.

    Parameters
    ----------
    results
        A `RollingRun` or a `Result`, the folder of either, a `Comparison`, or a dict by label.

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
    >>> two_hours = im.load_scenario("illustrative").between(18, 19)
    >>> figure = im.figures.duration_curves(im.roll(two_hours, step=1, look_ahead=0))
    >>> print(figure.layout.title.text)
    Duration curves
    """
    runs = labelled(results)
    panels = [*_price_panels(runs), *_inertia_panels(runs)]
    tops = [_top_of_scale(panel) for panel in panels]
    notes = [
        panel.heading + f", which peaks at {quantity(_every(panel).max())}" * (top is not None)
        for panel, top in zip(panels, tops, strict=True)
    ]
    figure = look.panels("Duration curves", [130] * len(panels), notes)
    for row, (panel, top) in enumerate(zip(panels, tops, strict=True), 1):
        for label, values in panel.values.items():
            series = (list(runs).index(label), look.RUN_COLOURS) if label else (0, [panel.colour])
            line = look.series_style(*series)["line"]
            is_keyed = bool(headings(runs)) and row == 1
            _add_curve(figure, row, values, label or panel.heading, line, is_keyed)
        for number, (label, values) in enumerate(panel.required.items()):
            line = look.series_style(number + 1, [look.RED if headings(runs) else look.BLACK])[
                "line"
            ] | {"width": 1.5}
            name = f"Required in {label}" if label else "Required"
            _add_curve(figure, row, values, name, line, is_keyed=True)
        figure.update_yaxes(title_text=look.text(panel.unit), rangemode="tozero", row=row)
        if top is not None:
            figure.update_yaxes(range=[min(_every(panel).min(), 0) - top / 50, top], row=row)
        elif _every(panel).abs().max() < LEAST_AMOUNT:
            figure.update_yaxes(range=[-0.01, 0.01], nticks=4, row=row)
    figure.update_xaxes(range=[0, 100], showgrid=False, showline=True, ticks="outside")
    figure.update_xaxes(title_text="% of the time at or above", row=len(panels))
    return figure.update_layout(hovermode="x unified")


def _price_panels(runs: Mapping[str, Cleared]) -> Iterable[_Panel]:
    tables = {label: price_table(run) for label, run in runs.items()}
    markets = [products_in([run]) for run in runs.values()]
    products = products_in(runs.values())
    for name, colour in product_colours(products).items():
        if any(name in market and market[name].is_bought for market in markets):
            values = {label: table[name] for label, table in tables.items() if name in table}
            listed = products[name]
            yield _Panel(f"Price of {listed.words}", listed.price_unit, colour, values)


def _inertia_panels(runs: Mapping[str, Cleared]) -> Iterable[_Panel]:
    held = {label: inertia_held(run) for label, run in runs.items()}
    floors = {label: floor for label, run in runs.items() if (floor := inertia_required(run)).any()}
    if not (floors or any(values.any() for values in held.values())):
        return
    colour = product_colours(products_in(runs.values()))["inertia"]
    first = next(iter(floors.values()), None)
    is_shared = len(floors) == len(runs) and all(floor.equals(first) for floor in floors.values())
    yield _Panel("Inertia held", "MW·s", colour, held, {"": first} if is_shared else floors)
    if any(np.ptp(floor.to_numpy()) > LEAST_AMOUNT for floor in floors.values()):
        spare = {label: held[label] - floor for label, floor in floors.items()}
        yield _Panel("Inertia beyond the requirement", "MW·s", colour, spare)


def _every(panel: _Panel) -> pd.Series:
    return pd.concat(panel.values.values())


def _top_of_scale(panel: _Panel) -> float | None:
    """None if the scale may reach the peak."""
    high = max(bulk_of(values)[1] for values in panel.values.values())
    return 1.5 * high if 0 < 3 * high < _every(panel).max() else None


def _add_curve(
    figure: go.Figure, row: int, values: pd.Series, name: str, line: dict[str, Any], is_keyed: bool
) -> None:
    falling = np.sort(values.to_numpy())[::-1]
    count = len(falling)
    ranks = np.arange(count)
    stride = count // _BETWEEN + 1
    ranks = ranks[(ranks % stride == 0) | (np.minimum(ranks, ranks[::-1]) < _AT_EACH_END)]
    curve = go.Scatter(
        x=[*(100 * ranks / count).round(4).tolist(), 100],
        y=falling[[*ranks, -1]].round(6).tolist(),
        name=look.text(name),
        legendgroup=look.text(name),
        showlegend=is_keyed,
        mode="lines",
        line=line | {"shape": "hv"},
        hovertemplate="%{y:,.4~f}",
    )
    figure.add_trace(curve, row, 1)
