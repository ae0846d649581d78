"""Checking a rolled run as it now stands, without asking its agents again."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from inertia_market.audit import audit
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.simulator.costing import cost_of
from inertia_market.studies.rolling.opening import schedule_of
from inertia_market.studies.rolling.stitching import RollingRun
from inertia_market.wording import dollars, listing

_MOST_BREACHES = 5
# Sums were rounded day by day, to at most this part of the largest.
_ROUNDING = 1e-6


@uses_plugins
def problems_in(run: RollingRun, revenue: Mapping[str, pd.DataFrame]) -> list[str]:
    """Broken limits, and sums that the tables do not give. `revenue` is by product and agent."""
    schedule = schedule_of(run)
    stored = schedule.stored
    # How long secure storage holds energy depends on the windows, and each was audited with it.
    scenario = stored.scenario
    if scenario.settings.security.storage:
        scenario = scenario.with_settings(security={"storage": False})
    audited = audit(scenario, stored.options, stored.market_results, starts=schedule.days)
    # Each day was held to its own offers, which the whole scenario does not have.
    breaches = audited.breaches if len(schedule.offers_by_day) < len(run.agents) else []
    offering = tuple(f"{name}: " for name in schedule.offers_by_day)
    breaches = [breach for breach in breaches if not breach.startswith(offering)]
    if (more := len(breaches) - _MOST_BREACHES) > 0:
        breaches[_MOST_BREACHES:] = [f"{more:,} more limits are broken."]
    cost = audited.total_cost
    if scenario.settings.plugins:  # the audit does not cost their units
        cost = cost_of(scenario, stored.options, stored.market_results).total
    return [*breaches, *_wrong_sums(run, cost, revenue)]


def _wrong_sums(run: RollingRun, cost: float, revenue: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    stated = run.agents.filter(regex="_revenue$|^cost$")
    allowed = _ROUNDING * stated.abs().to_numpy().sum() + 0.01
    if not abs(cost - run.total_cost) <= allowed:
        yield f"The schedule costs {dollars(cost)}, but the summary says {dollars(run.total_cost)}."
    for product, table in revenue.items():
        earned = table.sum()
        is_right = np.abs(earned - stated[f"{product}_revenue"].reindex(earned.index)) <= allowed
        if not is_right.all():
            yield (
                f"The {product}_revenue of {listing(earned.index[~is_right])} is not what the "
                "prices and awards give."
            )
