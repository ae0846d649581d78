"""Every column of the scenario's tables. Reading, checking and the docs all follow this."""

import re
from collections import Counter
from math import nan

from inertia_market.errors import InputError
from inertia_market.hooks import RESERVED, Technology, registered
from inertia_market.tables.column import (
    ANY,
    FLAG,
    FRACTION,
    NOT_NEGATIVE,
    NOT_ZERO,
    POSITIVE,
    RISK,
    Column,
    Range,
)

_NAME = Column("name")
_BUS = Column("bus")
_OWNER = Column("owner", blank=nan)

_RESERVE_COST, _INERTIA_COST = (
    Column(f"{product}_cost", NOT_NEGATIVE, 0, rare=True) for product in ("reserve", "inertia")
)

UNIT_TABLES: dict[str, tuple[Column, ...]] = {
    "generators": (
        _NAME,
        _BUS,
        Column("p_min_mw", ANY),
        Column("p_max_mw", NOT_NEGATIVE),
        Column("inertia_s", NOT_NEGATIVE, 0),
        Column("no_load_cost", ANY, 0),
        Column("linear_cost", ANY),
        Column("quadratic_cost", NOT_NEGATIVE, 0),
        Column("risk", RISK, nan),
        _OWNER,
        Column("startup_cost", NOT_NEGATIVE, 0),
        Column("min_up_h", NOT_NEGATIVE, 0),
        Column("min_down_h", NOT_NEGATIVE, 0),
        Column("ramp_up_mw_per_h", NOT_NEGATIVE, nan),
        Column("ramp_down_mw_per_h", NOT_NEGATIVE, nan),
        Column("startup_limit_mw", ANY, nan),
        Column("shutdown_limit_mw", ANY, nan),
        Column("initial_on_h", NOT_ZERO, nan),
        Column("initial_mw", ANY, nan),
        Column("must_run", FLAG, 0),
        Column("sells_reserve", FLAG, 1),
        Column("technology", blank=nan),
        Column("shutdown_cost", NOT_NEGATIVE, 0, rare=True),
        Column("inertia_mws", NOT_NEGATIVE, nan, rare=True),
        Column("emissions_t_per_mwh", ANY, 0, rare=True),
        Column("initial_up_mw", NOT_NEGATIVE, 0, rare=True),
        Column("initial_down_mw", NOT_NEGATIVE, 0, rare=True),
        _RESERVE_COST,
        _INERTIA_COST,
    ),
    "storage": (
        _NAME,
        _BUS,
        Column("discharge_max_mw", NOT_NEGATIVE),
        Column("charge_max_mw", NOT_NEGATIVE),
        Column("energy_min_mwh", NOT_NEGATIVE),
        Column("energy_max_mwh", NOT_NEGATIVE),
        Column("energy_initial_mwh", NOT_NEGATIVE),
        Column("efficiency", FRACTION),
        Column("inertia_max_s", NOT_NEGATIVE, 0),
        Column("discharge_cost", ANY, 0),
        Column("charge_cost", ANY, 0),
        Column("energy_final_mwh", NOT_NEGATIVE, nan),
        Column("risk", RISK, nan),
        Column("charge_risk", RISK, nan),
        _OWNER,
        Column("charge_efficiency", FRACTION, nan, rare=True),
        Column("self_discharge_per_h", Range("0 or more, and below 1", 0, 1, 1), 0, rare=True),
        Column("cyclic", FLAG, 0, rare=True),
        Column("energy_final_min_mwh", NOT_NEGATIVE, nan, rare=True),
        Column("energy_final_max_mwh", NOT_NEGATIVE, nan, rare=True),
        Column("initial_margin_mwh", NOT_NEGATIVE, 0, rare=True),
        _RESERVE_COST,
        _INERTIA_COST,
    ),
    "wind": (
        _NAME,
        _BUS,
        Column("p_max_mw", NOT_NEGATIVE),
        Column("error_mean_mw", ANY, 0),
        Column("error_std_mw", NOT_NEGATIVE, 0),
        Column("inertia_error_mean_s", ANY, 0),
        Column("inertia_error_std_s", NOT_NEGATIVE, 0),
        Column("risk", RISK, nan),
        Column("turbine_mw", POSITIVE, nan),
        Column("rotor_mass_kg", POSITIVE, nan),
        Column("rotor_radius_m", POSITIVE, nan),
        Column("rotor_speed_rad_s", NOT_NEGATIVE, nan),
        _OWNER,
        Column("sells_reserve", FLAG, 0, rare=True),
        _INERTIA_COST,
    ),
    "lines": (
        _NAME,
        Column("from_bus"),
        Column("to_bus"),
        Column("reactance_pu", NOT_ZERO),
        Column("limit_mw", POSITIVE, nan),
        Column("phase_shift_deg", ANY, 0),
        Column("reverse_limit_mw", ANY, nan, rare=True),
        Column("emergency_limit_mw", POSITIVE, nan, rare=True),
        Column("contingency", FLAG, 1, rare=True),
        Column("circuits", Range("1 or more", 1), 1, rare=True),
    ),
    "links": (
        _NAME,
        Column("from_bus"),
        Column("to_bus"),
        Column("max_mw", ANY),
        Column("min_mw", ANY, nan),
        Column("efficiency", FRACTION, 1),
        Column("cost", ANY, 0, rare=True),
        Column("reverse_cost", ANY, nan, rare=True),
    ),
    "buses": (_NAME, Column("zone", blank=nan), Column("x", ANY, nan), Column("y", ANY, nan)),
    "demand": (
        _NAME,
        _BUS,
        Column("max_mw", NOT_NEGATIVE),
        Column("value", ANY),
        Column("slope", NOT_NEGATIVE, 0),
        Column("energy_mwh", NOT_NEGATIVE, nan),
        _OWNER,
        Column("energy_min_mwh", NOT_NEGATIVE, nan, rare=True),
        Column("energy_max_mwh", NOT_NEGATIVE, nan, rare=True),
    ),
    "responses": (
        _NAME,
        Column("ramp_s", POSITIVE),
        Column("delay_s", NOT_NEGATIVE, 0),
        Column("duration_h", NOT_NEGATIVE, 0.25),
    ),
}
# Tables whose rows have no names, such as the points of a generator's curves.
POINT_TABLES: dict[str, tuple[Column, ...]] = {
    "cost_curves": (Column("generator"), Column("output_mw", ANY), Column("cost_per_h", ANY)),
    "startup_costs": (
        Column("generator"),
        Column("offline_h", NOT_NEGATIVE),
        Column("cost", NOT_NEGATIVE),
    ),
    "response_offers": (
        Column("agent"),
        Column("response"),
        Column("max_mw", NOT_NEGATIVE),
        Column("cost", NOT_NEGATIVE, 0),
    ),
    "contracts": (Column("owner"), _BUS, Column("mw", ANY), Column("strike", ANY)),
}
# No response or plug-in may have one of these names.
TAKEN_NAMES = (*RESERVED, "spinning", "spinning_reserve", "spill", "demand")
SPINNING_COLUMN = "requirement_mw"
SERIES_TABLES = {
    "load": ANY,
    "generator_min": ANY,
    "generator_max": NOT_NEGATIVE,
    "spinning_reserve": NOT_NEGATIVE,
    "wind_power": NOT_NEGATIVE,
    "wind_inertia": NOT_NEGATIVE,
    "wind_rotor_speed": NOT_NEGATIVE,
    "wind_error_mean": ANY,
    "wind_error_std": NOT_NEGATIVE,
    "wind_actual": NOT_NEGATIVE,
    "generator_cost": ANY,
    "line_limit": NOT_NEGATIVE,
    "link_min": ANY,
    "link_max": ANY,
    "storage_inflow": NOT_NEGATIVE,
    "storage_held": NOT_NEGATIVE,
    "demand_max": NOT_NEGATIVE,
    "inertia_requirement": NOT_NEGATIVE,
}
# Tables with a column for each farm, whose rows are not the scenario's periods.
FARM_TABLES = {
    "wind_errors": ANY,
    "wind_past_forecasts": NOT_NEGATIVE,
    "wind_correlation": Range("between -1 and 1", -1, 1),
}
TABLES = (*UNIT_TABLES, *POINT_TABLES, *SERIES_TABLES, *FARM_TABLES)
# The column that says what each row of a table is about.
KEYS = (
    dict.fromkeys(TABLES, "period")
    | dict.fromkeys(UNIT_TABLES, "name")
    | {table: columns[0].name for table, columns in POINT_TABLES.items()}
)
REQUIRED_TABLES = ("generators", "load")

