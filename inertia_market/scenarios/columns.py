"""Every column of the scenario's tables. Reading, checking and the reference all follow this."""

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

_NAME = Column("name", meaning="Its name. No two agents may share one.")
_BUS = Column("bus", meaning="The bus at which it is.")
_OWNER = Column("owner", blank=nan, meaning="Agents with one owner are one firm.")
_RESERVE_COST = Column(
    "reserve_cost",
    NOT_NEGATIVE,
    0,
    rare=True,
    meaning="Its price for reserve, in $/h for the whole error. Storage asks it on each share.",
)
_INERTIA_COST = Column(
    "inertia_cost",
    NOT_NEGATIVE,
    0,
    rare=True,
    meaning="Its price for inertia, in $/h per MW·s sold. A farm with one may sell less "
    "than its firm inertia.",
)

UNIT_TABLES: dict[str, tuple[Column, ...]] = {
    "generators": (
        _NAME,
        _BUS,
        Column("p_min_mw", ANY, meaning="Least output while on, in MW."),
        Column("p_max_mw", NOT_NEGATIVE, meaning="Most output while on, in MW: its rating."),
        Column("inertia_s", NOT_NEGATIVE, 0, meaning="Inertia constant, in s, on `p_max_mw`."),
        Column("no_load_cost", ANY, 0, meaning="$/h while on."),
        Column("linear_cost", ANY, meaning="$/MWh of output."),
        Column("quadratic_cost", NOT_NEGATIVE, 0, meaning="$/h per MW² of output."),
        Column(
            "risk",
            RISK,
            nan,
            meaning="Chance with which a wind error may take it past each limit. If blank, the "
            "scenario's.",
        ),
        _OWNER,
        Column("startup_cost", NOT_NEGATIVE, 0, meaning="$ for each start."),
        Column(
            "min_up_h",
            NOT_NEGATIVE,
            0,
            meaning="Least hours on after a start, rounded up to whole periods.",
        ),
        Column(
            "min_down_h",
            NOT_NEGATIVE,
            0,
            meaning="Least hours off after a stop, rounded up to whole periods.",
        ),
        Column(
            "ramp_up_mw_per_h",
            NOT_NEGATIVE,
            nan,
            meaning="Fastest rise between two periods in which it is on. If blank, no limit.",
        ),
        Column(
            "ramp_down_mw_per_h",
            NOT_NEGATIVE,
            nan,
            meaning="Fastest fall between two periods in which it is on. If blank, no limit.",
        ),
        Column(
            "startup_limit_mw",
            ANY,
            nan,
            meaning="Most output in its first period on. If blank, no limit.",
        ),
        Column(
            "shutdown_limit_mw",
            ANY,
            nan,
            meaning="Most output in its last period on. If blank, no limit.",
        ),
        Column(
            "initial_on_h",
            NOT_ZERO,
            nan,
            meaning="Hours on (positive) or off (negative) before the first period. If blank, the "
            "first period has no start-up cost, ramp or minimum time left to serve.",
        ),
        Column(
            "initial_mw",
            ANY,
            nan,
            meaning="Output before the first period, of a unit that is on. If blank, the first "
            "period has no ramp. Ignored, with a warning, if `initial_on_h` is blank.",
        ),
        Column(
            "must_run",
            FLAG,
            0,
            meaning="It is on in every period that its outages and its minimum down time allow.",
        ),
        Column(
            "sells_reserve",
            FLAG,
            1,
            meaning="It may take a reserve share or hold spinning reserve.",
        ),
        Column(
            "technology",
            blank=nan,
            meaning="A label, such as solar or hydro, by which figures group units.",
        ),
        Column("shutdown_cost", NOT_NEGATIVE, 0, rare=True, meaning="$ for each stop."),
        Column(
            "inertia_mws",
            NOT_NEGATIVE,
            nan,
            rare=True,
            meaning="Stored energy in MW·s, in place of `inertia_s`. With `p_max_mw` 0, the unit "
            "is a synchronous condenser.",
        ),
        Column(
            "emissions_t_per_mwh",
            ANY,
            0,
            rare=True,
            meaning="Tonnes emitted per MWh, charged at `carbon_price`.",
        ),
        Column(
            "initial_up_mw",
            NOT_NEGATIVE,
            0,
            rare=True,
            meaning="For secure ramps: how far above `initial_mw` a wind error may have taken it.",
        ),
        Column(
            "initial_down_mw",
            NOT_NEGATIVE,
            0,
            rare=True,
            meaning="For secure ramps: how far below `initial_mw` a wind error may have taken it.",
        ),
        _RESERVE_COST,
        _INERTIA_COST,
        Column(
            "final_on_h",
            NOT_ZERO,
            nan,
            rare=True,
            meaning="It is on (positive) or off (negative) in at least the last so many hours, "
            "rounded up to whole periods. If blank, its end is free.",
        ),
        Column(
            "final_min_mw",
            ANY,
            nan,
            rare=True,
            meaning="Least output in the last period, if it is on. With secure ramps, that is "
            "after a wind error.",
        ),
        Column(
            "final_max_mw",
            ANY,
            nan,
            rare=True,
            meaning="Most output in the last period, if it is on. With secure ramps, that is "
            "after a wind error.",
        ),
        Column(
            "final_stop",
            FLAG,
            0,
            rare=True,
            meaning="It stops after the last period, so `shutdown_limit_mw` applies in that one.",
        ),
    ),
    "storage": (
        _NAME,
        _BUS,
        Column("discharge_max_mw", NOT_NEGATIVE, meaning="Most power out, in MW: its rating."),
        Column("charge_max_mw", NOT_NEGATIVE, meaning="Most power in, in MW."),
        Column("energy_min_mwh", NOT_NEGATIVE, meaning="Lowest level, in MWh."),
        Column("energy_max_mwh", NOT_NEGATIVE, meaning="Highest level, in MWh."),
        Column(
            "energy_initial_mwh", NOT_NEGATIVE, meaning="Level before the first period, in MWh."
        ),
        Column("efficiency", FRACTION, meaning="Efficiency one way, not of the round trip."),
        Column(
            "inertia_max_s",
            NOT_NEGATIVE,
            0,
            meaning="Largest inertia constant, in s, on `discharge_max_mw`.",
        ),
        Column("discharge_cost", ANY, 0, meaning="$/MWh discharged."),
        Column("charge_cost", ANY, 0, meaning="$/MWh charged."),
        Column(
            "energy_final_mwh",
            NOT_NEGATIVE,
            nan,
            meaning="Level after the last period. If blank, it is free.",
        ),
        Column(
            "risk",
            RISK,
            nan,
            meaning="Chance of exceeding the discharge rating. If blank, the scenario's.",
        ),
        Column(
            "charge_risk",
            RISK,
            nan,
            meaning="Chance of exceeding the charge rating. If blank, the scenario's.",
        ),
        _OWNER,
        Column(
            "charge_efficiency",
            FRACTION,
            nan,
            rare=True,
            meaning="Efficiency of charging. If blank, `efficiency`.",
        ),
        Column(
            "self_discharge_per_h",
            Range("0 or more, and below 1", 0, 1, 1),
            0,
            rare=True,
            meaning="Part of the level lost in an hour. The level carried into a period is "
            "multiplied by (1 - this) to the power of its hours.",
        ),
        Column(
            "cyclic",
            FLAG,
            0,
            rare=True,
            meaning="It starts at the level at which it ends, freely chosen, in place of "
            "`energy_initial_mwh`.",
        ),
        Column(
            "energy_final_min_mwh",
            NOT_NEGATIVE,
            nan,
            rare=True,
            meaning="Least level after the last period.",
        ),
        Column(
            "energy_final_max_mwh",
            NOT_NEGATIVE,
            nan,
            rare=True,
            meaning="Most level after the last period.",
        ),
        Column(
            "initial_margin_mwh",
            NOT_NEGATIVE,
            0,
            rare=True,
            meaning="The part of the initial level that is held for inertia or reserve, and so "
            "backs no response.",
        ),
        _RESERVE_COST,
        _INERTIA_COST,
    ),
    "wind": (
        _NAME,
        _BUS,
        Column("p_max_mw", NOT_NEGATIVE, meaning="Rating, in MW."),
        Column("error_mean_mw", ANY, 0, meaning="Mean of forecast less actual power."),
        Column(
            "error_std_mw",
            NOT_NEGATIVE,
            0,
            meaning="Standard deviation of forecast less actual power.",
        ),
        Column(
            "inertia_error_mean_s", ANY, 0, meaning="Mean of forecast less actual inertia constant."
        ),
        Column(
            "inertia_error_std_s",
            NOT_NEGATIVE,
            0,
            meaning="Standard deviation of forecast less actual inertia constant.",
        ),
        Column(
            "risk",
            RISK,
            nan,
            meaning="Chance of having less than its firm inertia, and of its reserve share taking "
            "it above the forecast or below 0. If blank, the scenario's.",
        ),
        Column(
            "turbine_mw",
            POSITIVE,
            nan,
            meaning="One turbine's rating. With the three rotor columns, it gives the inertia "
            "constant. Give all four or none.",
        ),
        Column("rotor_mass_kg", POSITIVE, nan, meaning="One rotor's mass."),
        Column("rotor_radius_m", POSITIVE, nan, meaning="One rotor's radius."),
        Column("rotor_speed_rad_s", NOT_NEGATIVE, nan, meaning="The rotors' speed."),
        _OWNER,
        Column(
            "sells_reserve",
            FLAG,
            0,
            rare=True,
            meaning="It may hold back output to take a share of the error.",
        ),
        _INERTIA_COST,
    ),
    "lines": (
        _NAME,
        Column("from_bus", meaning="The bus from which a positive flow comes."),
        Column("to_bus", meaning="The bus to which a positive flow goes."),
        Column(
            "reactance_pu",
            NOT_ZERO,
            meaning="Reactance, per unit of `base_mva`. It may be negative.",
        ),
        Column("limit_mw", POSITIVE, nan, meaning="Most flow either way. If blank, no limit."),
        Column(
            "phase_shift_deg",
            ANY,
            0,
            meaning="A fixed phase shift. The flow is `base_mva` times (angle at `from_bus` - "
            "angle at `to_bus` - shift), over the reactance.",
        ),
        Column(
            "reverse_limit_mw",
            ANY,
            nan,
            rare=True,
            meaning="Most flow from `to_bus` to `from_bus`. If blank, `limit_mw`.",
        ),
        Column(
            "emergency_limit_mw",
            POSITIVE,
            nan,
            rare=True,
            meaning="Most flow after the loss of another line. If blank, the usual limits.",
        ),
        Column(
            "contingency",
            FLAG,
            1,
            rare=True,
            meaning="Its own loss must be withstood, under `--outages`.",
        ),
        Column(
            "circuits",
            Range("1 or more", 1),
            1,
            rare=True,
            meaning="How many equal circuits share its reactance and limits. An outage takes one. "
            "It may be fractional.",
        ),
    ),
    "links": (
        _NAME,
        Column("from_bus", meaning="The bus from which a positive flow comes."),
        Column("to_bus", meaning="The bus to which a positive flow goes."),
        Column("max_mw", ANY, meaning="Most flow, measured at `from_bus`."),
        Column(
            "min_mw",
            ANY,
            nan,
            meaning="Least flow. If blank, minus `max_mw`, or 0 for a link with losses.",
        ),
        Column("efficiency", FRACTION, 1, meaning="The part of the flow that arrives."),
        Column("cost", ANY, 0, rare=True, meaning="$/MWh of flow in either direction."),
        Column(
            "reverse_cost",
            ANY,
            nan,
            rare=True,
            meaning="$/MWh of flow from `to_bus` to `from_bus`. If blank, `cost` without its "
            "sign. The two costs must sum to 0 or more.",
        ),
    ),
    "buses": (
        _NAME,
        Column("zone", blank=nan, meaning="A group of buses that may have a floor for inertia."),
        Column("x", ANY, nan, meaning="Longitude, or any coordinate across the map."),
        Column("y", ANY, nan, meaning="Latitude, or any coordinate up the map."),
    ),
    "demand": (
        _NAME,
        _BUS,
        Column("max_mw", NOT_NEGATIVE, meaning="The most that it takes."),
        Column("value", ANY, meaning="What its first MW is worth, in $/MWh."),
        Column("slope", NOT_NEGATIVE, 0, meaning="By how much that worth falls with each MW."),
        Column(
            "energy_mwh",
            NOT_NEGATIVE,
            nan,
            meaning="What it must take over the horizon. If blank, that is free.",
        ),
        _OWNER,
        Column(
            "energy_min_mwh",
            NOT_NEGATIVE,
            nan,
            rare=True,
            meaning="The least that it takes over the horizon.",
        ),
        Column(
            "energy_max_mwh",
            NOT_NEGATIVE,
            nan,
            rare=True,
            meaning="The most that it takes over the horizon.",
        ),
    ),
    "responses": (
        _NAME,
        Column(
            "ramp_s",
            POSITIVE,
            meaning="Seconds over which it rises evenly to its full size, which it then holds.",
        ),
        Column("delay_s", NOT_NEGATIVE, 0, meaning="Seconds from the loss until it starts."),
        Column(
            "duration_h", NOT_NEGATIVE, 0.25, meaning="Hours for which storage must keep it up."
        ),
    ),
}
# Tables whose rows have no names, such as the points of a generator's curves.
POINT_TABLES: dict[str, tuple[Column, ...]] = {
    "cost_curves": (
        Column("generator", meaning="A generator's name."),
        Column("output_mw", ANY, meaning="Its output at this point."),
        Column("cost_per_h", ANY, meaning="Its whole running cost at that output, in $/h."),
    ),
    "startup_costs": (
        Column("generator", meaning="A generator's name."),
        Column(
            "offline_h",
            NOT_NEGATIVE,
            meaning="Hours off, at least. The first row also covers shorter times.",
        ),
        Column(
            "cost",
            NOT_NEGATIVE,
            meaning="$ for a start after that long. It may not fall as the hours grow.",
        ),
    ),
    "response_offers": (
        Column("agent", meaning="The seller's name."),
        Column("response", meaning="A name in `responses.csv`."),
        Column("max_mw", NOT_NEGATIVE, meaning="The most that it can hold."),
        Column("cost", NOT_NEGATIVE, 0, meaning="$/h per MW held."),
    ),
    "contracts": (
        Column("owner", meaning="The firm that holds it."),
        _BUS,
        Column("mw", ANY, meaning="The amount sold ahead, in every period."),
        Column("strike", ANY, meaning="The agreed price, in $/MWh."),
    ),
    "projects": (
        Column("unit", meaning="A generator, storage, demand or plug-in's unit. It is one copy."),
        Column(
            "annual_cost",
            NOT_NEGATIVE,
            meaning="$ a year for each copy in service: an annuity, or what closing would save.",
        ),
        Column("in_service", NOT_NEGATIVE, 0, meaning="The copies that are there today."),
        Column("most", NOT_NEGATIVE, 1, meaning="The most copies that there may be."),
    ),
    "day_weights": (
        Column("day", meaning="A day's number from 1, or the date of its first period."),
        Column("weight", NOT_NEGATIVE, meaning="How often it comes, beside the other days."),
    ),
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
    "generator_inertia": NOT_NEGATIVE,
}
# Tables with a column for each farm, whose rows are not the scenario's periods.
FARM_TABLES = {
    "wind_errors": ANY,
    "wind_past_forecasts": NOT_NEGATIVE,
    "wind_correlation": Range("between -1 and 1", -1, 1),
}
TABLES = (*UNIT_TABLES, *POINT_TABLES, *SERIES_TABLES, *FARM_TABLES)
TABLE_MEANINGS = {
    "generators": (
        "Units that may be switched on and off. Solar and hydro plants are generators with "
        "limits by period."
    ),
    "storage": "Batteries, pumped storage and reservoirs.",
    "wind": "Wind farms. Their forecasts are in `wind_power.csv`.",
    "lines": "AC lines and transformers. Without lines or links, the system has one price.",
    "links": "DC links, whose flow the operator chooses.",
    "buses": "Zones and places on the map, for any of the buses.",
    "demand": "Demand that answers prices, on top of `load.csv`.",
    "responses": "The frequency responses that the market buys.",
    "cost_curves": (
        "Points of a generator's running cost, in place of its cost columns, which must be 0. "
        "They are joined by straight lines that go on past the ends. The curve must be "
        "convex; a point that is too high by up to 0.1% of the largest cost is lowered."
    ),
    "startup_costs": (
        "A generator's start-up costs by time offline, in place of `startup_cost`, which must be 0."
    ),
    "response_offers": "Who sells which frequency response.",
    "contracts": (
        "Contracts for difference. The firm receives `mw` times (`strike` less the price of "
        "energy) an hour. This changes only what a false offer earns."
    ),
    "projects": (
        "What `invest` may build or close. Every other command clears the copies in service."
    ),
    "day_weights": "The days that stand for the year in `invest`, with weights on any scale.",
    "load": "A column for each bus with load, in MW. Its rows give the periods and their order.",
    "generator_min": "For any of the generators: MW, in place of `p_min_mw`.",
    "generator_max": (
        "For any of the generators: MW, in place of `p_max_mw`. This is how solar, hydro and "
        "outages are given."
    ),
    "generator_inertia": (
        "For any of the generators: MW·s while it is on, in place of `inertia_s` or `inertia_mws`. "
        "This is how a fleet is given as one row."
    ),
    "spinning_reserve": "One column, `requirement_mw`, in place of `spinning_reserve_mw`.",
    "wind_power": "For each farm: its forecast, in MW.",
    "wind_inertia": (
        "For each farm: its forecast inertia constant, in s. Without the file, 0. A farm with "
        "turbine data needs none."
    ),
    "wind_rotor_speed": "For any of the farms: rad/s, in place of `rotor_speed_rad_s`.",
    "wind_error_mean": "For any of the farms: MW, in place of the constant or fitted mean.",
    "wind_error_std": "For any of the farms: MW, in place of the constant or fitted deviation.",
    "wind_actual": "For each farm: what blew, in MW, for `replay --actual` and `settle`.",
    "generator_cost": "For any of the generators: $/MWh, in place of `linear_cost`.",
    "line_limit": (
        "For any of the lines: MW, in place of `limit_mw`. A limit of 0 holds the flow at "
        "zero, and does not take the line out."
    ),
    "link_min": "For any of the links: MW, in place of `min_mw`.",
    "link_max": "For any of the links: MW, in place of `max_mw`.",
    "storage_inflow": "For any storage: MW into the store, as for a reservoir. It may be spilt.",
    "storage_held": (
        "For any secure storage: MWh still held for its reserve shares from before the first "
        "period."
    ),
    "demand_max": "For any demand: MW, in place of `max_mw`.",
    "inertia_requirement": (
        "For `system` or any zones: floors in MW·s, beside what `[frequency]` asks for."
    ),
    "wind_errors": "For each farm: past errors, forecast less actual, in MW, in order of time.",
    "wind_past_forecasts": (
        "For each farm: the forecast behind each row of `wind_errors.csv`, with the same "
        "labels. `forecast_levels` needs it."
    ),
    "wind_correlation": (
        "The correlation matrix of the farms' errors, with a row for each farm, labelled with "
        "its name."
    ),
}
# The column that says what each row of a table is about.
KEYS = (
    dict.fromkeys(TABLES, "period")
    | dict.fromkeys(UNIT_TABLES, "name")
    | {table: columns[0].name for table, columns in POINT_TABLES.items()}
)
REQUIRED_TABLES = ("generators", "load")

# The table that lists each kind of agent.
AGENT_TABLES = {"generator": "generators", "storage": "storage", "wind": "wind", "demand": "demand"}


def copy_names(unit: str, count: int) -> list[str]:
    """The names of a project's copies. The first keeps the unit's name."""
    return [unit if number == 1 else f"{unit} ({number})" for number in range(1, count + 1)]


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
