"""What is needed in each period, and who provides it: the paper's Figures 2 and 7."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from inertia_market.errors import InputError
from inertia_market.report.figures import look
from inertia_market.report.figures.groups import KIND_COLOURS, KIND_NAMES, grouped, technologies
from inertia_market.report.figures.runs import Runs, headings, labelled, one_result
from inertia_market.resources.messages import PRODUCT_NAMES
from inertia_market.scenarios.inertia import inertia_requirement
from inertia_market.scenarios.scenario import Scenario, spinning_requirement
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import ResultSource
from inertia_market.wording import suggestion

# Each product's column in the dispatch, its unit, and what to multiply it by.
_SOLD = {
    "energy": ("energy_mw", "MW", 1),
    "reserve": ("reserve_share", "% of wind's error", 100),
    "inertia": ("inertia_mws", "MW·s", 1),
    "spinning": ("spinning_mw", "MW", 1),
}
_DUST = 1e-7


def load_and_wind(source: Scenario | ResultSource) -> go.Figure:
    """The load, the wind's forecast, and the net load that is left for everyone else."""
    scenario = source if isinstance(source, Scenario) else one_result(source).scenario
    load = scenario.load.sum(axis=1)
    lines = {"Load": (load, look.BLACK, "solid")}
    if not scenario.wind.empty:
        wind = scenario.wind_power.sum(axis=1)
        lines["Wind forecast"] = wind, look.GREEN, "dash"
        lines["Net load"] = load - wind, look.BLUE, "dot"
    figure, axis = look.panels("Load and wind", [240]), look.PeriodAxis([load.index])
    for name, (values, colour, dash) in lines.items():
        style = {"line": {"color": colour, "dash": dash}, "hovertemplate": "%{y:,.2f} MW"}
        figure.add_trace(look.step_line(axis.places(load.index), values, name=name, **style))
    figure.update_yaxes(title_text="MW", rangemode="tozero")
    return axis.apply(figure).update_layout(hovermode="x unified")


def providers(results: Runs, product: str = "energy") -> go.Figure:
    """Who provides "energy", "reserve", "inertia" or "spinning" reserve, against what is required.

    There is a panel for each result. Storage that charges is below zero.
    """
    runs = labelled(results)
    known = [p for p in _SOLD if all(_SOLD[p][0] in result.dispatch for result in runs.values())]
    if product not in known:
        raise InputError(
            f"No product is called '{product}' here. {suggestion(str(product), known)}"
        )
    column, unit, scale = _SOLD[product]
    sold = {label: scale * _by_agent(result, column) for label, result in runs.items()}
    amounts_sold = pd.concat(sold.values()).abs().sum()
    groups = [group for group in _groups(runs, known) if amounts_sold[group[1]].sum() > _DUST]
    title = f"Who provides {PRODUCT_NAMES[product]}"
    figure = look.panels(title, [240 if len(runs) == 1 else 120] * len(runs), headings(runs))
    axis = look.PeriodAxis(table.index for table in sold.values())
    for row, (label, table) in enumerate(sold.items(), 1):
        x, shared = axis.places(table.index), {"showlegend": row == 1}
        for number, (name, agents, colour) in enumerate(groups):
            amounts = table.reindex(columns=agents).sum(axis=1)
            bar = go.Bar(x=x, y=list(amounts), name=look.short(name), marker_color=colour)
            figure.add_trace(bar.update(legendgroup=str(number), **shared), row=row, col=1)
        if (required := _required(runs[label], product)).any():
            name = "Load" if product == "energy" else "Required"
            line = look.step_line(x, required, name=name, line_color=look.BLACK, **shared)
            figure.add_trace(line.update(legendgroup="required"), row=row, col=1)
    figure.update_traces(hovertemplate="%{y:,.2f}", marker_line_width=0)
    figure.update_yaxes(title_text=unit, matches="y").update_yaxes(matches=None, row=1)
    crowded = max(map(len, sold.values())) > 60
    figure.update_layout(barmode="relative", bargap=0 if crowded else 0.1, hovermode="x unified")
    return axis.apply(figure)


def _by_agent(result: Result, column: str) -> pd.DataFrame:
    wide = result.dispatch.pivot(index="period", columns="agent", values=column)
    return wide.reindex(index=result.scenario.load.index, columns=result.agents.index).fillna(0.0)


def _groups(
    runs: Mapping[str, Result], products: list[str]
) -> Iterator[tuple[str, list[str], str]]:
    """Each group's label, agents and colour, which are the same in every panel and product."""
    dispatch = pd.concat(result.dispatch for result in runs.values())
    sold = dispatch[[_SOLD[product][0] for product in products]].abs()
    shares = (sold / sold.sum().clip(lower=_DUST)).sum(axis=1)
    sizes = shares.groupby(dispatch["agent"].to_numpy(), sort=False).sum()
    kinds = {name: kind for r in runs.values() for name, kind in r.agents["kind"].items()}
    for kind, colours in KIND_COLOURS.items():
        own = sizes[[name for name in sizes.index if kinds[name] == kind]]
        if len(own) <= len(colours) and kind != "load":
            groups = {name: [name] for name in own.index}  # idle ones keep their colours free
        elif kind == "generator":
            groups = grouped(own[own > _DUST], technologies(runs.values()), len(colours))
        else:
            groups = {KIND_NAMES[kind]: list(own.index)}
        for (label, agents), colour in zip(groups.items(), colours, strict=False):
            yield label, agents, colour


def _required(result: Result, product: str) -> pd.Series:
    """The reserve's shares make up the whole wherever any is bought, so it needs no line."""
    scenario = result.scenario
    amounts = {
        "energy": scenario.load.sum(axis=1),
        "inertia": inertia_requirement(scenario),
        "spinning": spinning_requirement(scenario),
    }
    periods = scenario.load.index
    return pd.Series(np.broadcast_to(amounts.get(product, 0.0), len(periods)), periods)
