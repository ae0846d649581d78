"""Breaking ties in real time: choose the dispatch and prices nearest to the day-ahead ones."""

import numpy as np
from scipy import sparse

from inertia_market.numeric import Array, Indices
from inertia_market.solving import Optimum, Sum, Ties
from inertia_market.studies.real_time.holding import HeldMarket


def nearest_dispatch(held: HeldMarket, optimum: Optimum, columns: Indices, t: int) -> Array:
    """The optimum has these `columns` of the market. Period `t` departs only where it gains.

    Shedding comes after any offer at its price. Then each unit's and link's energy is nearest to
    its award. Last, spill, charge and discharge exceed their schedule only as far as that energy
    needs, and storage levels are nearest to their schedule.
    """
    planned = held.planned[columns]
    now = held.period[columns] == t
    shed, trades, controls, states = (
        np.flatnonzero(kind[columns] & now)
        for kind in (held.shed, held.trades, held.controls, held.states)
    )
    secondary_objectives = np.append(shed, controls)
    ties = Ties.among_solutions(
        _with_excesses(optimum, secondary_objectives, planned[secondary_objectives])
    )
    excess = len(columns) + np.arange(len(secondary_objectives))
    ties.minimise(Sum(excess[: len(shed)]))
    ties.minimise_squares(trades, planned[trades])
    if not ties.settled[controls].all():
        ties.minimise(Sum(excess[len(shed) :]))
    for entries in (states, controls):
        ties.minimise_squares(entries, planned[entries])
    return ties.point[: len(columns)]


def nearest_prices(optimum: Optimum, rows: Indices, balances: Indices, day_ahead: Array) -> Array:
    """The optimum has these `rows` of the market. A node that nothing can reach keeps its price."""
    prices = day_ahead.copy()
    known = np.isin(balances, rows)
    duals = Ties.among_duals(optimum)
    at = np.searchsorted(rows, balances[known])
    duals.minimise_squares(at, -prices[known])
    prices[known] = -duals.point[at]
    return prices


def _with_excesses(optimum: Optimum, columns: Indices, planned: Array) -> Optimum:
    """Add a variable for each column that bounds its distance from the range of 0 to `planned`."""
    if not (count := len(columns)):
        return optimum
    form = optimum.form.widened(count)
    values = optimum.x[columns]
    low, high = planned.clip(max=0), planned.clip(min=0)
    x = np.append(optimum.x, np.abs(values - values.clip(low, high)))
    picked = form.picking(columns)
    excess = form.picking(len(optimum.x) + np.arange(count))
    matrix = sparse.vstack([picked - excess, -picked - excess, -excess], format="csr")
    limit = np.concatenate([high, -low, np.zeros(count)])
    slack = np.append(optimum.slack, (limit - matrix @ x).clip(min=0))
    return Optimum(form.with_rows(matrix, limit), x, np.append(optimum.y, 0 * limit), slack)
