"""Price discovery: the rounds, and how near they come to the central solve."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd
from pydantic import Field

from inertia_market.display import notebook_html
from inertia_market.errors import ClearingError, InputError
from inertia_market.formulation.messages import Prices
from inertia_market.numeric import Array, tidy
from inertia_market.operator.discovery.residual import running_share
from inertia_market.operator.pricing import BUILT_IN_RULES
from inertia_market.progress import Progress, Reporter, silent
from inertia_market.scenarios.checking.data_warnings import data_warnings
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import Prepared, RunOptions, prepared, takes_run_options
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import (
    Number,
    Section,
    WholeNumber,
    parse_section,
)
from inertia_market.simulator.cleared_day import given_commitment
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.simulator.market_inputs import committed_units
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.simulator.posted_tables import CommitmentSource
from inertia_market.simulator.summaries import Heading, Row, heading_of
from inertia_market.simulator.translation import local_price_tables, period_table, price_tables
from inertia_market.studies.central import central_problem
from inertia_market.studies.discovery.model import DiscoveryModel
from inertia_market.tables.files import json_rows

_MOST_SECONDS_ON_IMBALANCE = 30
DISCOVERY_FOLDER = study_folder(
    "price discovery", ["path", "energy_price", "service_prices", "commitment", "imbalance"]
)


class _Stopping(Section):
    precision: Number = Field(ge=1e-9, le=0.1)
    rounds: WholeNumber = Field(ge=1)


class CentralComparison(TypedDict):
    cost: float
    # By product: the largest difference in price.
    from_posted_prices: dict[str, float]
    from_optimal_prices: dict[str, float]


class DiscoverySummary(Heading):
    status: str
    rounds: int
    cost: float
    lower_bound: float
    gap: float
    central: CentralComparison
    imbalance: list[Row] | None
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class Discovery:
    """The prices that `discover` found, and the path to them.

    Attributes
    ----------
    scenario
        The scenario that was studied.
    summary
        The `status`, the number of `rounds`, the cost and its bound, and under `central` how close
        the prices came to the operator's.
    path
        A row for each round, with its mean prices and its gap.
    energy_price
        The price of energy that was found, in $/MWh by period and bus.
    service_prices
        The prices of the other products, by period.
    commitment
        How much of each generator is on, in the mix of answers that clears the market. It is None
        under relaxed pricing.
    imbalance
        What is short (positive) or in surplus (negative) when each generator must be wholly on or
        off. It is None unless the pricing is convex-hull and the prices settled.
    local_prices
        A table for each product whose price differs by bus or zone.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> found = im.discover(hour, precision=0.01)
    >>> found.summary["status"]
    'settled'
    >>> found.save("rounds")
    """

    _repr_html_ = notebook_html
    scenario: Scenario
    summary: DiscoverySummary
    path: pd.DataFrame
    energy_price: pd.DataFrame
    service_prices: pd.DataFrame
    commitment: pd.DataFrame | None
    imbalance: pd.DataFrame | None
    local_prices: dict[str, pd.DataFrame]

    def __repr__(self) -> str:
        return f"<Discovery: {self.summary['status']} after {len(self.path)} rounds>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the summary, and the tables as CSV files.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved discovery that is already there. Any other folder with files is left
            alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
        """
        save_study(self, DISCOVERY_FOLDER, folder, overwrite)


