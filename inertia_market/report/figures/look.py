"""The one style of every figure: colours, panels, axes and labels."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from html import escape
from itertools import pairwise
from textwrap import wrap
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb
from plotly.subplots import make_subplots

from inertia_market.currency import DEFAULT_CURRENCY, currency, with_currency
from inertia_market.tables.stamps import time_stamps

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, BLACK, GREY = "#56B4E9", "#CC79A7", "#F0E442", "#222222", "#999999"
PALE, SLATE, RED = "#E8EBEE", "#5F6368", "#C8102E"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, BLACK, GREY)
# On a page, a colour has one meaning. Agents keep to their kind's hue, products to the purples
# (energy is slate), and runs to the hues that are left. Red is trouble; greys say nothing.
KIND_COLOURS = {
    "generator": (BLUE, SKY, "#0B2F5E", "#B9DFF6", "#4F74E3", "#8FA9C4"),
    "storage": (ORANGE, "#F8D58C"),
    "wind": (GREEN, "#A5DEC8"),
    "demand": ("#B8B02A", "#77711A"),
    "load": (YELLOW,),
}
OTHER_KINDS = ("#B08968", "#6F4E37", "#DDC3A5")
PRODUCT_COLOURS = (SLATE, "#8A63C9", "#D1499B", "#3F1D70", "#BFA6E8", "#7A1F4F", "#F0A8D0")
RUN_COLOURS = (BLACK, "#00A6B8", "#A65F1B", GREY, "#0A5C5C", "#7FB800")
REDS = ("#F4A09A", "#E5484D", "#8E0B20")
CHEAP_TO_DEAR = ("#01665E", "#5AB4AC", "#F5F5F0", "#D8A24A", "#7A4008")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "cross")
_LONGEST_LABEL = 24
_TITLE_ROOM = 40  # pixels above the first panel
_FOOT_ROOM = 100  # pixels for the axis and legend below the last panel
_PANEL_GAP = 50  # pixels between two panels
# Plotly never wraps text. These many characters fit a phone, in a title and in a heading or legend.
_TITLE_LENGTH, _LINE_LENGTH = 42, 44
LINE_BREAK = "<br>"
_LINE = 20  # the height of a line of text, in pixels
_CHARACTER = 6  # the width of an average character, in pixels
_IDLE_BUTTONS = ("zoom", "pan", "select", "lasso", "zoomIn", "zoomOut", "autoScale")

_AXIS = {
    "automargin": True,
    "exponentformat": "none",
    "gridcolor": PALE,
    "linecolor": GREY,
    "separatethousands": True,
    "ticklabelstandoff": 3,
    "title": {"standoff": 8, "font": {"size": 13}},
    "zerolinecolor": GREY,
    "zerolinewidth": 1,
}
_TEMPLATE = go.layout.Template(
    layout={
        "colorway": PALETTE,
        "font": {"family": "Helvetica, Arial, sans-serif", "size": 13, "color": BLACK},
        "hoverlabel": {"namelength": -1},
        "legend": {"orientation": "h", "font": {"size": 12}}
        | {"x": 0, "xref": "container", "y": 0, "yref": "container", "yanchor": "bottom"},
        "modebar": {"remove": _IDLE_BUTTONS},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "title": {"x": 0.01, "y": 1, "yanchor": "top", "font": {"size": 16}},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
)


def text(words: object) -> str:
    """Plotly reads tags in any text, and in a notebook it reads $…$ as mathematics."""
    return escape(str(words), quote=False).replace("$", "&#36;")


def in_template(words: str) -> str:
    """As `text`, for a hover template, in which Plotly also reads %{…}."""
    return text(words).replace("%", "&#37;")


def money(axis: str) -> str:
    """The part of a hover template that shows an axis's value as money. Plotly knows only $."""
    if currency() == DEFAULT_CURRENCY:
        return f"%{{{axis}:$,.2f}}"
    return f"{in_template(with_currency(''))}%{{{axis}:,.2f}}"


def wrapped(words: str, length: int = _LINE_LENGTH) -> str:
    """As `text`, in lines that fit a phone. A number is never split, and a line break is kept."""
    lines = (wrap(line, length, break_on_hyphens=False) for line in words.split("\n"))
    return LINE_BREAK.join(text(line) for each in lines for line in each)


def short(words: object) -> str:
    """A label that leaves room for the plot. Names tend to differ at their ends, so both stay."""
    whole = str(words)
    half = _LONGEST_LABEL // 2
    return text(whole if len(whole) <= _LONGEST_LABEL else f"{whole[:half]}…{whole[1 - half :]}")


def width_of(label: str) -> int:
    """The label's approximate width, in pixels."""
    return _CHARACTER * len(label)


def title_room(title: str) -> int:
    return _TITLE_ROOM + _LINE * title.count(LINE_BREAK)


