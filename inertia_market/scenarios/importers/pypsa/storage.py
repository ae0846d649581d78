"""PyPSA's storage units, and its stores, which are storage with no rating or losses in use."""

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.pypsa.assets import (
    Assets,
    not_above,
    not_below_zero,
    snapped,
    stand_in,
    times,
)


def add_storage_units(draft: Draft, units: Assets, names: pd.Series) -> None:
    size = units.size()
    inflow = not_below_zero(units.by_period("inflow"))
    units.refuse((inflow < 0).any(), "inflow is negative. Make it 0 or more.")
    ample_mw = stand_in(draft, units, np.isinf(size))
    discharge, charge = (
        not_below_zero(times(sign * units.constant(name), size)).replace(np.inf, ample_mw)
        for sign, name in ((1, "p_max_pu"), (-1, "p_min_pu"))
    )
    table = pd.DataFrame(
        {
            "discharge_max_mw": discharge,
            "charge_max_mw": charge,
            "energy_min_mwh": 0.0,
            "energy_max_mwh": times(units["max_hours"], size),
            "efficiency": units.constant("efficiency_dispatch"),
            "charge_efficiency": units.constant("efficiency_store"),
            "discharge_cost": units.constant("marginal_cost"),
            "cyclic": units["cyclic_state_of_charge"],
        }
    )
    # This is how PyPSA's models state a reservoir with no pump.
    no_pump = table["charge_efficiency"] == 0
    table.loc[no_pump, ["charge_max_mw", "charge_efficiency"]] = 0.0, np.nan
    units.note(no_pump, "efficiency_store is 0, so it does not charge.")
    _add(draft, units, table.assign(name=names), "state_of_charge", inflow)


def add_stores(draft: Draft, stores: Assets, names: pd.Series) -> None:
    size = stores.size()
    cost = stores.constant("marginal_cost")
    lowest, highest = (times(stores.constant(name), size) for name in ("e_min_pu", "e_max_pu"))
    lowest = not_above(not_below_zero(lowest), highest)
    first = stores["e_initial"]
    span = np.maximum(highest, first) - np.minimum(lowest, first).clip(upper=0)
    rating = span / draft.settings["period_hours"]
    rating = rating.replace(np.inf, stand_in(draft, stores, np.isinf(span)))
    table = pd.DataFrame(
        {
            "discharge_max_mw": rating,
            "charge_max_mw": rating,
            "energy_min_mwh": lowest,
            "energy_max_mwh": highest,
            "efficiency": 1.0,
            "discharge_cost": cost,
            "charge_cost": 0.0 - cost,
            "cyclic": stores["e_cyclic"],
            "inertia_max_s": 0.0,  # it has no true rating to reckon inertia on
        }
    )
    stores.note(np.isfinite(span), "taken as storage that can fill or empty in one period.")
    no_inflow = pd.DataFrame(0.0, draft.tables["load"].index, stores.names)
    _add(draft, stores, table.assign(name=names), "e", no_inflow)


def _add(
    draft: Draft, units: Assets, table: pd.DataFrame, level: str, inflow: pd.DataFrame
) -> None:
    """`level` is PyPSA's name for the stored energy."""
    if table.empty:
        return
    units.refuse(units["sign"] != 1, "sign is not 1. State it in MW, with a sign of 1.")
    hours = draft.settings["period_hours"]
    loss = units.constant("standing_loss")
    targets = units.by_period(f"{level}_set")
    units.warn(
        targets.iloc[:-1].notna().any(), f"{level}_set is left out, but for the last snapshot's."
    )
    given = units[f"{level}_initial"].mask(table["cyclic"], 0)
    final = targets.iloc[-1]
    # PyPSA spares the first level its standing loss, so ours starts higher by as much.
    kept = (1 - loss) ** hours
    lowest, highest = _finite_levels(units, table, hours, inflow, (given / kept).fillna(0), final)
    depth = units.levels_raised_by = (-lowest).clip(lower=0)
    units.refuse(
        (depth > 0) & (loss > 0),
        "its level may be negative and has a standing loss, so it is not plain storage. Remove "
        "e_min_pu or standing_loss.",
    )
    units.note(depth > 0, "its level may be negative, so it is counted from the lowest.")
    lowest, highest, given, final = (mwh + depth for mwh in (lowest, highest, given, final))
    given, final = (_within(mwh, lowest, highest) for mwh in (given, final))
    first = (given / kept).fillna(0).clip(lowest, highest)
    rest = (given - first * kept).round(9).mask(table["cyclic"], 0)
    inflow.iloc[0] += rest.clip(lower=0) / hours
    units.note(
        (loss > 0) & (given > 0),
        "the first level is raised by its standing loss, which PyPSA omits.",
    )
    units.note(rest > 0, "what of the first level does not fit is an inflow in the first period.")
    units.warn(rest < 0, f"{level}_initial is below the lowest level, and is raised to it.")
    table = table.assign(
        bus=units["bus"],
        energy_initial_mwh=first,
        energy_min_mwh=lowest,
        energy_max_mwh=highest,
        energy_final_mwh=final,
        self_discharge_per_h=loss,
    )
    draft.extend("storage", table)
    inflow = inflow.loc[:, inflow.any()].rename(columns=table["name"])
    draft.tables["storage_inflow"] = pd.concat([draft.tables.get("storage_inflow"), inflow], axis=1)


def _finite_levels(
    units: Assets,
    table: pd.DataFrame,
    hours: float,
    inflow: pd.DataFrame,
    first: pd.Series,
    final: pd.Series,
) -> tuple[pd.Series, pd.Series]:
    """The lowest and the highest level. An infinite one is put where the ratings cannot pass it."""
    lowest, highest = table["energy_min_mwh"], table["energy_max_mwh"]
    units.note(
        np.isinf(highest - lowest),
        "its energy has no limit, and is given one out of reach.",
    )
    rise = hours * (len(inflow) * table["charge_max_mw"] + inflow.sum())
    fall = hours * len(inflow) * table["discharge_max_mw"]
    lowest = lowest.mask(lowest == -np.inf, np.fmin(first, final) - fall)
    return lowest, highest.mask(highest == np.inf, np.fmax(first, final).clip(lower=lowest) + rise)


def _within(level: pd.Series, lowest: pd.Series, highest: pd.Series) -> pd.Series:
    """A level that passes a limit only by noise is at the limit."""
    return not_above(level.mask(level < lowest, snapped(level, lowest)), highest)
