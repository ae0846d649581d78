"""What a page is made of. All words are plain text, which the templates escape."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined

from inertia_market.report.figures.look import LINE_BREAK, title_room

TEMPLATES = Environment(
    loader=PackageLoader("inertia_market.report.page"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
# Pixels kept free above a figure, so that its buttons cover nothing.
_BUTTON_ROOM = 26
PLOT_CONFIG = {
    "displaylogo": False,
    "responsive": True,
    "modeBarButtons": [["toImage", "resetScale2d"]],
    "toImageButtonOptions": {"format": "svg", "filename": "figure"},
}


@dataclass(frozen=True)
class Chart:
    figure: go.Figure
    caption: str

    @property
    def title(self) -> str:
        """Already escaped, for Plotly and so for HTML too."""
        return str(self.figure.layout.title.text).replace(LINE_BREAK, " ")

    def plot(self) -> str:
        """The figure as JSON. Its title is left to the page, where it can wrap on a phone."""
        layout = self.figure.layout
        figure = go.Figure(self.figure)
        less = title_room(layout.title.text) - _BUTTON_ROOM
        figure.update_layout(
            title_text="", margin_t=layout.margin.t - less, height=layout.height - less
        )
        return str(figure.to_json())


@dataclass(frozen=True)
class Table:
    """The first cell of a row names it. A `folded` table opens on a click."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    folded: bool = False


@dataclass(frozen=True)
class Finding:
    """`holds` is None for what was not tested."""

    question: str
    holds: bool | None
    reasons: Sequence[str] = ()


@dataclass(frozen=True)
class Verdict:
    headline: str
    # A label, an amount and what it means.
    amounts: Sequence[tuple[str, str, str]] = ()
    findings: Sequence[Finding] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    # One line on whether the schedule can be delivered, and then the details, which are folded.
    deliverability: Sequence[str] = ()
    # How many warnings follow further down the page.
    warnings_below: int = 0


@dataclass(frozen=True)
class DayCell:
    """`place` counts along rows of seven."""

    day: int
    label: int
    place: int
    colour: str
    is_dark: bool
    fails: bool


@dataclass(frozen=True)
class Month:
    heading: str
    cells: Sequence[DayCell]
    has_weekdays: bool


@dataclass(frozen=True)
class DayPicker:
    """A calendar, and the day that is chosen in it, which days.js draws from the `data`."""

    # What sets a day apart, its number, its name, and by how much.
    notable: Sequence[tuple[str, int, str, str]]
    months: Sequence[Month]
    key: str
    names: Mapping[int, str]
    data: Mapping[str, Any]


Block = Chart | Table | Verdict | DayPicker


def opening(verdict: Verdict, blocks: Sequence[Block]) -> list[Block]:
    """The answer and the first picture, which share the first screen; and then the small print."""
    if not (blocks and isinstance(blocks[0], Chart)):
        return [verdict, *blocks]
    answer = replace(
        verdict, findings=(), notes=(), warnings=(), warnings_below=len(verdict.warnings)
    )
    rest = Verdict("", findings=verdict.findings, notes=verdict.notes, warnings=verdict.warnings)
    return [answer, blocks[0], rest, *blocks[1:]]


def html_of(block: Block) -> str:
    """A chart leaves an empty `.plot`, in which the page draws it."""
    macros: Any = TEMPLATES.get_template("blocks.html").module
    return str(getattr(macros, type(block).__name__.lower())(block))


def style_sheet() -> str:
    return TEMPLATES.get_template("style.css").render()


def plots_script() -> str:
    return TEMPLATES.get_template("plots.js").render(config=PLOT_CONFIG)


def rows_of(names: Iterable[object], cells: Iterable[Iterable[str]]) -> list[list[str]]:
    return [[str(name), *row] for name, row in zip(names, cells, strict=True)]