def panels(
    title: str,
    heights: Sequence[float],
    headings: Sequence[str] = (),
    *,
    shared_x: bool = True,
) -> go.Figure:
    """An empty figure with panels one above another, each so many pixels high."""
    title = wrapped(title, _TITLE_LENGTH)
    headings = [wrapped(heading) for heading in headings]
    further_lines = _LINE * max((heading.count(LINE_BREAK) for heading in headings), default=0)
    gap = _PANEL_GAP - 20 * (not headings) + 20 * (not shared_x) + further_lines
    inside = sum(heights) + gap * (len(heights) - 1)
    figure = make_subplots(
        rows=len(heights),
        shared_xaxes=shared_x,
        row_heights=list(heights),
        vertical_spacing=gap / inside if len(heights) > 1 else 0,
        subplot_titles=headings,
    )
    bold = {"size": 13, "weight": "bold"}
    figure.update_annotations(
        name="heading", x=0, xanchor="left", align="left", yshift=8, font=bold
    )
    top = title_room(title) + (30 + further_lines if headings else 10)
    return _with_left_margin(figure, 55 if headings else 10).update_layout(
        template=_TEMPLATE,
        title_text=title,
        # Plotly hangs a title of several lines by its first baseline, not by its top.
        title_pad_t=24 if LINE_BREAK in title else 12,
        height=round(top + inside + _FOOT_ROOM),
        margin={"r": 15, "t": top, "b": 10},
        showlegend=True,
        legend_traceorder="normal",
    )


def _with_left_margin(figure: go.Figure, pixels: int) -> go.Figure:
    """Headings start at the figure's edge, not the panel's, and so have its whole width."""
    figure.update_annotations(selector={"name": "heading"}, xshift=4 - pixels)
    return figure.update_layout(margin_l=pixels)


def series_style(number: int, colours: Sequence[str] = PALETTE) -> dict[str, Any]:
    """Series differ in dash and symbol too, so they survive grey print and lying on one another."""
    colour = colours[number % len(colours)]
    return {
        "line": {"color": colour, "dash": _DASHES[number % len(_DASHES)], "width": 2},
        "marker": {"color": colour, "symbol": _SYMBOLS[number % len(_SYMBOLS)], "size": 5},
    }


def faint(colour: str, opacity: float = 0.22) -> str:
    red, green, blue = hex_to_rgb(colour)
    return f"rgba({red}, {green}, {blue}, {opacity})"


def capital(words: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest of a user's name alone."""
    return words[:1].upper() + words[1:]


def name_rows(figure: go.Figure, names: Sequence[object], row: int = 1) -> None:
    """Rows are drawn by position, from the top, since two names may shorten to the same label."""
    figure.update_yaxes(
        tickvals=list(range(len(names))),
        ticktext=[short(name) for name in names],
        range=[len(names) - 0.5, -0.5],
        ticklabelstandoff=4,
        showgrid=False,
        zeroline=False,
        row=row,
    )
    widest = max((width_of(str(name)[:_LONGEST_LABEL]) for name in names), default=0)
    _with_left_margin(figure, max(figure.layout.margin.l, widest + 10))


class PeriodAxis:
    """Time stamps get an axis of dates. Any other labels keep their order and their spelling.

    Plotly knows no zones, so stamps with offsets are all drawn on the first one's clock. Then a
    clock change leaves no gap and no overlap.
    """

    def __init__(self, indexes: Iterable[pd.Index]) -> None:
        indexes = list(indexes)
        zoned = [_zoned_stamps(periods) for periods in indexes]
        self.clock = zoned[0][0].tzinfo if zoned and all(zoned) else None
        self.dated = self.clock is not None or all(map(_are_times, indexes))
        self.noun = "Day" if {periods.name for periods in indexes} == {"day"} else "Period"

    def places(self, periods: pd.Index) -> list[str]:
        if self.clock is None:
            return [text(period) for period in periods]
        stamps = time_stamps(list(periods), 0) or []
        return [str(stamp.astimezone(self.clock).replace(tzinfo=None)) for stamp in stamps]

    def apply(self, figure: go.Figure) -> go.Figure:
        kind = "date" if self.dated else "category"
        figure.update_xaxes(type=kind, showgrid=False, showline=True, ticks="outside")
        figure.update_xaxes(nticks=0 if self.dated else 9)  # dates take as many as fit
        last = len(list(figure.select_xaxes()))
        title = f"Time, {self.clock}" if self.clock else "Time" if self.dated else self.noun
        return figure.update_xaxes(title_text=title, row=last)


def _zoned_stamps(periods: pd.Index) -> list[datetime]:
    """Empty unless there are several, which rise, have zones and put the year first."""
    if len(periods) < 2 or not periods.str.match(r"\d{4}-").all():
        return []
    stamps = time_stamps(list(periods), 0) or []
    return stamps if all(a.tzinfo and a < b for a, b in pairwise(stamps)) else []


def _are_times(periods: pd.Index) -> bool:
    if len(periods) < 2 or not periods.str.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:]{5,8})?").all():
        return False
    times = pd.to_datetime(periods, format="ISO8601", errors="coerce")
    return bool(times.is_monotonic_increasing and times.is_unique)


def step_line(x: Sequence[str], y: Iterable[float], **style: Any) -> go.Scatter:
    """A value holds for its whole period, so lines step. A lone period needs a marker."""
    mode = "lines" if len(x) > 1 else "markers"
    return go.Scatter(x=x, y=list(y), mode=mode, **style).update(line_shape="hvh")


def band(x: Sequence[str], low: Iterable[float], high: Iterable[float], **style: Any) -> list[Any]:
    """Two stepped edges, filled between. `style` has the `name` and the `fillcolor`."""
    edge = {"line": {"width": 0}, "hovertemplate": "%{y:,.4~f}", "legendgroup": style["name"]}
    if len(x) == 1:  # there is nothing to fill
        ends = {"mode": "lines", "line": {"width": 14, "color": style.pop("fillcolor")}}
        return [go.Scatter(x=[*x, *x], y=[*low, *high], **edge | ends | style)]
    lower = step_line(x, low, **edge, name=style["name"], showlegend=False)
    return [lower, step_line(x, high, **edge, fill="tonexty", **style)]
