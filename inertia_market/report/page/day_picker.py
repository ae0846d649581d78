"""The calendar of a rolled run, and the numbers from which its page draws any day."""

import json
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import make_colorscale, sample_colorscale

from inertia_market.report.figures import look
from inertia_market.report.figures.clock import MONTHS
from inertia_market.report.figures.glance import ENERGY_SHADES
from inertia_market.report.figures.groups import agent_groups, product_colours
from inertia_market.report.figures.quantities import (
    LEAST_AMOUNT,
    bulk_of,
    inertia_required,
    rounded,
)
from inertia_market.report.page.blocks import Chart, DayCell, DayPicker, Month
from inertia_market.report.page.rolling_days import RolledDays, fails_every_sense, outcome_in
from inertia_market.report.terminal.style import fixed
from inertia_market.report.verdicts import SENSE_NAMES
from inertia_market.wording import dollars

_DAYS_IN_A_BLOCK = 28


def day_picker(days: RolledDays) -> DayPicker:
    notable = list(days.notable())
    price = days.table["energy_price"]
    low, high = bulk_of(price)
    unit = days.products["energy"].price_unit
    key = f"A darker day has dearer energy, from {fixed(low)} to {fixed(high)} {unit}."
    if any(map(fails_every_sense, days.entries.values())):
        key += " A red corner marks a day that is an equilibrium in no sense."
    data = {
        "days": [_facts(days, day) for day in days.entries],
        "first": notable[0][1] if notable else 1,
        "edges": days.edges.tolist(),
        "periods": _period_names(days),
        "generators": [
            {
                "name": look.text(name),
                "label": look.short(name),
                "switches": np.flatnonzero(np.diff(on, prepend=0)).tolist(),
            }
            for name, on in days.run.commitment.items()
        ],
        "schedule": _schedule(days),
        "commitment": json.loads(Chart(_commitment_frame(), "").plot()),
    }
    return DayPicker(
        notable=[(words, day, days.name(day), amount) for words, day, amount in notable],
        months=_months(days, ((price - low) / (high - low or 1)).clip(0, 1)),
        key=key,
        names={day: days.name(day) for day in days.entries},
        data=data,
    )


def _months(days: RolledDays, dearness: pd.Series) -> list[Month]:
    """Months, if each day has a date of its own; or else blocks of four weeks."""
    shades = sample_colorscale(make_colorscale(list(ENERGY_SHADES)), dearness.tolist())
    is_dated = len(set(days.dates.values())) == len(days.entries)
    blocks: dict[str, list[DayCell]] = {}
    for (day, entry), shade in zip(days.entries.items(), shades, strict=True):
        if is_dated:
            when = days.dates[day]
            heading = f"{MONTHS[when.month - 1]} {when.year}"
            label = when.day
            place = date(when.year, when.month, 1).weekday() + when.day - 1
        else:
            block, place = divmod(day - 1, _DAYS_IN_A_BLOCK)
            heading = f"From day {block * _DAYS_IN_A_BLOCK + 1}"
            label = day
        cell = DayCell(day, label, place, shade, dearness[day] > 0.7, fails_every_sense(entry))
        blocks.setdefault(heading, []).append(cell)
    return [Month(heading, cells, is_dated) for heading, cells in blocks.items()]


def _facts(days: RolledDays, day: int) -> str:
    entry = days.entries[day]
    outcomes = (
        f"{name.lower()}: {outcome_in(entry, sense)}" for sense, name in SENSE_NAMES.items()
    )
    return (
        f"Periods {entry['first_period']} to {entry['last_period']}. The cost is "
        f"{dollars(entry['cost'])}, and load pays {dollars(entry['load_payment'])}. "
        f"Equilibrium under {'; '.join(outcomes)}."
    )


def _period_names(days: RolledDays) -> list[str]:
    """Times of day where they will do. An hour that the clock repeats is told apart."""
    times = days.clock.times
    scenario = days.run.scenario
    if times is None or days.run.summary["options"]["step"] > 24:
        return [look.text(label) for label in scenario.load.index]
    clock = pd.Series(times.strftime("%H:%M"))
    repeats = clock.groupby([days.of_period, clock]).cumcount()
    return [f"{time}{' again' * count}" for time, count in zip(clock, repeats, strict=True)]


def _schedule(days: RolledDays) -> dict[str, Any]:
    """One figure of all the periods, with no x. The page cuts a day out of each trace."""
    priced = [listed for listed in days.products.values() if listed.is_bought]
    has_inertia = bool(days.held.any())
    headings = [f"Price of {listed.words}" for listed in priced]
    headings += ["Output", *["Inertia held"] * has_inertia]
    figure = look.panels("", [*[80] * len(priced), 170, *[90] * has_inertia], headings)
    colours = product_colours(days.products)
    series = []

    def add(row: int, trace: go.Scatter | go.Bar, values: pd.Series, unit: str) -> None:
        figure.add_trace(trace.update(hovertemplate="%{y:,.4~f}"), row, 1)
        figure.update_yaxes(title_text=look.text(unit), rangemode="tozero", row=row)
        series.append(rounded(values))

    def line(name: str, colour: str, is_keyed: bool = False, dash: str = "solid") -> go.Scatter:
        style = {"color": colour, "shape": "hvh", "dash": dash}
        return go.Scatter(name=look.text(name), mode="lines", line=style, showlegend=is_keyed)

    for row, listed in enumerate(priced, 1):
        trace = line(look.capital(listed.words), colours[listed.name])
        add(row, trace, days.prices[listed.name], listed.price_unit)
    row = len(priced) + 1
    for name, agents, colour in agent_groups([days.run]):
        if (amounts := days.output[agents].sum(axis=1)).abs().max() > LEAST_AMOUNT:
            add(row, go.Bar(name=look.short(name), marker_color=colour), amounts, "MW")
    add(row, line("Load", look.BLACK, True), days.run.scenario.load.sum(axis=1), "MW")
    if has_inertia:
        add(row + 1, line("Held", colours["inertia"]), days.held, "MW·s")
        if (required := inertia_required(days.run)).any():
            add(row + 1, line("Required inertia", look.BLACK, True, "dash"), required, "MW·s")
    figure.update_xaxes(type="category", showgrid=False, showline=True, ticks="outside", nticks=9)
    figure.update_layout(barmode="relative", bargap=0.05, hovermode="x unified")
    drawn: dict[str, Any] = json.loads(Chart(figure, "").plot())
    for trace, values in zip(drawn["data"], series, strict=True):
        trace["y"] = values
    return drawn


def _commitment_frame() -> go.Figure:
    """The page fills it with the generators that are on in the day."""
    figure = look.panels("", [10])
    shades = {"colorscale": [look.PALE, look.SLATE], "zmin": 0, "zmax": 1, "showscale": False}
    figure.add_heatmap(hovertemplate="%{x}<br>%{text}<extra></extra>", ygap=1, **shades)
    figure.update_xaxes(type="category", showgrid=False, showline=True, ticks="outside", nticks=9)
    figure.update_yaxes(autorange="reversed", showgrid=False, zeroline=False, tickfont_size=11)
    return figure.update_layout(showlegend=False, height=100, margin_b=35)
