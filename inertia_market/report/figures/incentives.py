"""Who would leave the schedule, and why."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import currency, in_currency, uses_currency
from inertia_market.report.figures import look
from inertia_market.report.figures.runs import Runs, headings, labelled, one_result
from inertia_market.report.verdicts import SENSE_NAMES
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import ResultSource
from inertia_market.simulator.verification import Verification
from inertia_market.studies import profit_curve as curves
from inertia_market.studies.rolling.opening import is_rolled
from inertia_market.wording import dollars

_SENSES = {f"regret_{sense}": name.lower() for sense, name in SENSE_NAMES.items()}
_MOST_AGENTS = 12


@uses_currency
def regret(results: Runs | Verification) -> go.Figure:
    """Draw what each agent would gain by leaving its schedule, in each sense of equilibrium.

    Agents and senses with no regret are told in a line, and not drawn. Several results are compared
    in the last sense: free to switch on or off, with no side payment.

    Parameters
    ----------
    results
        A `Result` or its folder or workbook, a `Comparison`, a dict of results by label, or a
        `Verification`.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If a result cannot be read, or is a rolled run and not one of its days.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.regret(im.run(hour))
    >>> print(figure.layout.title.text)
    Regret
    """
    judged: dict[str, Result | Verification]
    if isinstance(results, Verification):
        judged = {"": results}
    else:
        runs = {"": results} if is_rolled(results) else labelled(results)
        judged = {label: one_result(run, "regret") for label, run in runs.items()}
    gains = {label: _by_sense(each) for label, each in judged.items()}
    colours: Sequence[str]
    title = "Regret"
    colours = look.REDS
    lead_in = "Nobody gains under"
    if headings(gains):
        title = "Regret under free commitment"
        colours = look.RUN_COLOURS
        lead_in = "Nobody gains in"
        table = pd.DataFrame(
            {label: by_sense.iloc[:, -1] for label, by_sense in gains.items()}
        ).fillna(0.0)
    else:
        table = gains[""]
    tempted = table[table.any(axis=1)]
    shown = tempted.loc[tempted.max(axis=1).nlargest(_MOST_AGENTS).index, table.any()]
    if len(shown) < len(tempted):
        title += f": top {len(shown)} of {len(tempted)}"
    heading = f"{len(tempted) or 'None'} of {len(table)} agents would gain by deviating"
    figure = look.panels(title, [max(len(shown) * (14 * shown.shape[1] + 12), 50)], [heading])
    for number, (name, values) in enumerate(table.items()):
        if name not in shown:
            key = {"mode": "markers", "marker_color": "rgba(0, 0, 0, 0)"}
            figure.add_scatter(x=[None], y=[None], name=look.text(f"{lead_in} {name}"), **key)
            continue
        values = values[shown.index]
        figure.add_bar(
            x=list(values),
            y=list(range(len(shown))),
            orientation="h",
            name=look.text(look.capital(name)),
            legendrank=number,
            marker_color=colours[number % len(colours)],
            hovertext=[look.text(agent) for agent in shown.index],
            hovertemplate="%{hovertext}: " + look.money("x"),
            text=[look.text(dollars(value)) if value else "" for value in values],
            textposition="outside",
            textfont_size=11,
            constraintext="none",
            cliponaxis=False,
        )
    if shown.empty:
        figure.update_layout(height=110, showlegend=False)
        return figure.update_xaxes(visible=False).update_yaxes(visible=False)
    look.name_rows(figure, list(shown.index))
    # The longest bar's amount stands in the margin.
    reach = [0, shown.max(axis=None)]
    figure.update_layout(margin_r=10 + look.width_of(dollars(reach[1])))
    figure.update_xaxes(title_text=look.text(in_currency("Gain from deviating, $")), range=reach)
    return figure.update_layout(barmode="group", bargap=0.2)


def _by_sense(judged: Result | Verification) -> pd.DataFrame:
    """A gain within the tolerance is none."""
    table = judged.agents[list(_SENSES)].dropna(axis=1, how="all").rename(columns=_SENSES)
    return table.where(table > judged.summary["tolerance"], 0.0)


@uses_currency
def profit_curve(
    result: ResultSource, agent: str | None = None, period: str | int | None = None
) -> go.Figure:
    """Draw an agent's profit against its output at the posted prices, with its award marked.

    Parameters
    ----------
    result
        A `Result`, or its folder or workbook.
    agent
        The agent's name. By default it is the one with the most regret.
    period
        The period's label. By default it is the one in which the agent would gain most.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the result cannot be read, has no such agent or period, or is a whole rolled run.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.profit_curve(im.run(hour), "G2")
    >>> print(figure.layout.title.text)
    Profit of G2 in period 19
    """
    found = one_result(result, "profit_curve")
    name = most_tempted(found) if agent is None else agent
    when = telling_period(found, name) if period is None else period
    return draw_curve(curves.profit_curve(found, name, when))


def most_tempted(result: Result) -> str:
    """The agent with the most regret or, if none has any, the unit with the highest cost."""
    agents = result.agents
    regrets = agents["regret_free_commitment"]
    ranks = {
        "regret": regrets.where(regrets > result.summary["tolerance"], 0),
        "unit": agents["kind"] != "load",
        "cost": agents["cost"],
    }
    order = pd.DataFrame(ranks).sort_values(list(ranks), ascending=False)
    return str(order.index[0])


def telling_period(result: Result, agent: str) -> str:
    """Where the agent would gain most by deviating, or else where load is highest."""
    moves = result.deviations.query("sense == 'free_commitment'")
    is_of_a_period = moves["period"].isin(result.scenario.load.index)
    if len(agent_moves := moves[(moves["agent"] == agent) & is_of_a_period]):
        return str(agent_moves.loc[agent_moves["gain"].round(3).idxmax(), "period"])
    return str(result.scenario.load.sum(axis=1).idxmax())


def draw_curve(curve: curves.ProfitCurve) -> go.Figure:
    """An agent that can only buy is drawn against what it takes."""
    outputs = curve.points["output_mw"]
    sign = -1 if outputs.max() <= 0 and outputs.min() < 0 else 1
    points = curve.points.assign(output_mw=sign * outputs + 0.0)
    running, off = points[points["running"]], points[~points["running"]]
    figure = look.panels(f"Profit of {curve.agent} in period {curve.period}", [260])
    if len(running):
        mode = "lines" if len(running) > 1 else "markers"
        _add(figure, running, "At each output", mode=mode, line={"color": look.SLATE, "width": 3})
    if len(off):
        _add(figure, off, "Off", mode="markers", marker={"color": look.SLATE, "size": 9})
    award = pd.DataFrame({"output_mw": [sign * curve.award_mw], "profit": [curve.award_profit]})
    ring = {"symbol": "circle-open", "size": 18, "color": look.BLACK, "line_width": 2.5}
    _add(figure, award, "Award", mode="markers", marker=ring)
    best = points.nlargest(1, "profit")
    if (gain := best["profit"].max() - curve.award_profit) >= 0.005:
        star = {"symbol": "star", "size": 15, "color": look.RED}
        _add(figure, best, f"Best: {dollars(gain)} more", mode="markers", marker=star)
    span = "over all periods" if curve.whole_horizon else "in the period"
    figure.update_yaxes(title_text=look.text(f"Profit {span}, {currency()}"))
    if points["profit"].max() - points["profit"].min() < 0.01:  # flat, but for rounding errors
        figure.update_yaxes(autorangeoptions_include=[curve.award_profit + d for d in (-1, 1)])
    return figure.update_xaxes(title_text="Output, MW" if sign > 0 else "Taken, MW")


def _add(figure: go.Figure, points: pd.DataFrame, name: str, **style: object) -> None:
    figure.add_scatter(
        x=list(points["output_mw"]),
        y=list(points["profit"]),
        name=look.text(name),
        hovertemplate="%{x:,.2f} MW: " + look.money("y"),
        **style,
    )
