"""Checks on the tables that describe wind: its forecasts, its turbines and its errors."""

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.checking.checked_so_far import Draft, Tables, no_columns
from inertia_market.scenarios.columns import FARM_TABLES
from inertia_market.scenarios.settings import Uncertainty
from inertia_market.tables.aligning import align_columns, period_spelling, spelt_as
from inertia_market.tables.sheet import Sheet
from inertia_market.wording import listing

TURBINE_COLUMNS = ["turbine_mw", "rotor_mass_kg", "rotor_radius_m"]
# A correlation matrix typed to two decimals can be this far from a possible one.
_ROUNDING = 0.01


def check_wind(draft: Draft, uncertainty: Uncertainty) -> None:
    """Aligns the tables with the farms and the periods, and notes what is wrong on the sheets."""
    if not draft.legible("wind"):
        return
    _align_series(draft)
    for name in filter(draft.legible, FARM_TABLES):
        table = draft.series[name]
        if not table.columns.empty:
            draft.series[name] = align_columns(draft.sheets[name], table, draft.farms, "wind farm")
        elif len(table):
            draft.series[name] = no_columns()
    if draft.sound("wind", "wind_inertia", "wind_rotor_speed") and draft.legible("load"):
        _check_turbines(draft)
    if draft.legible("wind_errors", "wind_past_forecasts"):
        _check_history(draft, uncertainty)
    if draft.sound("wind_correlation"):
        _check_correlation(draft.sheets["wind_correlation"], draft.series, uncertainty)


def check_common_correlation(correlation: float | None, farms: int, place: str) -> None:
    if correlation is not None and farms > 2 and correlation < -1 / (farms - 1):
        raise InputError(
            f"{place}: {farms} farms cannot all have a correlation of {correlation:g} with each "
            f"other. Make it at least {-1 / (farms - 1):.3g}."
        )


def _align_series(draft: Draft) -> None:
    farms = draft.farms
    wind = draft.records["wind"]
    has_turbines = ~np.isnan([wind[column] for column in TURBINE_COLUMNS]).all(axis=0)
    may_omit = {
        "wind_power": [],
        "wind_actual": [],
        "wind_inertia": wind["name"][has_turbines].tolist(),
    }
    for name in ("wind_rotor_speed", "wind_error_mean", "wind_error_std"):
        may_omit[name] = farms.tolist()
    if draft.series["wind_power"].columns.empty and len(farms) and draft.legible("wind_power"):
        problem = f"missing or empty. Give a forecast for {listing(farms)}."
        draft.sheets["wind_power"].complain(problem)
    for name, optional in may_omit.items():
        draft.align(name, farms, "wind farm", optional)
    if (inertia := draft.series["wind_inertia"]).shape[1] < len(farms):
        draft.series["wind_inertia"] = inertia.reindex(columns=farms, fill_value=0.0)


def _check_turbines(draft: Draft) -> None:
    sheet = draft.sheets["wind"]
    wind = draft.records["wind"]
    columns = np.array([*TURBINE_COLUMNS, "rotor_speed_rad_s"])
    known = ~np.isnan([wind[column] for column in columns])
    for row, farm, given in zip(sheet.rows, wind["name"], known.T, strict=True):
        given[-1] |= farm in draft.series["wind_rotor_speed"]
        if given.any() and not given.all():
            problem = "blank, but other turbine data is given. Give all of it, or none."
            sheet.complain(problem, row, listing(columns[~given]))
        elif given.all() and draft.series["wind_inertia"][farm].any():
            sheet.complain("it has both turbine data and wind_inertia.csv values. Drop one.", row)


def _check_history(draft: Draft, uncertainty: Uncertainty) -> None:
    errors, forecasts = draft.series["wind_errors"], draft.series["wind_past_forecasts"]
    levels = uncertainty.forecast_levels
    sheet = draft.sheets["wind_errors"]
    if errors.columns.empty:
        if uncertainty.distribution == "empirical" or levels > 1 or not forecasts.columns.empty:
            sheet.complain(
                "missing. Empirical quantiles, forecast levels and past forecasts all need past "
                "errors. Add the file, or change [uncertainty]."
            )
    elif len(errors) < 2 * levels:
        sheet.complain(f"it has {len(errors)} rows. Give at least 2 for each forecast level.")
    elif levels > 1 and forecasts.columns.empty:
        draft.sheets["wind_past_forecasts"].complain(
            "missing. forecast_levels needs the forecast behind each row of wind_errors.csv."
        )
    elif not forecasts.columns.empty and not _same_moments(forecasts.index, errors.index):
        draft.sheets["wind_past_forecasts"].complain(
            "its rows are not those of wind_errors.csv. Give both the same labels, in one order."
        )
    elif not forecasts.columns.empty:
        forecasts.index = errors.index


def _same_moments(labels: pd.Index, others: pd.Index) -> bool:
    spelling = period_spelling(Sheet(""), labels.unique().tolist(), others.unique().tolist()) or {}
    return bool([spelling.get(label, label) for label in labels.tolist()] == others.tolist())


def _check_correlation(sheet: Sheet, tables: Tables, uncertainty: Uncertainty) -> None:
    table = tables["wind_correlation"]
    if table.columns.empty:
        return
    table = spelt_as(table.T, table.columns).T
    if sorted(table.index) != sorted(table.columns):
        sheet.complain("its rows are not the farms. Give each farm one row, with its name first.")
        return
    tables["wind_correlation"] = table = table.loc[table.columns].rename_axis("")
    matrix = table.to_numpy()
    if uncertainty.correlation is not None:
        sheet.complain("[uncertainty] also sets a correlation. Remove one of the two.")
    elif not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        sheet.complain("it is not a correlation matrix. Make it symmetric, with 1 on the diagonal.")
    elif np.linalg.eigvalsh(matrix).min() < -_ROUNDING:
        sheet.complain("no errors can have all these correlations at once. Weaken the strongest.")
