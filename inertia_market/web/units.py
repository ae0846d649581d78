"""A unit's own data, for whoever plays it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from inertia_market.currency import with_currency
from inertia_market.scenarios.columns import agent_tables, series_tables, table_keys, unit_tables
from inertia_market.scenarios.scenario import Scenario, agent_kinds, tables_of
from inertia_market.tables.column import FLAG
from inertia_market.tables.files import json_rows
from inertia_market.wording import quantity

_LABELS = {
    "p_max_mw": ("Capacity", "MW"),
    "p_min_mw": ("Least output while on", "MW"),
    "linear_cost": ("Cost of energy", "$/MWh"),
    "quadratic_cost": ("Quadratic cost", "$/MW²h"),
    "no_load_cost": ("Cost of being on", "$/h"),
    "startup_cost": ("Cost of a start", "$"),
    "discharge_cost": ("Cost of discharging", "$/MWh"),
    "charge_cost": ("Cost of charging", "$/MWh"),
    "reserve_cost": ("Cost of reserve", "$/h"),
    "inertia_cost": ("Cost of inertia", "$/h per MW·s"),
    "inertia_s": ("Inertia constant", "s"),
    "inertia_mws": ("Inertia while on", "MW·s"),
    "value": ("Value of energy", "$/MWh"),
    "slope": ("Fall in value with each MW", "$/MWh"),
    "max_mw": ("Most power", "MW"),
    "energy_mwh": ("Energy wanted in all", "MWh"),
    "shutdown_cost": ("Cost of a stop", "$"),
    "min_up_h": ("Least time on", "h"),
    "min_down_h": ("Least time off", "h"),
    "ramp_up_mw_per_h": ("Fastest rise", "MW/h"),
    "ramp_down_mw_per_h": ("Fastest fall", "MW/h"),
    "startup_limit_mw": ("Most output just after a start", "MW"),
    "shutdown_limit_mw": ("Most output just before a stop", "MW"),
    "initial_on_h": ("Time on at the start, or off if negative", "h"),
    "initial_mw": ("Output at the start", "MW"),
    "emissions_t_per_mwh": ("Emissions", "t/MWh"),
    "discharge_max_mw": ("Fastest discharge", "MW"),
    "charge_max_mw": ("Fastest charge", "MW"),
    "energy_min_mwh": ("Least energy stored", "MWh"),
    "energy_max_mwh": ("Most energy stored", "MWh"),
    "energy_initial_mwh": ("Energy stored at the start", "MWh"),
    "energy_final_mwh": ("Energy stored at the end", "MWh"),
    "efficiency": ("Efficiency", "%"),
    "charge_efficiency": ("Efficiency of charging", "%"),
    "self_discharge_per_h": ("Stored energy lost each hour", "%"),
    "cyclic": ("Ends as full as it began", ""),
    "inertia_max_s": ("Largest inertia constant", "s"),
    "risk": ("Chance of passing a limit, at most", "%"),
    "charge_risk": ("Chance of passing the charging limit, at most", "%"),
    "error_mean_mw": ("Mean forecast error", "MW"),
    "error_std_mw": ("Standard deviation of the forecast", "MW"),
    "inertia_error_mean_s": ("Mean error in the inertia constant", "s"),
    "inertia_error_std_s": ("Standard deviation of the inertia constant", "s"),
    "rotor_mass_kg": ("Rotor mass", "kg"),
    "rotor_radius_m": ("Rotor radius", "m"),
    "rotor_speed_rad_s": ("Rotor speed", "rad/s"),
    "wind_power": ("Forecast output", "MW"),
    "wind_inertia": ("Forecast inertia constant", "s"),
    "wind_rotor_speed": ("Forecast rotor speed", "rad/s"),
    "wind_error_mean": ("Mean forecast error, by period", "MW"),
    "wind_error_std": ("Standard deviation of the forecast, by period", "MW"),
    "generator_min": ("Least output, by period", "MW"),
    "generator_max": ("Capacity, by period", "MW"),
    "generator_cost": ("Cost of energy, by period", "$/MWh"),
    "generator_inertia": ("Inertia while on, by period", "MW·s"),
    "storage_inflow": ("Inflow", "MW"),
    "demand_max": ("Most power, by period", "MW"),
}
# How a row of each other table reads.
_ROWS = {
    "cost_curves": "{money}{cost_per_h}/h at {output_mw} MW",
    "startup_costs": "{money}{cost} after {offline_h} h off",
    "response_offers": "{response}: {max_mw} MW at {money}{cost}/h per MW",
    "contracts": "{mw} MW at {money}{strike}/MWh, at bus {bus}",
}
# Any other column is worded from its name, whose ending is its unit.
_ENDINGS = {"_mw_per_h": "MW/h", "_mwh": "MWh", "_mws": "MW·s", "_mw": "MW", "_s": "s", "_h": "h"}
_NOT_YET_KNOWN = ("wind_actual",)


def unit_data(scenario: Scenario, name: str) -> dict[str, Any]:
    """Its row, and its part of each other table, under the names of the scenario's files."""
    kind = agent_kinds(scenario)[name]
    (row,) = json_rows(getattr(scenario, agent_tables()[kind]).loc[[name]].reset_index())
    data = {"kind": kind} | {key: value for key, value in row.items() if value not in (None, "")}
    owner = data.get("owner") or name
    keys, series = table_keys(), series_tables()
    for title, table in tables_of(scenario).items():
        key = keys[title]
        if title in series and title.startswith(kind) and title not in _NOT_YET_KNOWN:
            if name in table and table[name].fillna(0).any():
                data[title] = [None if pd.isna(value) else value for value in table[name].tolist()]
        elif key in (kind, "agent", "owner") and not table.empty:
            rows = json_rows(table.reset_index(drop=key not in table.index.names))
            if its := [row for row in rows if row.pop(key) == (owner if key == "owner" else name)]:
                data[title] = its
    if name in scenario.generator_inertia:
        return {key: data[key] for key in data if key not in ("inertia_s", "inertia_mws")}
    return data


