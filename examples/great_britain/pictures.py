"""The pictures of findings.py."""

import pandas as pd
from backcast import FLOOR_GVAS
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

REAL, OURS, REGRESSION = "#222222", "#0072b2", "#e69f00"
LABELS = {
    "inertia_gvas": "Inertia, GVA·s",
    "market_inertia_gvas": "Before the operator acts, GVA·s",
    "energy_price": "Price, £/MWh",
}


def draw_fit(hours: pd.DataFrame) -> Figure:
    """The year by day, beside the hours of the week that really had the least inertia."""
    end = hours["real_inertia_gvas"].rolling(168).mean().idxmin()
    views = {
        "The year, in daily means": hours.resample("D").mean(),
        "The week with least inertia, by hour": hours[:end].tail(168),
    }
    figure = Figure((12, 8), dpi=100, layout="constrained")
    grid = figure.subplots(len(LABELS), 2, sharex="col", width_ratios=(2, 1))
    for row, (name, label) in zip(grid, LABELS.items(), strict=True):
        for axes, view in zip(row, views.values(), strict=True):
            axes.plot(view[f"regression_{name}"], color=REGRESSION, lw=1, label="Regression")
            axes.plot(view[f"real_{name}"], color=REAL, lw=1.2, label="Real")
            axes.plot(view[name], color=OURS, lw=1.2, label="Back-cast")
            _tidy(axes)
        row[0].set_ylabel(label)
    for axes, title in zip(grid[0], views, strict=True):
        axes.set_title(title, loc="left")
    grid[0, 0].legend(ncols=3, frameon=False)
    return figure


def draw_paid_days(days: pd.DataFrame) -> Figure:
    figure = Figure((12, 6), dpi=100, layout="constrained")
    paid, price, least = figure.subplots(3, sharex=True)
    paid.bar(days.index, days["paid"], 1, color=REAL)
    paid.set_title("What the operator paid, in £ for each GVA·s", loc="left")
    price.bar(days.index, days["price"], 1, color=OURS)
    price.set_title("Our inertia price over the day, in £ for each GVA·s held", loc="left")
    least.plot(days["least_market_gvas"], color=OURS, lw=1)
    least.plot(days["least_market_gvas"][days["paid"] > 0], ".", color=REAL, label="Operator paid")
    least.axhline(FLOOR_GVAS, color=REGRESSION, lw=1, label="Floor")
    least.set_title("Our least inertia of the day with no floor, in GVA·s", loc="left")
    least.legend(ncols=2, frameon=False)
    for axes in figure.axes:
        _tidy(axes)
    return figure


def _tidy(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=4, maxticks=13)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
