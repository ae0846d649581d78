"""False offers and their equilibria, price discovery, learning, and the real-time market."""

from collections.abc import Iterable, Sequence

import pandas as pd
import plotly.graph_objects as go

from inertia_market.agents.misstatement import Misstatement
from inertia_market.currency import (
    DEFAULT_CURRENCY,
    currency,
    in_currency,
    meet_currency,
    uses_currency,
    with_currency,
)
from inertia_market.errors import InputError
from inertia_market.products.register import products_of
from inertia_market.report.figures import look
from inertia_market.report.figures.groups import product_colours
from inertia_market.report.figures.price_lines import mean_by_load
from inertia_market.studies.discovery.rounds import Discovery
from inertia_market.studies.real_time import TwoSettlement
from inertia_market.studies.strategic.deviation import Deviation
from inertia_market.studies.strategic.equilibria.nash import Nash
from inertia_market.studies.strategic.learning import Learning
from inertia_market.studies.strategic.power import MarketPower
from inertia_market.wording import listing

_MOST_FIRMS = 6
# A price above this many times the usual price is a spike, and may be cut off.
_SPIKE = 5
_OTHER_DEPARTURES = [name for name in vars(Misstatement()) if name != "markup"]
# Learners explore, so one day says little. Lines are means over this part of all the days.
_SMOOTHING = 0.05


@uses_currency
def markup_gain(study: MarketPower | Iterable[Deviation]) -> go.Figure:
    """Draw each firm's gain over telling the truth, against the markup on its offer.

    Offers that misstate anything else are left out. A gain can jump between two markups, where the
    commitment changes, so only the markers are results.

    Parameters
    ----------
    study
        What `market_power` gives, or a list of what `deviate` gives.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If it is another kind of study, or none of its offers has a markup and nothing else.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.markup_gain([im.deviate(hour, "G2", im.Misstatement(markup=0.1))])
    >>> print(figure.layout.title.text)
    Gain from a markup
    """
    trials = study.trials if isinstance(study, MarketPower) else _trials(study)
    trials = trials[~trials[_OTHER_DEPARTURES].astype(bool).any(axis=1)].dropna(subset="gain")
    trials = trials[trials["markup"] != 0]
    if trials.empty:
        raise InputError("No offer in the study has a markup and nothing else. Add some that do.")
    best = trials.groupby("firm", sort=False)["gain"].max()
    firms = best.nlargest(_MOST_FIRMS).index
    figure = look.panels(_of_some("Gain from a markup", len(firms), len(best)), [260])
    for number, firm in enumerate(firms):
        firm_trials = trials[trials["firm"] == firm]
        gains = dict(
            sorted([(0.0, 0.0), *zip(firm_trials["markup"], firm_trials["gain"], strict=True)])
        )
        figure.add_scatter(
            x=[100 * markup for markup in gains],
            y=list(gains.values()),
            mode="lines+markers",
            name=look.short(firm),
            hovertemplate="%{x:.3~g}%: " + look.money("y"),
            **look.series_style(number),
        )
    figure.update_traces(marker_size=8, line_width=1).update_xaxes(title_text="Markup on cost, %")
    return figure.update_yaxes(title_text=look.text(in_currency("Gain over the truth, $")))


def _trials(deviations: Iterable[Deviation]) -> pd.DataFrame:
    found = list(deviations) if isinstance(deviations, Iterable) else []
    if not found or not all(isinstance(each, Deviation) for each in found):
        raise InputError("Give what market_power returns, or a list of what deviate returns.")
    summaries = [each.summary for each in found]
    first, *others = dict.fromkeys(s.get("currency", DEFAULT_CURRENCY) for s in summaries)
    if others:
        raise InputError(f"These gains are in {listing([first, *others])}. Draw each alone.")
    meet_currency(first)
    return pd.DataFrame(
        {"firm": listing(s["agents"]), "gain": s["gain"], **s["misstatement"]} for s in summaries
    )


