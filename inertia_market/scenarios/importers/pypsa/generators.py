"""PyPSA's generators. Its times and ramps count snapshots, whatever their weight."""

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers.additions import add_farms
from inertia_market.scenarios.importers.draft import Draft, counted
from inertia_market.scenarios.importers.pypsa.assets import (
    MOST_NAMES,
    Assets,
    not_above,
    not_below_zero,
    snapped,
    stand_in,
    times,
    varies,
)
from inertia_market.scenarios.scenario import by_period
from inertia_market.wording import listing

_ROUNDING = 1e-9
_SERIES = ("generator_min", "generator_max", "generator_cost")


def add_generators(draft: Draft, units: Assets, co2: pd.Series) -> None:
    """`co2` is each carrier's tonnes for a MWh of fuel."""
    committable = units["committable"]
    sign = units["sign"]
    units.refuse(sign == 0, "sign is 0. Make it 1, or remove the generator.")
    units.refuse(committable & (sign < 0), "committable with a negative sign. Change either.")
    modular = committable & (units["p_nom_mod"] > 0)
    units.refuse(modular, "committed in modules (p_nom_mod). Make each module a generator.")
    least, most = _output_limits(draft, units)
    cost = units.by_period("marginal_cost") / sign
    rating = np.maximum(most.max(), (units.size() * sign).replace(np.inf, 0))
    emitted = units["carrier"].map(co2).fillna(0)
    efficiency = units.by_period("efficiency").loc[:, emitted != 0].reindex(columns=units.names)
    table = pd.DataFrame(
        {
            "name": units.names,
            "bus": units["bus"],
            "p_min_mw": least.min().clip(upper=rating),
            "p_max_mw": rating,
            "linear_cost": cost.iloc[0].mask(varies(cost), cost.mean()),
            "quadratic_cost": units.constant("marginal_cost_quadratic") / sign**2,
            "must_run": ~committable,
            "sells_reserve": least.min() >= 0,
            "technology": units["carrier"],
            "emissions_t_per_mwh": emitted / units.constant("efficiency", efficiency) / sign,
        }
    )
    table = table.join([_commitment(draft, units), _ramps(draft, units, least, most)])
    # In a snapshot whose limits cross, a committable unit is off.
    crossed = (least > most) & committable
    stuck = table[["startup_limit_mw", "shutdown_limit_mw"]].min(axis=1) < table["p_min_mw"]
    units.warn(stuck, "p_min_pu is above a start-up or shut-down ramp, which bars that step.")
    tied = table[["ramp_up_mw_per_h", "ramp_down_mw_per_h"]].notna().any(axis=1)
    tied |= table[["startup_cost", "shutdown_cost", "min_up_h", "min_down_h"]].any(axis=1)
    units.warn(
        tied & (crossed | (most == 0) & (least >= 0)).any(),
        "it can give nothing in some snapshots. Here that is an outage, which stops it whatever "
        "its ramps and minimum times, so the cost may differ from PyPSA's.",
    )
    floors = varies(least) | stuck
    draft.tables |= {
        "generators": table,
        "generator_min": least.loc[:, floors],
        "generator_max": most.mask(crossed, 0).loc[:, (most != rating).any() | crossed.any()],
        "generator_cost": cost.loc[:, varies(cost)],
    }


def _output_limits(draft: Draft, units: Assets) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What a unit gives to its bus is its sign × PyPSA's p."""
    size = units.size()
    sign = units["sign"]
    fixed = units.by_period("p_set")
    units.refuse(
        units["committable"] & fixed.notna().any(), "committable with a p_set. Remove either."
    )
    low, high = (times(units.by_period(name), size) for name in ("p_min_pu", "p_max_pu"))
    low, high = np.fmax(low, fixed) * sign, np.fmin(high, fixed) * sign
    units.note(fixed.notna().any(), "held at p_set where that is given, as PyPSA does.")
    least, most = low.copy(), high.copy()
    least.loc[:, sign < 0] = high.loc[:, sign < 0]
    most.loc[:, sign < 0] = low.loc[:, sign < 0]
    ample_mw = stand_in(draft, units, (np.isinf(least) | np.isinf(most)).any())
    most = not_below_zero(most)
    least = not_above(not_below_zero(least), most)
    units.refuse(
        ~units["committable"] & (least > most).any(),
        "p_min_pu, p_max_pu and p_set leave it no output in some snapshots. Correct one.",
    )
    units.refuse((most < 0).any(), "it must draw power in some snapshots. Make that part a Load.")
    return least.replace(-np.inf, -ample_mw) + 0.0, most.replace(np.inf, ample_mw) + 0.0