def unit_facts(data: dict[str, Any]) -> list[tuple[str, str]]:
    """A unit's data in words, without the values that are at their defaults."""
    return list(_facts(data))


def _facts(data: dict[str, Any]) -> Iterator[tuple[str, str]]:
    columns = unit_tables()[agent_tables()[data["kind"]]]
    blanks = {column.name: column.blank for column in columns}
    flags = {c.name: "yes" if data.get(c.name) else "no" for c in columns if c.allowed is FLAG}
    blanks |= {"p_min_mw": 0} | {key: data.get(key) for key in ("name", "kind", "owner", "bus")}
    for key in dict.fromkeys([*(key for key in _LABELS if key in data), *data]):
        if data[key] != blanks.get(key):
            label, unit = _label(key)
            if key in _ROWS:
                rows = ({n: _amount(cell or 0, "") for n, cell in r.items()} for r in data[key])
                money = with_currency("")
                yield label, "\n".join(_ROWS[key].format(money=money, **row) for row in rows)
            else:
                yield label, _amount(flags.get(key, data[key]), unit)


def _label(key: str) -> tuple[str, str]:
    ending = next((ending for ending in _ENDINGS if key.endswith(ending)), "")
    words = key.removesuffix(ending).replace("_", " ").capitalize()
    return _LABELS.get(key, (words, _ENDINGS.get(ending, "")))


def _amount(value: Any, unit: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        parts = ((*_label(key), part) for key, part in value.items() if part is not None)
        return ", ".join(f"{label.lower()} {_amount(part, per)}" for label, per, part in parts)
    if isinstance(value, list) and isinstance(value[0], dict):
        return "\n".join(_amount(row, "") for row in value)
    if isinstance(value, list):
        known = [each for each in value if each is not None]
        return " to ".join(dict.fromkeys(_amount(end(known), unit) for end in (min, max)))
    if unit == "%":
        return f"{quantity(100 * value)}%"
    number = quantity(value)
    return with_currency(number + unit[1:]) if unit.startswith("$") else f"{number} {unit}".strip()
