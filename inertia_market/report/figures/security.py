"""What happens in real time: the risk against its promise, and against its cost."""

from collections.abc import Mapping
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from inertia_market.currency import in_currency, uses_currency
from inertia_market.errors import InputError
from inertia_market.report.figures import look
from inertia_market.report.figures.runs import (
    Cleared,
    ClearedSource,
    Runs,
    give_a_day,
    headings,
    labelled,
    one_run,
    studies_in,
)
from inertia_market.report.figures.time_scale import TimeScale, is_long
from inertia_market.studies.replay import Replay, replay
from inertia_market.studies.replay.limits import KIND_WORDS
from inertia_market.studies.replay.summary import WorstLimit
from inertia_market.wording import dollars

_MOST_STORES = 3
_OUTCOMES = {"Promise kept": "#B8BEC4", "Promise broken": look.REDS[1], "No promise": look.REDS[0]}
RISKS: dict[Literal["periods_out_of_balance", "periods_overloaded"], str] = {
    "periods_out_of_balance": "Out of balance",
    "periods_overloaded": "A line overloaded",
}


def violations(source: Runs | Replay | Mapping[str, Replay]) -> go.Figure:
    """Draw how often each kind of limit is exceeded, against the risk that was promised.

    Each kind is shown at its worst unit and period. The whiskers are 95% intervals.

    Parameters
    ----------
    source
        A `Replay` or a dict of them by label. Or a result, a `Comparison` or a dict of results,
        which are replayed first with the defaults of `replay`.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If a result cannot be read, or is a rolled run too long to replay.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.violations(im.replay(im.run(hour), draws=100))
    >>> print(figure.layout.title.text)
    Limits exceeded in real time
    """
    replays = {
        label: each if isinstance(each, Replay) else _replayed(one_run(each), "violations")
        for label, each in studies_in(source, Replay).items()
    }
    limits = {label: found.summary["limits"] for label, found in replays.items()}
    kinds = [kind for kind in KIND_WORDS if any(worst.get(kind) for worst in limits.values())]
    figure = look.panels("Limits exceeded in real time", [len(kinds) * (16 * len(limits) + 18)])
    width = 0.8 / len(limits)
    promises = []
    for number, (label, by_kind) in enumerate(limits.items()):
        shift = (number + 0.5) * width - 0.4
        rows = {at + shift: worst for at, kind in enumerate(kinds) if (worst := by_kind.get(kind))}
        promises += [(y, 100 * w["promised"]) for y, w in rows.items() if w["promised"]]
        for name, colour in _OUTCOMES.items():
            with_outcome = {y: worst for y, worst in rows.items() if _outcome(worst) == name}
            if headings(limits):
                colour = look.faint(look.RUN_COLOURS[number % len(look.RUN_COLOURS)], 0.6)
            if with_outcome:
                bars = _bars(with_outcome).update(
                    name=look.text(label or name), legendgroup=label or name
                )
                keyed = bars.name not in {drawn.name for drawn in figure.data}
                figure.add_trace(bars.update(width=width, marker_color=colour, showlegend=keyed))
    figure.add_scatter(
        x=[rate for _, rate in promises],
        y=[y for y, _ in promises],
        mode="markers",
        name="Promised",
        marker={"symbol": "line-ns-open", "size": 18, "color": look.BLACK, "line_width": 3},
        hovertemplate="%{x:.2f}%",
    )
    look.name_rows(figure, [KIND_WORDS[kind] for kind in kinds])
    figure.update_xaxes(title_text="% of days, in the worst period", rangemode="tozero")
    return figure.update_layout(barmode="overlay")


def _replayed(run: Cleared, figure: str) -> Replay:
    if is_long(run):
        raise InputError(
            f"{figure} cannot draw a rolled run of {len(run.scenario.load):,} periods, which it "
            f"would have to replay 10,000 times. {give_a_day(run)} Or replay the run with fewer "
            "draws, and give that Replay to violations."
        )
    return replay(run)


def _outcome(worst: WorstLimit) -> str:
    kept, broken, unpromised = _OUTCOMES
    return broken if worst["broken"] else kept if worst["promised"] else unpromised


def _bars(rows: Mapping[float, WorstLimit]) -> go.Bar:
    return go.Bar(
        x=[100 * worst["rate"] for worst in rows.values()],
        y=list(rows),
        orientation="h",
        error_x={
            "array": [100 * (worst["high"] - worst["rate"]) for worst in rows.values()],
            "arrayminus": [100 * (worst["rate"] - worst["low"]) for worst in rows.values()],
            "thickness": 1,
            "width": 3,
            "color": look.SLATE,
        },
        hovertext=[look.text(f"{w['subject']}, period {w['period']}") for w in rows.values()],
        hovertemplate="%{hovertext}: %{x:.2f}%",
    )


