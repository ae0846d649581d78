"""A quick proof that a large network cannot withstand its outages, from one period alone.

On the whole day the solver takes minutes to give up, and cannot say which lines are the reason.
"""

from contextlib import suppress

import numpy as np

from inertia_market.formulation.grid import Grid
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.outages import Outages
from inertia_market.numeric import Array
from inertia_market.operator.shortages.elastic import NOISE
from inertia_market.solving import Engine, InfeasibleError, SolverError, least_overloads
from inertia_market.wording import listing, quantity

_MOST_NAMED = 5


def unavoidable_overloads(
    market: MarketProblem, engine: Engine, least_size: int = 20_000
) -> str | None:
    """Tries the period of highest load.

    With fewer outages × periods than `least_size`, the usual diagnosis is quick, and says more.
    """
    grid = market.grid
    labels = market.rules.periods
    outages = next((family for family in market.lazy if isinstance(family, Outages)), None)
    if outages is None or grid.contingencies.size * len(labels) < least_size:
        return None
    t = int(grid.load.sum(axis=0).argmax())
    with suppress(InfeasibleError, SolverError):  # the outages are then not known to be the cause
        excess, flows = least_overloads(market, engine.program(market, []), outages, t)
        if excess.sum() > NOISE * np.abs(grid.load[:, t]).sum():
            return _finding(grid, excess, flows, labels[t])
    return None


def _finding(grid: Grid, excess: Array, flows: Array, period: str) -> str:
    over = np.argsort(-excess, kind="stable")[: int((excess > NOISE * excess.sum()).sum())]
    named = []
    for line in over[:_MOST_NAMED]:
        after = flows[line] + grid.outage_factors[line] * flows[grid.contingencies]
        lost = grid.lines[grid.contingencies[np.abs(after).argmax()]]
        named.append(f"{grid.lines[line]} by {quantity(excess[line])} MW if {lost} tripped")
    more = [f"{len(over) - _MOST_NAMED} more"] * (len(over) > _MOST_NAMED)
    return (
        f"No dispatch withstands every outage in period {period}. Emergency limits would be "
        f"exceeded by at least {quantity(excess.sum())} MW in all, such as "
        f"{listing(named + more)}. In lines.csv, raise emergency_limit_mw or set contingency to "
        "false; or let load be shed with value_of_lost_load in [market]. Other periods were not "
        "tried."
    )
