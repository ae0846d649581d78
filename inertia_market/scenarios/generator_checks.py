"""Checks on what a generator has beyond its row: curves, start-up costs, series and its state."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from inertia_market.scenarios.aligning import align_series
from inertia_market.scenarios.columns import POINT_TABLES, SPINNING_COLUMN
from inertia_market.scenarios.curves import convex_corners
from inertia_market.scenarios.settings import Market
from inertia_market.scenarios.sheet import Sheet
from inertia_market.wording import listing, suggestion

Sheets = Mapping[str, Sheet]
Tables = dict[str, pd.DataFrame]

# A point this far above a convex curve, as a part of the curve's largest cost, is rounding.
_ROUNDING = 1e-3
_REPLACED = {
    "cost_curves": ["no_load_cost", "linear_cost", "quadratic_cost"],
    "startup_costs": ["startup_cost"],
}


def check_generators(sheets: Sheets, tables: Tables, market: Market) -> None:
    """Aligns the series with the periods, and notes what is wrong on the sheets."""
    _align_series(sheets, tables)
    _check_states(sheets["generators"], tables)
    if market.spinning_reserve_mw and not tables["spinning_reserve"].columns.empty:
        sheets["spinning_reserve"].complain(
            "[market] also sets spinning_reserve_mw. Remove one of the two."
        )
    if not any(sheets[name].problems for name in ("generators", "generator_min", "generator_max")):
        _check_series(sheets, tables)
    for name in POINT_TABLES:
        if not tables[name].empty:
            _check_points(sheets, tables, name)
    if not sheets["cost_curves"].problems:
        _check_convex(sheets["cost_curves"], tables["cost_curves"])
    _check_startups_rise(sheets["startup_costs"], tables["startup_costs"])


def _align_series(sheets: Sheets, tables: Tables) -> None:
    periods, names = tables["load"].index, pd.Index(list(tables["generators"]["name"]))
    for name, columns, noun in (
        ("generator_min", names, "generator"),
        ("generator_max", names, "generator"),
        ("spinning_reserve", pd.Index([SPINNING_COLUMN]), "column of this table"),
    ):
        tables[name] = (
            pd.DataFrame(index=periods, columns=[], dtype=float)
            if tables[name].columns.empty
            else align_series(sheets[name], tables[name], periods, columns, noun, set(columns))
        )


def _check_states(sheet: Sheet, tables: Tables) -> None:
    units = tables["generators"]
    off_for = -units["initial_on_h"]
    for row in units.index[(off_for > 0) & (units["initial_mw"].abs() > 0)]:
        problem = "the unit is off, yet has an output. Clear initial_mw, or make it on."
        sheet.complain(problem, row, "initial_on_h and initial_mw")
    for row in units.index[units["must_run"] & (off_for > 0) & (off_for < units["min_down_h"])]:
        problem = "it must run, but has not been off for min_down_h. Change one of them."
        sheet.complain(problem, row, "must_run and initial_on_h")
    constant_floor = ~units["name"].isin(tables["generator_min"].columns)
    for column, act in (("startup_limit_mw", "start"), ("shutdown_limit_mw", "stop")):
        for row in units.index[constant_floor & (units[column] < units["p_min_mw"])]:
            problem = f"{column} is below p_min_mw, so it could never {act}. Raise the first."
            sheet.complain(problem, row, f"{column} and p_min_mw")


def _check_series(sheets: Sheets, tables: Tables) -> None:
    lows, highs = tables["generator_min"], tables["generator_max"]
    names = lows.columns.union(highs.columns, sort=False)
    if names.empty:
        return
    units = tables["generators"].set_index("name").loc[names]
    low = lows.reindex(columns=names).fillna(units["p_min_mw"])
    high = highs.reindex(columns=names).fillna(units["p_max_mw"])
    # A unit whose maximum falls below its usual minimum is simply off then.
    crossed = (low > high) & (units["must_run"].astype(bool) | names.isin(lows.columns))
    for name in names[crossed.any()]:
        period = crossed[name].idxmax()
        sheet = sheets["generator_min" if name in lows else "generator_max"]
        sheet.complain(
            f"the least output ({low.loc[period, name]:g}) is above the most "
            f"({high.loc[period, name]:g}). Lower the first or raise the second.",
            sheet.row_of(period),
            name,
        )


def _check_points(sheets: Sheets, tables: Tables, name: str) -> None:
    sheet, points, units = sheets[name], tables[name], tables["generators"]
    owners, along = points["generator"], POINT_TABLES[name][1].name
    for row, owner in owners[~owners.isin(units["name"])].drop_duplicates().items():
        problem = f"there is no generator '{owner}'. {suggestion(owner, units['name'])}"
        sheet.complain(problem, row, "generator")
    for row in points.index[points.duplicated(["generator", along])]:
        sheet.complain(f"{owners[row]} already has a row for this value. Remove one.", row, along)
    twice = units.loc[units["name"].isin(owners), _REPLACED[name]] != 0
    for row in twice.index[twice.any(axis=1)]:
        problem = f"{sheet.source} gives this cost too. Make it 0 here, or remove it there."
        sheets["generators"].complain(problem, row, listing(twice.columns[twice.loc[row]]))


def _check_convex(sheet: Sheet, curves: pd.DataFrame) -> None:
    for name, points in curves.groupby("generator", sort=False):
        output, cost = points["output_mw"].to_numpy(), points["cost_per_h"].to_numpy()
        excess = cost - np.interp(output, *convex_corners(output, cost))
        if excess.max() > _ROUNDING * np.abs(cost).max():
            worst = int(excess.argmax())
            sheet.complain(
                f"the cost curve of {name} is not convex: its slope falls after "
                f"{output[worst]:g} MW. Lower this cost to {cost[worst] - excess[worst]:.8g}.",
                points.index[worst],
                "cost_per_h",
            )


def _check_startups_rise(sheet: Sheet, costs: pd.DataFrame) -> None:
    if costs.empty:
        return
    ordered = costs.sort_values("offline_h")
    for row in ordered.index[ordered.groupby("generator")["cost"].diff() < 0]:
        problem = "a start after longer offline costs less than one after shorter. Raise it."
        sheet.complain(f"for {costs.loc[row, 'generator']}, {problem}", row, "cost")