def storage_levels(result: ClearedSource, *, replayed: Replay | None = None) -> go.Figure:
    """Draw each store's level against its range, with the band in which it lies on 90% of days.

    In the band, each store follows its share of the wind's error whatever that takes. The stores
    that stray furthest come first.

    Parameters
    ----------
    result
        A `Result` or a `RollingRun`, or its folder or workbook.
    replayed
        The `Replay` of this result from which to take the band. By default a new one is made,
        but not for a long rolled run, which shows the range of each day's scheduled level.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If the result cannot be read, or has no storage.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.storage_levels(im.run(hour))
    >>> print(figure.layout.title.text)
    Storage's level
    """
    found = one_run(result)
    stores = found.scenario.storage
    if stores.empty:
        raise InputError("The scenario has no storage, so there is no level to draw.")
    time = TimeScale([found])
    if replayed is None and time.is_daily:
        rows = found.dispatch[found.dispatch["kind"] == "storage"]
        columns = ("scheduled_mwh", "p05_mwh", "p95_mwh")
        levels = rows[["agent"]].assign(**dict.fromkeys(columns, rows["level_mwh"]))
    else:
        levels = (replayed or replay(found)).levels
    low, high = (
        levels.groupby("agent")[c].agg(f) for c, f in (("p05_mwh", "min"), ("p95_mwh", "max"))
    )
    least, most = stores["energy_min_mwh"], stores["energy_max_mwh"]
    beyond = (least - low).clip(lower=0) + (high - most).clip(lower=0)
    ranks = pd.DataFrame({"beyond": beyond.round(6), "used": high - low}).reindex(stores.index)
    shown = ranks.nlargest(_MOST_STORES, ["beyond", "used"]).index
    title = "Storage's level"
    if len(shown) < len(stores):
        title += f": {len(shown)} of {len(stores)} units"
    figure = look.panels(
        time.title(title), [130 if len(shown) > 1 else 220] * len(shown), list(shown)
    )
    periods = time.pooled(found.scenario.load, found.scenario).index
    colour = look.KIND_COLOURS["storage"][0]
    axis = look.PeriodAxis([periods])
    x = axis.places(periods)
    for row, name in enumerate(shown, 1):
        by_period = levels[levels["agent"] == name]
        store_levels = {
            column: time.pooled(by_period[column], found.scenario, how)
            for column, how in (("scheduled_mwh", "mean"), ("p05_mwh", "min"), ("p95_mwh", "max"))
        }
        ends = {"line": {"color": look.RED, "width": 1, "dash": "dash"}, "name": "Empty and full"}
        traces = [
            look.step_line(x, store_levels["scheduled_mwh"], name="Scheduled", line_color=colour),
            look.step_line(x, [least[name]] * len(x), **ends),
            look.step_line(x, [most[name]] * len(x), **ends, showlegend=False),
        ]
        if (store_levels["p95_mwh"] - store_levels["p05_mwh"]).max() > 1e-9:
            words = "Each day's range" if time.is_daily else "On 90% of days"
            band = {"name": words, "fillcolor": look.faint(colour, 0.3)}
            traces[:0] = look.band(x, store_levels["p05_mwh"], store_levels["p95_mwh"], **band)
        for trace in traces:
            # A level moves all through its period, so it does not step.
            trace.update(line_shape="linear", hovertemplate="%{y:,.2f}", legendgroup=trace.name)
            keyed = trace.name not in {drawn.name for drawn in figure.data if drawn.showlegend}
            figure.add_trace(trace.update(showlegend=keyed and trace.showlegend is None), row, 1)
    figure.update_yaxes(title_text="MWh", zeroline=False)
    return axis.apply(figure).update_layout(hovermode="x unified")


@uses_currency
def cost_and_risk(results: Runs) -> go.Figure:
    """Draw each result's cost against how often it is out of balance and a line is overloaded.

    Each result is replayed first. The rates are shares of all replayed periods, since shares of
    days would be near 100% too often to tell results apart.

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
        If a result cannot be read, or is a rolled run too long to replay.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> runs = {"plain": im.run(hour), "secure": im.run(hour, secure=True)}
    >>> figure = im.figures.cost_and_risk(runs)
    >>> print(figure.layout.title.text)
    Cost against risk
    """
    runs = labelled(results)
    return draw_cost_and_risk(
        runs, {label: _replayed(result, "cost_and_risk") for label, result in runs.items()}
    )


def draw_cost_and_risk(runs: Mapping[str, Cleared], replays: Mapping[str, Replay]) -> go.Figure:
    costs = pd.Series({label: runs[label].total_cost for label in replays})
    rates = pd.DataFrame([days.summary for days in replays.values()], costs.index)
    risks = [risk for risk in RISKS if rates[risk].any()] or list(RISKS)[:1]
    heights = [260 if len(risks) == 1 else 190] * len(risks)
    figure = look.panels("Cost against risk", heights, [RISKS[risk] for risk in risks])
    spread = max(costs.max() - costs.min(), abs(costs.max()) / 1000, 0.01)
    reach = max(100 * rates[risks].max(axis=None), 1)
    for row, risk in enumerate(risks, 1):
        often = 100 * rates[risk].astype(float)
        for number, label in enumerate(costs.index):
            dot = go.Scatter(
                x=[often[label]],
                y=[costs[label]],
                name=look.text(label),
                mode="markers",
                marker=look.series_style(number, look.RUN_COLOURS)["marker"] | {"size": 12},
                hovertemplate=look.in_template(dollars(costs[label])) + ", %{x:.1f}% of periods",
                cliponaxis=False,
            )
            figure.add_trace(dot, row, 1)
        # Runs that lie on one another share a label.
        left = costs.index
        while len(left):
            x, y = often[left[0]], costs[left[0]]
            near = ((often[left] - x).abs() < reach / 30) & ((costs[left] - y).abs() < spread / 16)
            words = "<br>".join(map(look.short, left[near]))
            place = {"x": often[left[near]].mean(), "y": costs[left[near]].mean()}
            way = 1 if x < reach / 2 else -1
            place |= {"xanchor": "left" if way > 0 else "right", "xshift": 9 * way}
            figure.add_annotation(text=words, showarrow=False, row=row, col=1, **place)
            left = left[~near]
    cost_range = [costs.min() - 0.2 * spread, costs.max() + 0.2 * spread]
    figure.update_yaxes(title_text=look.text(in_currency("Expected cost, $")), range=cost_range)
    figure.update_xaxes(range=[-0.08 * reach, 1.08 * reach])
    return figure.update_xaxes(title_text="% of periods", row=len(risks)).update_layout(
        showlegend=False
    )
