"""The warning that a limit which only stands for an infinite one has shaped the schedule."""

from collections.abc import Iterator

import numpy as np

from inertia_market.audit.market_results import MarketResults
from inertia_market.scenarios.scenario import Scenario
from inertia_market.wording import listing, period_list, quantity

_CLOSE = 1e-6


def stand_in_warnings(scenario: Scenario, market_results: MarketResults) -> Iterator[str]:
    if (mw := scenario.settings.market.stand_in_mw) is None:
        return
    for table, limits in (
        ("generators", ["p_min_mw", "p_max_mw"]),
        ("storage", ["charge_max_mw", "discharge_max_mw"]),
        ("links", ["min_mw", "max_mw"]),
    ):
        units = getattr(scenario, table)
        names = units.index[(units[limits].abs() == mw).any(axis=1)]
        if names.empty:
            continue
        power = (
            market_results.flows[names]
            if table == "links"
            else market_results.awarded("energy_mw", names)
        )
        reached = np.isclose(power.abs(), mw, rtol=_CLOSE)
        if reached.any():
            yield (
                f"{table}.csv: {quantity(mw)} MW only stands in for an infinite size, yet it binds "
                f"for {listing(names[reached.any(axis=0)])} in "
                f"{period_list(list(scenario.load.index), reached.any(axis=1))}. The cost and "
                "prices may not be those with no limit. Raise it there, and stand_in_mw with it."
            )
