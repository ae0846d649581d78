"""Checks on what a generator has beyond its row: curves, start-up costs, series and its state."""

import numpy as np
import pandas as pd

from inertia_market.scenarios import topology
from inertia_market.scenarios.checking.checked_so_far import Draft, by_period
from inertia_market.scenarios.columns import POINT_TABLES, SPINNING_COLUMN
from inertia_market.scenarios.curves import convex_corners
from inertia_market.scenarios.settings import Market
from inertia_market.tables.sheet import Sheet
from inertia_market.wording import listing, suggestion

# A point this far above a convex curve, as a part of the curve's largest cost, is rounding.
_ROUNDING = 1e-3
_SPINNING = pd.Index([SPINNING_COLUMN])
_REPLACED = {
    "cost_curves": ["no_load_cost", "linear_cost", "quadratic_cost"],
    "startup_costs": ["startup_cost"],
}


def check_generators(draft: Draft, market: Market) -> None:
    """Aligns the series with the periods, and notes what is wrong on the sheets."""
    _check_spinning(draft, market)
    if draft.legible("generators"):
        for name in ("generator_min", "generator_max", "generator_cost", "generator_inertia"):
            draft.align_to(name, "generators", "generator")
        if draft.sound("generators", "generator_min", "generator_max") and draft.legible("load"):
            _check_series(draft)
    _check_states(draft)
    for name in draft.series["generator_cost"].columns.intersection(
        draft.records["cost_curves"]["generator"]
    ):
        problem = "cost_curves.csv gives this generator's cost too. Remove it from one of the two."
        draft.sheets["generator_cost"].complain(problem, column=name)
    for name, check in (("cost_curves", _check_convex), ("startup_costs", _check_startups_rise)):
        if draft.sheets[name].rows and draft.legible(name):
            _check_points(draft, name)
            if draft.sound(name):
                check(draft.sheets[name], draft.frame(name))


def _check_spinning(draft: Draft, market: Market) -> None:
    draft.align("spinning_reserve", _SPINNING, "column of this table", _SPINNING)
    series = draft.series["spinning_reserve"]
    if market.spinning_reserve_mw and not series.columns.empty:
        draft.sheets["spinning_reserve"].complain(
            "[market] also sets spinning_reserve_mw. Remove one of the two."
        )
    if (market.spinning_reserve_mw or series.to_numpy().any()) and draft.sound("lines", "links"):
        _, *others = topology.islands(draft.records["lines"], draft.records["links"])
        if others:
            draft.sheets["lines"].complain(
                f"buses {listing(others[-1])} form an island, but spinning reserve is bought for "
                "one synchronous area. Connect them by a line, or remove its requirement."
            )


def _check_states(draft: Draft) -> None:
    sheet = draft.sheets["generators"]
    units = draft.records["generators"]
    off_for = -units["initial_on_h"]
    for _, row in sheet.rows_where((off_for > 0) & (np.abs(units["initial_mw"]) > 0)):
        problem = "the unit is off, yet has an output. Clear initial_mw, or make it on."
        sheet.complain(problem, row, "initial_on_h and initial_mw")
    for _, row in sheet.rows_where((units["inertia_s"] > 0) & ~np.isnan(units["inertia_mws"])):
        sheet.complain("both give its inertia. Clear one.", row, "inertia_s and inertia_mws")
    if not draft.legible("generators", "generator_min", "load"):
        return
    varying = set(draft.series["generator_min"].columns.tolist())
    constant_floor = np.array([name not in varying for name in units["name"]], dtype=bool)
    for column, act in (("startup_limit_mw", "start"), ("shutdown_limit_mw", "stop")):
        for _, row in sheet.rows_where(constant_floor & (units[column] < units["p_min_mw"])):
            problem = f"{column} is below p_min_mw, so it could never {act}. Raise the first."
            sheet.complain(problem, row, f"{column} and p_min_mw")


def _check_series(draft: Draft) -> None:
    lows, highs = draft.series["generator_min"], draft.series["generator_max"]
    if lows.columns.empty and highs.columns.empty:
        return
    names = lows.columns.union(highs.columns, sort=False)
    units = draft.frame("generators").set_index("name").loc[names]
    low, high = by_period(lows, units["p_min_mw"]), by_period(highs, units["p_max_mw"])
    # A unit whose maximum falls below its usual minimum is simply off then.
    crossed = (low > high) & (high > 0) & names.isin(lows.columns)
    for name in names[crossed.any()]:
        period = crossed[name].idxmax()
        sheet = draft.sheets["generator_min" if name in lows else "generator_max"]
        sheet.complain(
            f"the least output ({low.loc[period, name]:g}) is above the most "
            f"({high.loc[period, name]:g}). Lower the first or raise the second.",
            sheet.row_of(period),
            name,
        )


def _check_points(draft: Draft, name: str) -> None:
    sheet = draft.sheets[name]
    points = draft.frame(name)
    units = draft.frame("generators")
    owners = points["generator"]
    along = POINT_TABLES[name][1].name
    unknown = owners[~owners.isin(units["name"]) & draft.legible("generators")].drop_duplicates()
    for row in sheet.few(unknown.index, "generator"):
        nearest = suggestion(owners[row], units["name"])
        sheet.complain(f"there is no generator '{owners[row]}'. {nearest}", row, "generator")
    repeated = points.duplicated(["generator", along]) & points[along].notna()
    for row in sheet.few(points.index[repeated], along):
        sheet.complain(f"{owners[row]} already has a row for this value. Remove one.", row, along)
    twice = units.loc[units["name"].isin(owners), _REPLACED[name]].abs() > 0
    for row in twice.index[twice.any(axis=1)]:
        problem = f"{sheet.source} gives this cost too. Make it 0 here, or remove it there."
        columns = listing(twice.columns[twice.loc[row]])
        draft.sheets["generators"].complain(problem, row, columns)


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
    ordered = costs.sort_values("offline_h")
    for row in ordered.index[ordered.groupby("generator")["cost"].diff() < 0]:
        problem = "a start after longer offline costs less than one after shorter. Raise it."
        sheet.complain(f"for {costs.loc[row, 'generator']}, {problem}", row, "cost")