@uses_currency
def discovery(study: Discovery) -> go.Figure:
    """Draw each product's mean price round by round, and the gap that is left.

    Parameters
    ----------
    study
        What `discover` gives.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If it is another kind of study.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.discovery(im.discover(hour, precision=0.01))
    >>> print(figure.layout.title.text)
    Price discovery
    """
    _expect(study, Discovery, "discover")
    path = study.path
    products = products_of(study.scenario)
    colours = product_colours(products)
    lines = {
        f"Mean price of {listed.words}": (path[column], listed.price_unit, colours[name])
        for name, listed in products.items()
        if (column := f"mean_{name}_price") in path
    }
    lines["Gap from the lower bound"] = path["gap"], "Part of cost", look.BLACK
    headings = list(lines)
    figure = look.panels("Price discovery", [110] * len(headings), headings)
    for row, (name, (values, unit, colour)) in enumerate(lines.items(), 1):
        line = go.Scatter(x=list(path.index), y=list(values), name=look.text(name))
        figure.add_trace(line.update(line_color=colour, mode="lines"), row, 1)
        figure.update_yaxes(title_text=look.text(unit), row=row)
    figure.update_yaxes(type="log", exponentformat="power", nticks=4, row=len(headings))
    figure.update_xaxes(title_text="Round", row=len(headings))
    return figure.update_layout(showlegend=False, hovermode="x unified")


@uses_currency
def learning(study: Learning) -> go.Figure:
    """Draw each firm's offer and profit day by day, and the mean energy price, as running means.

    Parameters
    ----------
    study
        What `learn` gives.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If it is another kind of study.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.learning(im.learn(hour, "G2", days=5))
    >>> print(figure.layout.title.text)
    Learning
    """
    _expect(study, Learning, "learn")
    history = study.history
    gains = study.firms["profit"] - study.firms["truthful_profit"]
    firms = [firm for firm in gains.index if firm in gains.abs().nlargest(_MOST_FIRMS).index]
    window = max(round(_SMOOTHING * history["day"].max()), 1)
    shown = {"markup": ("Markup", "%", 100)}
    if history["withhold"].any():
        shown["withhold"] = "Capacity withheld", "%", 100
    shown |= {
        "profit": ("Profit", currency(), 1),
        "mean_energy_price": ("Mean energy price", in_currency("$/MWh"), 1),
    }
    title = _of_some("Learning", len(firms), len(gains))
    figure = look.panels(title, [120] * len(shown), [heading for heading, *_ in shown.values()])
    for row, (column, (_, unit, scale)) in enumerate(shown.items(), 1):
        by_firm = history.pivot(index="day", columns="firm", values=column)[firms]
        means = scale * by_firm.rolling(window, min_periods=1).mean()
        shared = {"x": list(means.index), "mode": "lines", "showlegend": row == 1}
        if column == "mean_energy_price":  # the same for every firm
            price = go.Scatter(y=list(means[firms[0]]), name="Price", **shared)
            figure.add_trace(price.update(line_color=look.BLACK), row, 1)
        else:
            for number, firm in enumerate(firms):
                line = go.Scatter(y=list(means[firm]), **shared, **look.series_style(number))
                figure.add_trace(
                    line.update(name=look.short(firm), legendgroup=str(number)), row, 1
                )
        figure.update_yaxes(title_text=look.text(unit), row=row)
    days = "Day" if window == 1 else f"Day (means of the last {window})"
    figure.update_xaxes(title_text=days, row=len(shown)).update_traces(hovertemplate="%{y:,.2f}")
    return figure.update_layout(hovermode="x unified")


