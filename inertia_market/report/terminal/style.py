"""The look of terminal output. Text is never read as markup, since users' names are in it."""

import re
from collections.abc import Iterable, Sequence
from math import isnan
from typing import Literal

from rich import box
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

KIND_NAMES = {
    "generator": "Generators",
    "storage": "Storage",
    "wind": "Wind",
    "demand": "Demand",
    "load": "Load shed",
}
CASE_NAMES = {
    1: "only generators sell reserve and inertia",
    2: "storage also sells reserve",
    3: "storage also sells a fixed inertia",
    4: "storage also sells inertia",
    5: "storage also sells reserve and inertia",
    6: "storage also sells reserve and inertia, and wind sells inertia",
}
UPLIFT_PARTS: dict[Literal["lost_opportunity_cost", "surplus_payment", "rent_forgone"], str] = {
    "lost_opportunity_cost": "lost opportunity",
    "surplus_payment": "surplus bought",
    "rent_forgone": "rent forgone",
}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def plain(text: object, style: str = "") -> Text:
    return Text(_CONTROL.sub("?", str(text)), style=style)


def section(title: str, *parts: RenderableType | None) -> Group:
    return Group(Text(""), plain(title, "bold"), *(part for part in parts if part is not None))


def note(text: str) -> Text:
    return plain(text, "dim")


def indented(text: str, depth: int = 2) -> Padding:
    return Padding(plain(text), (0, 0, 0, depth), expand=False)


def grid(
    headers: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)
) -> Table:
    """A table of figures. The `left` columns hold words. A narrow screen folds; nothing is cut."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, header in enumerate(headers):
        table.add_column(plain(header), justify="left" if at in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else plain(cell) for cell in row))
    return table


def fixed(value: float, decimals: int = 2) -> str:
    return "-" if isnan(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def decimals_for(values: Iterable[float]) -> int:
    """Cents, unless the amounts are so large that they would only crowd the table."""
    return 0 if max((abs(value) for value in values if not isnan(value)), default=0) >= 1e4 else 2


def gap_text(gap: float) -> str:
    if 0 < gap < 1e-6:
        return "under 0.0001%"
    return f"{100 * gap:.0f}%" if gap >= 0.1 else f"{100 * gap:.2g}%"