# The table that lists each kind of agent.
AGENT_TABLES = {"generator": "generators", "storage": "storage", "wind": "wind", "demand": "demand"}


def plugin_tables() -> dict[str, tuple[Column, ...]]:
    """Each registered technology has a table of its own name."""
    technologies = registered(Technology)
    for name in technologies.keys() & {*TABLES, "settings", "plugins", "save"}:
        raise InputError(f"A scenario already has a table '{name}'. Rename the technology.")
    return {
        name: (
            _NAME,
            _BUS,
            *(Column(c, ANY, blank) for c, blank in technology.columns.items()),
            _OWNER,
        )
        for name, technology in technologies.items()
    }


def plugin_series() -> dict[str, tuple[str, str]]:
    """The technology and the column of each series TECHNOLOGY_COLUMN whose name is its own."""
    technologies = registered(Technology)
    pairs = [(name, column) for name, listed in technologies.items() for column in listed.columns]
    uses = Counter([*map("_".join, pairs), *TABLES, *technologies])
    return {
        table: pair
        for pair in pairs
        if uses[table := "_".join(pair)] == 1 and re.fullmatch("[a-z0-9_]+", table)
    }


def series_tables() -> dict[str, Range]:
    return SERIES_TABLES | dict.fromkeys(plugin_series(), ANY)


def unit_tables() -> dict[str, tuple[Column, ...]]:
    return UNIT_TABLES | plugin_tables()


def agent_tables() -> dict[str, str]:
    return AGENT_TABLES | {name: name for name in registered(Technology)}


def table_keys() -> dict[str, str]:
    """Every table, and the column that says what each of its rows is about."""
    return KEYS | dict.fromkeys(plugin_tables(), "name") | dict.fromkeys(plugin_series(), "period")
