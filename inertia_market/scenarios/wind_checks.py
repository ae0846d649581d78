"""Checks on the tables that describe wind: its forecasts, its turbines and its errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.aligning import align_columns, align_series, spelt_as
from inertia_market.scenarios.columns import FARM_TABLES
from inertia_market.scenarios.settings import Uncertainty
from inertia_market.scenarios.sheet import Sheet
from inertia_market.wording import listing

TURBINE_COLUMNS = ["turbine_mw", "rotor_mass_kg", "rotor_radius_m"]
# A correlation matrix typed to two decimals can be this far from a possible one.
_ROUNDING = 0.01

Sheets = Mapping[str, Sheet]
Tables = dict[str, pd.DataFrame]


def check_wind(sheets: Sheets, tables: Tables, uncertainty: Uncertainty) -> None:
    """Aligns the tables with the farms and the periods, and notes what is wrong on the sheets."""
    farms = pd.Index(list(tables["wind"]["name"]))
    _align_series(sheets, tables, farms)
    for name in FARM_TABLES:
        if tables[name].columns.empty:
            tables[name] = pd.DataFrame(index=pd.Index([], name="period"))
        else:
            tables[name] = align_columns(sheets[name], tables[name], farms, "wind farm")
    if not any(sheet.problems for sheet in sheets.values()):
        _check_turbines(sheets["wind"], tables)
        _check_history(sheets, tables, uncertainty)
        _check_correlation(sheets["wind_correlation"], tables, uncertainty)
    for key in ("correlation", "inertia_correlation"):
        check_common_correlation(getattr(uncertainty, key), len(farms), f"[uncertainty], key {key}")


def check_common_correlation(correlation: float | None, farms: int, place: str) -> None:
    if correlation is not None and farms > 2 and correlation < -1 / (farms - 1):
        raise InputError(
            f"{place}: {farms} farms cannot all have a correlation of {correlation:g} with each "
            f"other. Make it at least {-1 / (farms - 1):.3g}."
        )


def _align_series(sheets: Sheets, tables: Tables, farms: pd.Index) -> None:
    periods, wind = tables["load"].index, tables["wind"]
    with_turbines = list(wind.loc[wind[TURBINE_COLUMNS].notna().any(axis=1), "name"])
    may_omit = {"wind_power": [], "wind_inertia": with_turbines}
    for name in ("wind_rotor_speed", "wind_error_mean", "wind_error_std"):
        may_omit[name] = list(farms)
    if tables["wind_power"].columns.empty and len(farms):
        sheets["wind_power"].complain(f"missing or empty. Give a forecast for {listing(farms)}.")
    for name, optional in may_omit.items():
        table = tables[name]
        tables[name] = (
            pd.DataFrame(index=periods, columns=[], dtype=float)
            if table.columns.empty
            else align_series(sheets[name], table, periods, farms, "wind farm", optional)
        )
    tables["wind_inertia"] = tables["wind_inertia"].reindex(columns=list(farms), fill_value=0.0)


def _check_turbines(sheet: Sheet, tables: Tables) -> None:
    for row, farm in tables["wind"].iterrows():
        given = farm[[*TURBINE_COLUMNS, "rotor_speed_rad_s"]].notna()
        given["rotor_speed_rad_s"] |= farm["name"] in tables["wind_rotor_speed"]
        if given.any() and not given.all():
            problem = "blank, but other turbine data is given. Give all of it, or none."
            sheet.complain(problem, row, listing(given.index[~given]))
        elif given.all() and tables["wind_inertia"][farm["name"]].any():
            sheet.complain("it has both turbine data and wind_inertia.csv values. Drop one.", row)


def _check_history(sheets: Sheets, tables: Tables, uncertainty: Uncertainty) -> None:
    errors, forecasts = tables["wind_errors"], tables["wind_past_forecasts"]
    levels, sheet = uncertainty.forecast_levels, sheets["wind_errors"]
    if errors.columns.empty:
        if uncertainty.distribution == "empirical" or levels > 1 or not forecasts.columns.empty:
            sheet.complain(
                "missing. Empirical quantiles, forecast levels and past forecasts all need past "
                "errors. Add the file, or change [uncertainty]."
            )
    elif len(errors) < 2 * levels:
        sheet.complain(f"it has {len(errors)} rows. Give at least 2 for each forecast level.")
    elif levels > 1 and forecasts.columns.empty:
        sheets["wind_past_forecasts"].complain(
            "missing. forecast_levels needs the forecast behind each row of wind_errors.csv."
        )
    elif not forecasts.columns.empty and list(forecasts.index) != list(errors.index):
        sheets["wind_past_forecasts"].complain(
            "its rows are not those of wind_errors.csv. Give both the same labels, in one order."
        )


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