def _commitment(draft: Draft, units: Assets) -> pd.DataFrame:
    hours = draft.settings["period_hours"]
    committable = units["committable"]
    start, stop, stand_by = (
        units.constant(name, units.by_period(name) * committable)
        for name in ("start_up_cost", "shut_down_cost", "stand_by_cost")
    )
    up, down = units["up_time_before"], units["down_time_before"]
    # With neither, PyPSA takes a unit to have been off for ever.
    off_for = down.where(down > 0, units["min_down_time"].clip(lower=1))
    state = up.where((up > 0) & (down <= 0), -off_for)
    before = units.get("p_init", np.nan) * units["sign"]
    state = state.where(committable, np.where(before.notna(), 1, np.nan))
    return pd.DataFrame(
        {
            "no_load_cost": stand_by,
            "startup_cost": start,
            "shutdown_cost": stop,
            "min_up_h": units["min_up_time"] * hours * committable,
            "min_down_h": units["min_down_time"] * hours * committable,
            "initial_on_h": state * hours,
            "initial_mw": before.where(state > 0),
        }
    )


def _ramps(draft: Draft, units: Assets, least: pd.DataFrame, most: pd.DataFrame) -> pd.DataFrame:
    size = (units.size() * units["sign"].abs()).replace(np.inf, np.nan)
    committable = units["committable"]
    columns = {}
    for way, step, column, when in (
        ("up", "start_up", "startup_limit_mw", "before a stop"),
        ("down", "shut_down", "shutdown_limit_mw", "after a start"),
    ):
        ramp = units.constant(f"ramp_limit_{way}")
        edge = units[f"ramp_limit_{step}"]
        # Where PyPSA has only one of the two, it takes the other as 1.
        limited = size.where(ramp.notna() | edge.notna())
        ramp = ramp.fillna(1) * limited
        edge = (edge.fillna(1) * limited).where(committable)
        columns[way] = ramp / draft.settings["period_hours"]
        edge = edge.mask(edge < least.min(), snapped(edge, least.min()))
        columns[column] = edge.where(edge < most.max())
        units.warn(
            edge - ramp > least.min() + _ROUNDING * size,
            f"PyPSA also keeps the output {when} above ramp_limit_{step} (1 if blank) less "
            f"ramp_limit_{way}. That is left out, so the cost here may be lower.",
        )
    up = columns.pop("up")
    down = columns.pop("down")
    turned = units["sign"] < 0
    return pd.DataFrame(columns).assign(
        ramp_up_mw_per_h=up.mask(turned, down), ramp_down_mw_per_h=down.mask(turned, up)
    )


def turn_wind_into_farms(draft: Draft) -> None:
    """A farm has errors, but no cost and no limit other than its forecast."""
    tables = draft.tables
    units = tables["generators"]
    windy = units["technology"].str.contains("wind", case=False)
    if not windy.any():
        draft.warnings.append("No generator's carrier has 'wind' in it, so none was given errors.")
        return
    farms = units[windy]
    terms = farms[["p_min_mw", "linear_cost", "quadratic_cost", "no_load_cost", "startup_cost"]]
    lost = terms.any(axis=1) | farms[["ramp_up_mw_per_h", "ramp_down_mw_per_h"]].notna().any(axis=1)
    lost |= farms.index.isin([*tables["generator_min"], *tables["generator_cost"]])
    if lost.any():
        draft.warnings.append(
            "A wind farm has no cost, minimum or ramp, so those of "
            f"{listing(farms.index[lost], MOST_NAMES)} are left out."
        )
    power = by_period(tables["generator_max"], farms["p_max_mw"])
    errors = add_farms(draft, farms[["name", "bus", "p_max_mw"]], power)
    tables["generators"] = units[~windy].copy()
    for name in _SERIES:
        tables[name] = tables[name].drop(columns=farms.index, errors="ignore")
    draft.notes.append(
        f"Wind farms take the place of {counted(len(farms), 'generator')} with the carrier "
        f"{listing(farms['technology'].unique())}. {errors}"
    )
