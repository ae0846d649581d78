"""One firm's false offer against the truthful market."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from math import isfinite
from os import PathLike
from typing import TypedDict, Unpack

import pandas as pd

from inertia_market.agents.misstatement import Misstatement, MisstatementFields
from inertia_market.display import notebook_html
from inertia_market.errors import InputError
from inertia_market.numeric import tidy
from inertia_market.operator.shortages.diagnosis import ShortageError
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.simulator.offer_validation import check_applies, impossible
from inertia_market.simulator.posted_tables import CommitmentSource
from inertia_market.studies.real_time import winds_for
from inertia_market.studies.replay.draws import HistorySource
from inertia_market.studies.strategic.exchange import (
    Day,
    Exchange,
    PaymentName,
    StudyHeading,
    open_exchange,
)
from inertia_market.studies.strategic.harm import violation_rates
from inertia_market.wording import listing

DEVIATION_FOLDER = study_folder("deviation", ["outcomes", "agents", "prices"])


class Figure(TypedDict):
    """One row of a Deviation's `outcomes`, with None for a blank."""

    truthful: float | None
    deviation: float | None
    change: float | None


class DeviationSummary(StudyHeading):
    """An amount is None if the false offers cannot clear, or if VCG's payment is unbounded."""

    agents: list[str]
    misstatement: MisstatementFields
    truthful_profit: float | None
    deviation_profit: float | None
    gain: float | None
    swap: float | None
    within_gap: bool | None
    cleared: bool
    impossible: list[str]
    pivotal: bool
    shortage: str | None
    system_cost_change: float | None
    load_payment_change: float | None
    consumers_pay_change: float | None
    outcomes: dict[str, Figure]
    undelivered: dict[str, float]
    deterring_penalty: dict[str, float]
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class Deviation:
    """A day of false offers beside the truthful day. `deviate` gives one.

    The false offers' figures are blank if the market cannot clear on them.

    Attributes
    ----------
    summary
        What `deviate --json` prints. `gain` is the firm's gain in $, and `within_gap` says that it
        is too small to tell from the searches' gaps.
    outcomes
        The system's figures on each day, and their change.
    agents
        Each agent's profit on each day.
    prices
        Each period's prices on each day.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> found = im.deviate(hour, "G2", im.Misstatement(markup=0.1))
    >>> found.outcomes.columns.tolist()
    ['truthful', 'deviation', 'change']
    >>> found.save("markup")
    """

    summary: DeviationSummary
    outcomes: pd.DataFrame
    agents: pd.DataFrame
    prices: pd.DataFrame

    _repr_html_ = notebook_html

    def __repr__(self) -> str:
        return f"<Deviation of {listing(self.summary['agents'])}: gain {self.summary['gain']}>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the summary, and the tables as CSV files.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved deviation that is already there. Any other folder with files is left
            alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
        """
        save_study(self, DEVIATION_FOLDER, folder, overwrite)


@takes_run_options()
def deviate(
    scenario: ScenarioSource,
    agents: str | Iterable[str],
    misstatement: Misstatement,
    *,
    payments: PaymentName = "prices",
    energy_penalty: float = 0,
    inertia_penalty: float = 0,
    actual: HistorySource | None = None,
    days: int | None = None,
    seed: int | None = None,
    commitment: CommitmentSource | None = None,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Deviation:
    """Find what a false offer gains, and what it harms.

    The market is cleared on the truth, and again on the false offer. Profit is always counted at
    true cost.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    agents
        The unit or owner that misstates, or several that do so together.
    misstatement
        How their offers depart from the truth.
    payments
        How firms are paid: at "prices", with "make-whole" payments as well, "pay-as-bid", by
        "two-settlement" or by "vcg".
    energy_penalty
        The penalty in $ for each MWh that is sold but not delivered.
    inertia_penalty
        The penalty in $ for each MW·s, for an hour, that is sold but not delivered.
    actual
        For "two-settlement", the wind that blew, as in `settle`.
    days
        For "two-settlement", how many days of wind to draw instead.
    seed
        The seed of those days.
    commitment
        Which units are on, to be taken as given: a CSV file, or a table of 1 and 0 by period and
        unit. By default the operator chooses.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    Deviation
        The two days side by side. If the market cannot clear on the false offer,
        `summary["cleared"]` is false and there is no gain.

    Raises
    ------
    InputError
        If the scenario or an option is wrong, an agent is unknown, or the misstatement means
        nothing for its units.
    ClearingError
        If the market cannot clear on true offers.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> found = im.deviate(hour, "G2", im.Misstatement(markup=0.1))
    >>> round(found.summary["gain"])
    9
    """
    terms = {
        "payments": payments,
        "energy_penalty": energy_penalty,
        "inertia_penalty": inertia_penalty,
    }
    exchange = open_exchange(scenario, options, terms, commitment, progress)
    if exchange.terms.payments == "two-settlement":
        exchange.winds = winds_for(exchange.scenario, actual, days, seed or 0)
    elif any(given is not None for given in (actual, days, seed)):
        raise InputError(
            "actual, days and seed choose the wind for real time. Drop them, or make the payments "
            "two-settlement."
        )
    return deviation_in(exchange, agents, misstatement)


def deviation_in(
    exchange: Exchange, agents: str | Iterable[str], misstatement: Misstatement
) -> Deviation:
    named = [unit for units in exchange.firms_named(agents).values() for unit in units]
    return deviation_of_units(exchange, list(dict.fromkeys(named)), misstatement)


def deviation_of_units(
    exchange: Exchange, units: list[str], misstatement: Misstatement
) -> Deviation:
    check_applies(misstatement, units, exchange.scenario)
    if misstatement.self_commit and exchange.commitment is not None:
        raise InputError("A given commitment leaves no room to self-commit. Drop one of the two.")
    exchange.explains_false_offers = True
    exchange.tell(Progress("clearing the truthful offers"))
    days = {"truthful": exchange.day({})}
    shortage = None
    exchange.tell(Progress("clearing the false offers"))
    profile = dict.fromkeys(units, misstatement)
    offers = exchange.offered(profile)
    if broken := impossible(
        [offers[unit] for unit in units], exchange.rules, exchange.market.engine
    ):
        shortage = f"{listing(broken)} cannot keep to this offer and to the duties in its own data."
    else:
        try:
            days["deviation"] = exchange.day(profile)
        except ShortageError as error:
            shortage = str(error)
    sides = ["truthful", "deviation"]
    outcomes = pd.DataFrame({side: _figures(exchange, day, units) for side, day in days.items()})
    outcomes = outcomes.reindex(columns=sides).rename_axis("figure")
    outcomes["change"] = outcomes["deviation"] - outcomes["truthful"]
    outcomes = outcomes.round(6) + 0.0
    figures: dict[str, Figure] = (
        outcomes.astype(object).where(outcomes.notna(), None).to_dict("index")
    )
    gain = figures["profit"]["change"]
    swap = within_gap = None
    if gain is not None:
        _, swap, within_gap = exchange.gain(days["truthful"], days["deviation"], units)
    undelivered = days["deviation"].truth.undelivered(units) if "deviation" in days else {}
    summary: DeviationSummary = {
        **exchange.heading(),
        "agents": units,
        "misstatement": misstatement.as_json(),
        "truthful_profit": figures["profit"]["truthful"],
        "deviation_profit": figures["profit"]["deviation"],
        "gain": gain,
        "swap": swap,
        "within_gap": within_gap,
        "cleared": shortage is None,
        "impossible": broken,
        # A firm is pivotal if the market needs it, not if only its offer is at fault.
        "pivotal": gain is None and not broken and not exchange.clears_without(units),
        "shortage": shortage,
        "system_cost_change": figures["system_cost"]["change"],
        "load_payment_change": figures["load_payment"]["change"],
        "consumers_pay_change": figures["consumers_pay"]["change"],
        "outcomes": figures,
        "undelivered": undelivered,
        "deterring_penalty": _deterring(exchange, gain, undelivered),
        "warnings": exchange.warnings(),
    }
    profits = pd.DataFrame({side: _profits(exchange, day) for side, day in days.items()})
    profits = profits.reindex(columns=sides).add_suffix("_profit").rename_axis("agent")
    prices = pd.concat(
        [exchange.prices(day).add_prefix(f"{s}_") for s, day in days.items()], axis=1
    )
    return Deviation(summary=summary, outcomes=outcomes, agents=profits, prices=prices)


def _figures(exchange: Exchange, day: Day, units: Collection[str]) -> dict[str, float]:
    profit = exchange.profit(day, units)
    services = exchange.prices(day).drop(columns="energy_price")
    contracts = {"contract_income": float(exchange.contract_income(day, units).sum())}
    return {
        "profit": profit if isfinite(profit) else float("nan"),
        "penalty": exchange.penalty(day, units),
        **({} if exchange.scenario.contracts.empty else contracts),
        "system_cost": day.truth.system_cost,
        **({} if exchange.scenario.demand.empty else {"welfare": -day.truth.net_cost}),
        "load_payment": exchange.load_payment(day),
        "consumers_pay": exchange.consumers_pay(day),
        "mean_energy_price": exchange.mean_price(day),
        **services.mean().add_prefix("mean_").to_dict(),
        **{f"{kind}_violation_rate": rate for kind, rate in violation_rates(exchange, day).items()},
    }


def _profits(exchange: Exchange, day: Day) -> pd.Series:
    """Each agent's profit. Under VCG it is at the posted prices, to save a clearing for each."""
    settlement = day.settlement
    profits = {
        name: exchange.market_payment(day, [name])
        + exchange.contract_income(day, [name]).sum()
        - day.truth.cost[name]
        - exchange.penalty(day, [name])
        for name in settlement.revenue
    }
    return pd.Series(tidy(list(profits.values()), 100 * settlement.load_payment), list(profits))


def _deterring(
    exchange: Exchange, gain: float | None, undelivered: dict[str, float]
) -> dict[str, float]:
    """For each product not delivered, the penalty on it alone that would leave no gain."""
    rates = {"energy": exchange.terms.energy_penalty, "inertia": exchange.terms.inertia_penalty}
    return {
        product: float(tidy(max(rates[product] + gain / amount, 0)))
        for product, amount in undelivered.items()
        if amount and gain is not None
    }
