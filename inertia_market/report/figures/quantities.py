"""What each agent sells and earns in each period, and the inertia that the system holds."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from inertia_market.products.register import products_of
from inertia_market.report.figures.runs import Cleared
from inertia_market.scenarios.inertia import buys_inertia, stored_energy
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.simulator.joined_tables import market_results_for
from inertia_market.simulator.market_inputs import private_data
from inertia_market.simulator.translation import outcome_of

# Anything smaller is a rounding error.
LEAST_AMOUNT = 1e-7


def sold_by_agent(run: Cleared, column: str) -> pd.DataFrame:
    dispatch = run.dispatch.reindex(columns=["period", "agent", column])
    wide = dispatch.pivot(index="period", columns="agent", values=column)
    return wide.reindex(index=run.scenario.load.index, columns=run.agents.index).fillna(0.0)


@uses_plugins
def revenue_by_period(run: Cleared) -> dict[str, pd.DataFrame]:
    """For each product, by period and agent, each at its own place's price."""
    scenario = run.scenario
    outcome = outcome_of(market_results_for(scenario, [run]), scenario)
    hours = scenario.settings.period_hours
    earned = {
        offer.name: outcome.prices.quote(offer).revenue(outcome.awards[offer.name], hours)
        for offer in private_data(scenario)
    }
    return {
        product: pd.DataFrame(
            {name: each[product] for name, each in earned.items()}, scenario.load.index
        )
        for product in outcome.prices.products
    }


def inertia_held(run: Cleared) -> pd.Series:
    """In MW·s by period. A market that buys none still has that of its running generators."""
    if buys_inertia(run.scenario):
        return sold_by_agent(run, "inertia_mws").sum(axis=1)
    stored = stored_energy(run.scenario)
    return (stored * run.commitment[stored.columns].to_numpy()).sum(axis=1)


def inertia_required(run: Cleared) -> pd.Series:
    """In MW·s by period: the floors. The nadir may ask for more."""
    return pd.Series(products_of(run.scenario)["inertia"].required, run.scenario.load.index)


def bulk_of(values: pd.Series) -> tuple[float, float]:
    """The range without the extreme 0.5% at each end. Zeros do not count towards the top."""
    telling = values[values.abs() > LEAST_AMOUNT]
    low = values.quantile(0.005, interpolation="lower")
    high = (values if telling.empty else telling).quantile(0.995, interpolation="higher")
    return (float(low), float(high)) if low < high else (float(values.min()), float(values.max()))


def rounded(values: Iterable[float], among: pd.Series | None = None) -> list[float | None]:
    """To about five digits of a usual value `among` these, and at least to a whole number.

    A page then stays small. A blank is None.
    """
    array = np.fromiter(values, float)
    sizes = np.abs(array if among is None else among.to_numpy())
    usual = np.median(sizes[sizes > LEAST_AMOUNT]) if (sizes > LEAST_AMOUNT).any() else 1
    numbers = (array.round(max(4 - int(np.floor(np.log10(usual))), 0)) + 0.0).tolist()
    return [None if x != x else int(x) if x.is_integer() else x for x in numbers]
