"""Demand that answers prices. It sells negative energy, and its cost is minus its value."""

from operator import eq, ge, le

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import Square
from inertia_market.formulation.units import BuiltInUnits


def model_demand(units: BuiltInUnits) -> None:
    most = units["available"] * units["max_mw"]
    energy = units.decision("energy_mw", -most, 0, "demand limits")
    units.sell("energy", energy)
    units.pay(cp.multiply(units["value"], energy))
    if units["slope"].any():
        units.squares.append(Square(units["slope"] / 2, energy, -most, 0 * most, is_switched=False))
    total = units["energy_mwh"][:, 0]
    least_mwh, most_mwh = (units[f"energy_{end}_mwh"][:, 0] for end in ("min", "max"))
    units.linked = ~(np.isnan(total) & np.isnan(least_mwh) & np.isnan(most_mwh))
    for words, amount, compare in (
        ("energy to take", total, eq),
        ("least energy to take", least_mwh, ge),
        ("most energy to take", most_mwh, le),
    ):
        if (due := ~np.isnan(amount)).any():
            taken = -units.period_hours * cp.sum(energy[due], axis=1)
            units.limit(words, compare(taken, amount[due]))
    if (responses := units.sell_responses()) is not None:
        units.limit("response within what it takes", responses <= -energy)