@takes_run_options("tolerance")
def discover(
    scenario: ScenarioSource,
    *,
    commitment: CommitmentSource | None = None,
    precision: float = 1e-6,
    rounds: int = 500,
    progress: Reporter | None = None,
    **run_options: Unpack[RunOptions],
) -> Discovery:
    """Find the prices by rounds: move them, from zero, until the agents' answers clear the market.

    Under "fixed" pricing, generators are held to a commitment. Under "convex-hull" they are free,
    and under "relaxed" they may be partly on. The market is also solved centrally, to say how close
    the rounds came.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    commitment
        The commitment to hold under "fixed" pricing: a CSV file, or a table by period and
        generator. By default it is the operator's own.
    precision
        Stop when the cost is within this fraction of its lower bound.
    rounds
        The most rounds to hold. Prices that have not settled by then come with a warning.
    progress
        A function that is called now and then with a `Progress`.
    **run_options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    Discovery
        The prices, and each round on the way to them.

    Raises
    ------
    InputError
        If the scenario or an option is wrong. That includes a plug-in's pricing rule, an inertia
        tariff, and a commitment under any pricing but "fixed".
    ClearingError
        If the market cannot clear.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> round(im.discover(hour).energy_price.loc["19", "system"])
    12
    """
    market, options = prepared(scenario, run_options)
    report = progress or silent
    stopping = parse_section(_Stopping, {"precision": precision, "rounds": rounds}, "options")
    if options.pricing not in BUILT_IN_RULES or market.settings.market.inertia_tariff is not None:
        raise InputError(
            "discover finds the prices that clear the market, which those of a plug-in's rule or "
            "an inertia_tariff do not. Drop that rule, or the tariff."
        )
    if commitment is not None and options.pricing != "fixed":
        raise InputError(
            f"Generators are free under {options.pricing} pricing. Drop the commitment."
        )
    given = given_commitment(commitment, market)
    book = floor_of(MarketModel(Prepared(market, options), rng=0)).book()
    central, held = central_problem(book, given, report)
    model = DiscoveryModel(book, held, stopping.precision)
    status = _hold_rounds(model, stopping.rounds, options.time_limit, report)
    prices = model.auctioneer.posted(tidy(model.auctioneer.best_prices))
    shares = None if options.pricing == "relaxed" else _commitment(model, market, held)
    last = model.path[-1]
    warnings = data_warnings(market)
    imbalance = None
    if status != "settled":
        warnings.append(
            f"The prices had not settled by the {status.replace('_', ' ')}, so they do not clear "
            "the market. Raise --rounds or --time-limit."
        )
    elif options.pricing == "convex-hull":
        report(Progress("looking for the least imbalance"))
        imbalance = _imbalance(model, min(options.time_limit, _MOST_SECONDS_ON_IMBALANCE))
        if imbalance is None:
            warnings.append("Time ran out before the least imbalance was found.")
    summary: DiscoverySummary = {
        **heading_of(market, options),
        "status": status,
        "rounds": len(model.path),
        "cost": float(tidy(last["cost"])),
        "lower_bound": float(tidy(last["lower_bound"])),
        "gap": float(tidy(last["gap"])),
        "central": {
            "cost": float(tidy(model.rules.period_hours * central.optimum.value)),
            "from_posted_prices": _distance(prices, central.posted),
            "from_optimal_prices": _distance(prices, central.nearest_prices(prices)),
        },
        "imbalance": None if imbalance is None else json_rows(imbalance),
        "warnings": warnings,
    }
    energy, services = price_tables(prices, market)
    return Discovery(
        scenario=market,
        summary=summary,
        local_prices=local_price_tables(prices, market),
        path=pd.DataFrame(model.path, pd.RangeIndex(1, len(model.path) + 1, name="round")),
        energy_price=energy,
        service_prices=services,
        commitment=shares,
        imbalance=imbalance,
    )


def _hold_rounds(model: DiscoveryModel, rounds: int, seconds: float, report: Reporter) -> str:
    deadline = time.monotonic() + seconds
    while True:
        model.step()
        report(Progress(f"round {len(model.path)}", model.path[-1]["gap"]))
        if not model.running:
            return "settled"
        if model.auctioneer.has_run_away:
            raise ClearingError("The prices rose without end. Look for a limit that is barely met.")
        if len(model.path) >= rounds:
            return "round_limit"
        if time.monotonic() > deadline:
            return "time_limit"


def _commitment(
    model: DiscoveryModel, scenario: Scenario, held: Mapping[str, Array] | None
) -> pd.DataFrame:
    ledger = model.auctioneer.ledger
    names = committed_units(scenario)
    share = running_share(ledger, model.auctioneer.mix.weights).round(4)
    mixed = dict(zip(ledger.rows_of_agents, share, strict=True))
    return period_table(held or mixed, names, scenario)


def _imbalance(model: DiscoveryModel, seconds: float) -> pd.DataFrame | None:
    amounts = model.residual_imbalance(seconds)
    if amounts is None:
        return None
    labels = [
        (name, None if product.places.kind == "system" else place)
        for name, product in model.rules.products.items()
        for place in product.places.names
    ]
    rows = [
        (model.rules.periods[t], *labels[row], float(f"{amounts[row, t]:.4g}"))
        for t, row in np.argwhere(amounts.T)
    ]
    return pd.DataFrame(rows, columns=["period", "product", "bus", "shortfall"])


def _distance(one: Prices, other: Prices) -> dict[str, float]:
    """The largest difference in each product's price."""
    return {
        name: float(tidy(np.abs(prices - other.by_place[name]).max()))
        for name, prices in one.by_place.items()
    }
