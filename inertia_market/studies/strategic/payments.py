"""The ways of paying for one schedule, side by side."""

from collections.abc import Iterable
from typing import NotRequired, TypedDict, Unpack

import numpy as np
import pandas as pd

from inertia_market.agents.price_takers.base import FREE
from inertia_market.audit.costs import cost_of_links
from inertia_market.errors import ClearingError
from inertia_market.numeric import tidy
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, prepared, takes_run_options
from inertia_market.simulator.accounts import offered_costs
from inertia_market.simulator.market_day import run_day
from inertia_market.simulator.result import Result
from inertia_market.simulator.stored import Stored
from inertia_market.studies.comparison import Comparison
from inertia_market.studies.real_time import settle


class _PaymentRow(TypedDict):
    """One way of paying. It has no amounts if real time could not be cleared."""

    load_payment: NotRequired[float]
    total_profit: NotRequired[float]
    total_loss: NotRequired[float]
    losers: list[str]
    would_stop: list[str]
    inertia_withdrawn: NotRequired[float]


@takes_run_options()
def compare_payments(
    scenario: ScenarioSource,
    *,
    tariffs: Iterable[float] | None = None,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Comparison:
    """Pay for one truthful schedule in each of several ways, and show who pays and who loses.

    The ways are prices, make-whole, pay-as-bid, two-settlement, and a tariff in place of inertia's
    price. Offers are true in every row, which flatters pay-as-bid: `nash` shows what they would
    become.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    tariffs
        The tariffs for inertia, in $/h per MW·s. By default they are 0, the mean of inertia's
        price, and the scenario's own.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    Comparison
        A row for each way of paying, with `load_payment`, `total_profit`, the `losers` and their
        `total_loss`, the agents that `would_stop` providing inertia, and the part of it that is
        then withdrawn.

    Raises
    ------
    InputError
        If the scenario or an option is wrong.
    ClearingError
        If the market cannot clear, or no schedule is found in time.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> table = im.compare_payments(hour, tariffs=[]).table
    >>> table.loc["prices", "losers"], table.loc["make-whole", "losers"]
    (['G2'], [])
    """
    market, chosen = prepared(scenario, options)
    report = progress or silent
    priced = run_day(market.with_settings(market={"inertia_tariff": None}), chosen, None, report)
    agents = priced.agents
    totals = priced.summary["settlement"]
    make_whole = agents["make_whole"]
    offered = agents["cost"]
    if "offers" in priced.summary:
        stored = Stored.of(priced)
        offered = pd.Series(offered_costs(stored.book, stored.market_results, len(market.load)))
    # With no prices there is no rent to pay for the links. A shortfall is bought from nobody.
    as_bid = offered.sum() + cost_of_links(market, priced.flows).sum()
    rows: dict[str, _PaymentRow] = {
        "prices": _row(priced, totals["load_payment"], agents["profit"]),
        "make-whole": _row(
            priced, totals["consumers_pay"], agents["profit"] + make_whole, make_whole
        ),
        # As offered, every schedule would earn nothing, so none is better than the award.
        "pay-as-bid": _row(priced, as_bid, offered[agents.index] - agents["cost"], np.inf),
    }
    results: dict[int | str, Result] = dict.fromkeys(rows, priced)
    failures: dict[int | str, str] = {}
    try:
        real = settle(priced, engine=chosen.engine, progress=report)
    except ClearingError as error:
        failures["two-settlement"] = str(error)
        rows["two-settlement"] = {"losers": [], "would_stop": []}
    else:
        profits = real.agents["profit"][agents.index]
        results["two-settlement"] = priced
        rows["two-settlement"] = _row(priced, real.summary["load_payment"], profits)
    if tariffs is None:
        mean = float(f"{priced.service_prices['inertia_price'].mean():.3g}")
        usual = {0.0, mean, market.settings.market.inertia_tariff or 0.0}
        tariffs = sorted(usual) if priced.dispatch["inertia_mws"].any() else []
    for tariff in tariffs:
        posted = market.with_settings(market={"inertia_tariff": tariff})
        name = f"tariff {posted.settings.market.inertia_tariff:g}"
        report(Progress(name))
        results[name] = found = run_day(posted, chosen, priced.commitment, silent)
        rows[name] = _row(
            found, found.summary["settlement"]["load_payment"], found.agents["profit"]
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("payments")
    return Comparison(table=table, results=results, failures=failures)


def _row(
    result: Result, load_pays: float, profits: pd.Series, forfeit: pd.Series | float = 0.0
) -> _PaymentRow:
    """`forfeit` is what an agent would no longer get if it left its award."""
    tolerance = result.summary["tolerance"]
    changes = result.deviations
    losses = -profits[(profits < -tolerance) & (result.agents["kind"] != "load")].sort_values()
    gains = result.agents[f"regret_{FREE}"] - forfeit
    changes = changes[(changes["sense"] == FREE) & (changes["agent"].map(gains) > tolerance)]
    withdrawn = (changes["awarded_inertia_mws"] - changes["preferred_inertia_mws"]).clip(lower=0)
    by_agent = withdrawn.groupby(changes["agent"]).sum().sort_values(ascending=False, kind="stable")
    stopping = by_agent.index[by_agent > 0]
    provided = result.dispatch["inertia_mws"].sum()
    return {
        "load_payment": float(tidy(load_pays)),
        "total_profit": float(tidy(profits.sum(), load_pays)),
        "total_loss": float(tidy(losses.sum(), load_pays)),
        "losers": list(losses.index),
        "would_stop": list(stopping),
        "inertia_withdrawn": float(tidy(by_agent.sum() / provided)) if provided else 0.0,
    }
