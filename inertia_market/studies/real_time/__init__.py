"""Real time, and two settlements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from os import PathLike
from typing import NotRequired, TypedDict, Unpack

import numpy as np
import pandas as pd

from inertia_market.audit.costs import ScheduleCost
from inertia_market.audit.market_results import mean_energy_price
from inertia_market.currency import uses_currency
from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.hooks import Technology, registered
from inertia_market.numeric import tidy
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.network import nodal_load
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.scenarios.scenario import Scenario
from inertia_market.simulator.accounts import money_of, with_offered_make_whole
from inertia_market.simulator.costing import cost_of
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.simulator.result import in_time_order
from inertia_market.simulator.summaries import Heading, Row, heading_of
from inertia_market.studies.real_time.costs import value_of_lost_load
from inertia_market.studies.real_time.payments import Played, played, winds_for
from inertia_market.studies.replay.draws import HistorySource
from inertia_market.studies.rolling.opening import ScheduleSource, schedule_from
from inertia_market.tables.files import json_rows
from inertia_market.wording import dollars, listing, period_list, quantity

__all__ = ["SETTLEMENT_FOLDER", "TwoSettlement", "settle", "winds_for"]

_TABLES = ("real_time_price", "day_ahead_price", "agents", "output", "real_time_flows", "days")
SETTLEMENT_FOLDER = study_folder("settlement", [*_TABLES, "daily_prices"])


class RealTimeTotals(TypedDict):
    """Means over the days. The last three are present only in a market that has what they count."""

    total_cost: float
    shed_mwh: float
    curtailed_mwh: float
    mean_real_time_price: float
    returned_to_load: float
    demand_value: NotRequired[float]
    welfare: NotRequired[float]
    emissions_t: NotRequired[float]


class SettleSummary(Heading, RealTimeTotals):
    wind: str
    days: int
    seed: int | None
    day_ahead_cost: float
    mean_day_ahead_price: float
    day_ahead_load_payment: float
    day_ahead_congestion_rent: float
    load_payment: float
    make_whole: float
    consumers_pay: float
    value_of_lost_load: float
    agents: list[Row]
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class TwoSettlement:
    """A schedule played out in real time, and paid for in both settlements. `settle` gives one.

    With several drawn days, the tables hold their means, except `days` and `daily_prices`.

    Attributes
    ----------
    scenario
        The scenario that was played out.
    summary
        What `settle --json` prints, with the costs and what load pays.
    real_time_price
        The real-time price of energy, in $/MWh by period and bus.
    day_ahead_price
        The day-ahead price, in the same form.
    agents
        Each agent's day-ahead and real-time revenue, cost and profit, in $.
    output
        Each agent's real output, in MW by period.
    real_time_flows
        The flow on each line or link, in MW by period.
    days
        Each day's totals.
    daily_prices
        Each day's real-time price, weighted by load, by period.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> settled = im.settle(im.run(hour), days=2)
    >>> len(settled.days), round(settled.day_ahead_price.loc["19", "system"])
    (2, 12)
    >>> settled.save("settled")
    """

    scenario: Scenario
    summary: SettleSummary
    real_time_price: pd.DataFrame
    day_ahead_price: pd.DataFrame
    agents: pd.DataFrame
    output: pd.DataFrame
    real_time_flows: pd.DataFrame
    days: pd.DataFrame
    daily_prices: pd.DataFrame

    _repr_html_ = notebook_html

    def __post_init__(self) -> None:
        for name in (*_TABLES, "daily_prices"):
            setattr(self, name, in_time_order(getattr(self, name), self.scenario.load.index))

    @uses_currency
    def __repr__(self) -> str:
        return f"<TwoSettlement of {self.summary['scenario']!r}: {dollars(self.total_cost)}>"

    @property
    def total_cost(self) -> float:
        """The cost of what was really run, sent and shed, and of any day-ahead shortfalls, in $."""
        return float(self.summary["total_cost"])

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the summary, and the tables as CSV files.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved settlement that is already there. Any other folder with files is left
            alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
        """
        save_study(self, SETTLEMENT_FOLDER, folder, overwrite)