@uses_currency
def best_responses(
    study: Nash, firms: Sequence[str] | None = None, period: str | int | None = None
) -> go.Figure:
    """Draw each of two firms' best offer against the other's. The curves cross at an equilibrium.

    The market is cleared many times for each marker, and only the markers are results.

    Parameters
    ----------
    study
        What `nash` gives.
    firms
        The two firms. By default they are the two of highest profit.
    period
        The period's label. By default it is the first.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If it is another kind of study, the firms or the period are not in it, or the market does
        not clear along the firms' ranges.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> unit = {"bus": 1, "p_min_mw": 0, "p_max_mw": 5, "linear_cost": 1, "quadratic_cost": 0.5}
    >>> buyer = {"name": "D", "bus": 1, "max_mw": 10, "value": 30, "slope": 4}
    >>> duopoly = im.Scenario(
    ...     generators=pd.DataFrame([{"name": "A", **unit}, {"name": "B", **unit}]),
    ...     demand=pd.DataFrame([buyer]),
    ...     load=pd.DataFrame({"1": [0]}, index=[1]),
    ... )
    >>> figure = im.figures.best_responses(im.nash(duopoly))
    >>> print(figure.layout.title.text)
    Best responses in period 1
    """
    _expect(study, Nash, "nash")
    replies = study.best_responses(firms, period)
    if replies["firm"].nunique() < 2:
        raise InputError("The market does not clear along these firms' ranges. Choose others.")
    (first, second) = replies["firm"].unique()
    when = replies["period"].iloc[0]
    by_markup = study.summary["by"] == "markup"
    scale, offer = (100, "markup, %") if by_markup else (1, "output, MW")
    figure = look.panels("Best responses" + f" in period {when}" * (not by_markup), [340])
    for number, (firm, firm_replies) in enumerate(replies.groupby("firm", sort=False)):
        best, rival = (
            list(scale * firm_replies[column]) for column in ("best_offer", "rival_offer")
        )
        figure.add_scatter(
            x=best if firm == first else rival,
            y=rival if firm == first else best,
            name=f"Best for {look.short(firm)}",
            mode="lines+markers",
            **look.series_style(number),
        )
    ended = scale * study.offers.loc[when]
    figure.add_scatter(
        x=[ended[first]],
        y=[ended[second]],
        name="Equilibrium" if study.summary["converged"] else "Where play stopped: no equilibrium",
        mode="markers",
        marker={"symbol": "circle-open", "size": 18, "color": look.BLACK, "line_width": 2.5},
    )
    figure.update_traces(hovertemplate="%{x:,.4~r}, %{y:,.4~r}", cliponaxis=False)
    figure.update_xaxes(title_text=f"{look.short(first)}'s {offer}", rangemode="tozero")
    return figure.update_yaxes(title_text=f"{look.short(second)}'s {offer}", rangemode="tozero")


@uses_currency
def real_time_prices(study: TwoSettlement) -> go.Figure:
    """Draw the energy price a day ahead and in real time.

    Several days give a median, a mean and a band.

    Parameters
    ----------
    study
        What `settle` gives.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, to show, change or save.

    Raises
    ------
    InputError
        If it is another kind of study.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> figure = im.figures.real_time_prices(im.settle(im.run(hour), days=2))
    >>> print(figure.layout.title.text)
    Day-ahead and real-time prices
    """
    _expect(study, TwoSettlement, "settle")
    ahead = mean_by_load(study.scenario, study.day_ahead_price)
    days = study.daily_prices
    figure = look.panels("Day-ahead and real-time prices", [280])
    axis = look.PeriodAxis([ahead.index])
    x = axis.places(ahead.index)
    name = "Real time"
    colour = look.RUN_COLOURS[1]
    if (count := days.shape[1]) > 1:
        ends, words = ((0.05, 0.95), "90% of") if count >= 20 else ((0, 1), "all")
        low, high = (days.quantile(end, axis=1) for end in ends)
        words = f"Real time, on {words} {count:,} days"
        figure.add_traces(look.band(x, low, high, name=words, fillcolor=look.faint(colour)))
        dotted = {"color": colour, "dash": "dot", "width": 1.5}
        figure.add_trace(look.step_line(x, days.mean(axis=1), name="Mean", line=dotted))
        name = "Median"
    real = look.step_line(x, days.median(axis=1), name=name, line_color=colour)
    planned = look.step_line(x, ahead, name="Day ahead", line={"color": look.SLATE, "dash": "dash"})
    figure.add_traces([real, planned]).update_traces(hovertemplate=look.money("y"))
    drawn = pd.Series([y for trace in figure.data for y in trace.y])
    # One hour of shed load would flatten all the others.
    if drawn.max() > (top := _SPIKE * max(ahead.max(), drawn.median(), 1)):
        figure.update_yaxes(range=[min(drawn.min(), 0), top])
        spikes = look.text("Spikes reach " + with_currency(f"{drawn.max():,.0f}"))
        place = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "yanchor": "bottom"}
        figure.add_annotation(text=spikes, showarrow=False, **place)
    figure.update_yaxes(title_text=look.text(in_currency("$/MWh")), rangemode="tozero")
    return axis.apply(figure).update_layout(hovermode="x unified")


def _of_some(title: str, shown: int, firms: int) -> str:
    return title if shown == firms else f"{title}: top {shown} of {firms} firms"


def _expect(study: object, kind: type, maker: str) -> None:
    if not isinstance(study, kind):
        name = type(study).__name__
        raise InputError(f"This figure cannot draw a {name}. Give what {maker} returns.")
