"""A case's generators and their costs."""

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.importers.additions import assume_commitment
from inertia_market.scenarios.importers.draft import Draft, counted
from inertia_market.scenarios.importers.matpower.case import Case, bus_names
from inertia_market.wording import listing

_PIECEWISE, _POLYNOMIAL = 1, 2
_COEFFICIENTS = ("no_load_cost", "linear_cost", "quadratic_cost")


def add_generators(draft: Draft, case: Case) -> None:
    """Every unit in service must run. The table keeps mpc.gen's row numbers as its index."""
    in_service = (case.gen["status"] > 0) & case.gen["bus"].isin(case.live_buses["bus_i"])
    if not in_service.any():
        raise InputError(f"{case.path}: no row of mpc.gen is in service. Set a status to 1.")
    draft.notes.append("Generators are named G1, G2, … and lines L1, L2, … by their rows.")
    if not in_service.all():
        draft.notes.append(
            f"Left out as out of service: {counted((~in_service).sum(), 'generator')} "
            f"({listing(f'G{row}' for row in case.gen.index[~in_service])})."
        )
    units = case.gen[in_service]
    _check_limits(case, units)
    costs = case.gencost.loc[units.index]
    _check_cost_layout(case, costs)
    draft.tables["generators"] = pd.DataFrame(
        {
            "name": [f"G{row}" for row in units.index],
            "bus": bus_names(units["bus"]),
            "p_min_mw": units["Pmin"],
            "p_max_mw": units["Pmax"],
            "must_run": True,
            "technology": units["fuel"],
        }
    ).join(_polynomials(case, costs))
    draft.tables["cost_curves"] = _curves(case, costs[costs["model"] == _PIECEWISE])


def move_fixed_draw(draft: Draft) -> pd.Series:
    """A rating cannot be negative, so what a unit must draw becomes load: the MW at each bus."""
    units = draft.tables["generators"]
    curves = draft.tables["cost_curves"]
    draw = -units["p_max_mw"].clip(upper=0)
    if draw.any():
        units["no_load_cost"] += draw * (units["quadratic_cost"] * draw - units["linear_cost"])
        units["linear_cost"] -= 2 * units["quadratic_cost"] * draw
        units["p_min_mw"] += draw
        units["p_max_mw"] += draw
        curves["output_mw"] += curves["generator"].map(draw.set_axis(units["name"]))
        draft.notes.append(
            f"With a negative Pmax, {listing(units.loc[draw > 0, 'name'])} must draw "
            f"{draw.sum():g} MW. That is a constant load, and outputs are counted from it."
        )
    return draw.groupby(units["bus"]).sum()


def free_commitment(draft: Draft, case: Case) -> None:
    """Let the market commit the units. Dispatchable loads and condensers stay on."""
    units = draft.tables["generators"]
    free = (units["p_max_mw"] > 0) & (units["p_min_mw"] >= 0)
    costs = case.gencost.loc[units.index]
    ramp_30 = case.gen.loc[units.index, "ramp_30"]
    ramp = (2 * ramp_30).where((ramp_30 > 0) & np.isfinite(ramp_30))
    draft.tables["generators"] = units.assign(
        sells_reserve=free,
        startup_cost=costs["startup"].where(free, 0),
        shutdown_cost=costs["shutdown"].where(free, 0),
        ramp_up_mw_per_h=ramp,
        ramp_down_mw_per_h=ramp,
    )
    assume_commitment(draft, free)
    draft.notes.append("Ramps are twice ramp_30 an hour, where the case gives it.")


def _check_limits(case: Case, units: pd.DataFrame) -> None:
    endless = np.isinf(units[["Pmin", "Pmax"]]).any(axis=1)
    case.refuse("gen", endless, "Pmin is {Pmin:g} and Pmax is {Pmax:g}. Make both finite.")
    case.refuse(
        "gen",
        units["Pmin"] > units["Pmax"],
        "Pmin ({Pmin:g}) is above Pmax ({Pmax:g}). Lower the first or raise the second.",
    )


def _check_cost_layout(case: Case, costs: pd.DataFrame) -> None:
    unknown = ~costs["model"].isin([_PIECEWISE, _POLYNOMIAL])
    case.refuse("gencost", unknown, "model is {model:g}. Make it 1 (piecewise) or 2 (polynomial).")
    piecewise = costs["model"] == _PIECEWISE
    terms = case.cost_terms[costs.index - 1]
    needed = costs["n"] * (1 + piecewise)
    case.refuse(
        "gencost",
        (costs["n"] % 1 != 0) | (costs["n"] < 2 * piecewise) | (needed > terms.shape[1]),
        "n is {n:g}, which does not fit the row. Make it the number of coefficients, or of "
        "points, of which a curve needs 2.",
    )
    used = np.arange(terms.shape[1]) < needed.to_numpy()[:, None]
    unusable = pd.Series((used & ~np.isfinite(terms)).any(axis=1), costs.index)
    case.refuse("gencost", unusable, "a cost is Inf or NaN. Make it a finite number.")


def _polynomials(case: Case, costs: pd.DataFrame) -> pd.DataFrame:
    """The coefficients by rising power, which are 0 for a unit with a piecewise cost."""
    terms = case.cost_terms[costs.index - 1]
    count = costs["n"].where(costs["model"] == _POLYNOMIAL, 0).to_numpy(dtype=int)
    column = count[:, None] - 1 - np.arange(max(terms.shape[1], len(_COEFFICIENTS)))
    rising = np.where(column >= 0, np.take_along_axis(terms, column.clip(min=0), axis=1), 0.0)
    case.refuse(
        "gencost",
        pd.Series(rising[:, len(_COEFFICIENTS) :].any(axis=1), costs.index),
        "the cost is cubic or higher, and the market takes at most a quadratic. Give it as "
        "piecewise linear (model 1), as MATPOWER's poly2pwl does.",
    )
    table = pd.DataFrame(rising[:, : len(_COEFFICIENTS)], costs.index, _COEFFICIENTS)
    concave = table["quadratic_cost"] < 0
    case.refuse("gencost", concave, "the cost is not convex. Make its p² coefficient 0 or more.")
    return table


def _curves(case: Case, costs: pd.DataFrame) -> pd.DataFrame:
    curves = {
        row: case.cost_terms[row - 1, : 2 * int(count)].reshape(-1, 2)
        for row, count in costs["n"].items()
    }
    disordered = {row: (np.diff(points[:, 0]) <= 0).any() for row, points in curves.items()}
    case.refuse(
        "gencost",
        pd.Series(disordered, dtype=bool),
        "the curve's outputs do not rise. List its points as MW, $/h, from the least output up.",
    )
    return pd.DataFrame(
        [(f"G{row}", *point) for row, points in curves.items() for point in points],
        columns=["generator", "output_mw", "cost_per_h"],
    )