@takes_run_options("tolerance")
def settle(
    result: ScheduleSource,
    *,
    actual: HistorySource | None = None,
    days: int | None = None,
    seed: int = 0,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> TwoSettlement:
    """Dispatch a schedule again as the wind really blows, and pay both settlements.

    Each agent is paid for its award at the day-ahead prices, and for its difference from that at
    the real-time prices. With neither `actual` nor `days`, the wind is the scenario's
    wind_actual.csv. If there is none, ten days are drawn.

    Parameters
    ----------
    result
        A `Result` or a `RollingRun`, the folder of either, or a scenario, which is run first.
    actual
        The wind that blew: a table or a CSV file in the form of wind_actual.csv.
    days
        How many days of wind to draw instead.
    seed
        The seed of those days.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`), for a scenario. A result takes only `engine` and
        `plugins`.

    Returns
    -------
    TwoSettlement
        The real-time prices and outputs, and each agent's money.

    Raises
    ------
    InputError
        If the result, the scenario, the wind or an option is wrong.
    ClearingError
        If a period cannot be balanced, or a scenario that is run first cannot clear.

    Examples
    --------
    With 1 MW less wind than was forecast, the farm buys that back in real time.

    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> settled = im.settle(im.run(hour), actual=hour.wind_power - 1)
    >>> round(settled.agents.loc["W1", "real_time_revenue"])
    -12
    """
    schedule = schedule_from(result, options, progress, solves_again=True)
    report = progress or silent
    stored = schedule.stored
    scenario = schedule.stored.scenario
    if schedule.offers_by_day:
        raise InputError(
            f"settle cannot follow a rolled run in which {listing(schedule.offers_by_day)} made "
            "offers other than the truth. Settle each day's own result, such as days/001."
        )
    winds = winds_for(scenario, actual, days, seed)
    rows = list[RealTimeTotals]()
    daily = []
    ahead, settled = money_of(scenario, stored.options, stored.market_results)
    if stored.offers:
        periods = len(scenario.load)
        ahead = with_offered_make_whole(ahead, stored.book, stored.market_results, periods)
    scheduled = cost_of(scenario, stored.options, stored.market_results)

    def relay(step: Progress) -> None:
        day = f"day {len(rows) + 1} of {len(winds)}: " * (len(winds) > 1)
        report(replace(step, stage=day + step.stage))

    load = nodal_load(scenario).clip(min=0)
    sums = dict[str, pd.DataFrame]()
    weights = np.where(load.any(axis=1, keepdims=True), load, 1.0)
    for wind, day in zip(winds, played(stored, winds, schedule.windows, relay), strict=True):
        rows.append(_totals(scenario, day, wind.sum(), scheduled))
        daily.append(tidy(np.average(day.prices, axis=1, weights=weights)))
        for name in ("money", "prices", "output", "flows"):
            sums[name] = getattr(day, name).select_dtypes("number") + sums.get(name, 0)
    mean = {name: _tidied(table / len(winds)) for name, table in sums.items()}
    agents = _agent_table(day.money["kind"], ahead, mean["money"])
    numbers = pd.RangeIndex(1, len(winds) + 1, name="day")
    by_day = pd.DataFrame(rows, numbers).apply(tidy)
    totals: RealTimeTotals = by_day.mean().map(lambda value: float(tidy(value))).to_dict()
    load_payment = settled.load_payment - totals["returned_to_load"]
    make_whole = float(tidy(ahead["make_whole"].sum(), 100 * settled.load_payment))
    is_drawn = days is not None or len(winds) > 1
    summary: SettleSummary = {
        **heading_of(scenario, stored.options),
        "wind": "drawn" if is_drawn else "actual",
        "days": len(winds),
        "seed": seed if is_drawn else None,
        **totals,
        "day_ahead_cost": scheduled.total,
        "mean_day_ahead_price": mean_energy_price(scenario, stored.market_results.energy_price),
        "day_ahead_load_payment": float(tidy(settled.load_payment)),
        "day_ahead_congestion_rent": float(
            tidy(settled.congestion_rent, 100 * settled.load_payment)
        ),
        "load_payment": float(tidy(load_payment)),
        "make_whole": make_whole,
        "consumers_pay": float(tidy(load_payment + make_whole)),
        "value_of_lost_load": value_of_lost_load(scenario),
        "agents": json_rows(agents.reset_index()),
        "warnings": [
            *_warnings(scenario, mean["output"], agents, by_day),
            *_rolling_warnings(agents["kind"], len(schedule.windows)),
            *schedule.warnings,
        ],
    }
    return TwoSettlement(
        scenario=scenario,
        summary=summary,
        real_time_price=mean["prices"],
        day_ahead_price=stored.market_results.energy_price,
        agents=agents,
        output=mean["output"][agents.index],
        real_time_flows=mean["flows"],
        days=by_day,
        daily_prices=pd.DataFrame(
            np.transpose(daily), scenario.load.index, list(map(str, numbers))
        ),
    )


def _totals(
    scenario: Scenario, day: Played, blew: float, scheduled: ScheduleCost
) -> RealTimeTotals:
    hours = scenario.settings.period_hours
    kind = day.money["kind"]
    made = hours * day.output.sum()
    further_link_cost = (day.cost.links - scheduled.links).sum()
    totals: RealTimeTotals = {
        "total_cost": day.cost.total,
        "shed_mwh": made[kind == "load"].sum(),
        "curtailed_mwh": hours * blew - made[kind == "wind"].sum(),
        "mean_real_time_price": mean_energy_price(scenario, day.prices),
        "returned_to_load": -day.money["real_time_revenue"].sum() - further_link_cost,
    }
    if len(scenario.demand):
        value = day.cost.demand_value
        totals |= {"demand_value": value, "welfare": value - totals["total_cost"]}
    if (rates := scenario.generators["emissions_t_per_mwh"]).any():
        totals["emissions_t"] = made[rates.index] @ rates
    return totals


def _agent_table(kinds: pd.Series, ahead: pd.DataFrame, real: pd.DataFrame) -> pd.DataFrame:
    """A load that the day-ahead market could not shed has a row only if real time did."""
    revenue = (ahead["profit"] + ahead["cost"]).reindex(kinds.index, fill_value=0.0)
    table = real.assign(profit=revenue + real["real_time_revenue"] - real["cost"])
    table.insert(0, "day_ahead_revenue", revenue)
    table = _tidied(table, 100)
    table.insert(0, "kind", kinds)
    return table[kinds.index.isin(ahead.index) | (table["cost"] != 0)].rename_axis("agent")


def _tidied(table: pd.DataFrame, coarser: float = 1) -> pd.DataFrame:
    scale = coarser * np.abs(table.to_numpy(float)).max(initial=0)
    return pd.DataFrame(tidy(table, scale), table.index, table.columns)


def _warnings(
    scenario: Scenario, output: pd.DataFrame, agents: pd.DataFrame, days: pd.DataFrame
) -> Iterator[str]:
    shed = output[agents.index[agents["kind"] == "load"]].sum(axis=1)
    if (short := shed > 1e-9 * scenario.load.abs().sum(axis=1)).any():
        is_given = scenario.settings.market.value_of_lost_load is not None
        often = f" on {(days['shed_mwh'] > 1e-9).sum()} of {len(days)} days" * (len(days) > 1)
        each = f"{dollars(value_of_lost_load(scenario))} each"
        yield (
            f"In real time load is shed{often}, in {period_list(list(shed.index), short)}. The "
            f"cost counts {quantity(days['shed_mwh'].mean())} MWh at {each}"
            f"{'' if is_given else ', since the scenario has no value_of_lost_load'}."
        )
    if not scenario.contracts.empty:
        yield "contracts.csv is left out of these profits, as it is of a result's."


def _rolling_warnings(kinds: pd.Series, days: int) -> Iterator[str]:
    for kind in registered(Technology):
        if days > 1 and (kinds == kind).any():
            yield (
                f"The rolled run started the technology '{kind}' afresh each day. Real time "
                "carries its state, so its units may be unable to keep their awards."
            )
