"""A false offer, written into a scenario's tables as if it were the truth."""

import numpy as np

from inertia_market import Scenario
from inertia_market.scenarios.scenario import agent_kinds, tables_of

TABLES = {"generator": "generators", "storage": "storage", "wind": "wind", "demand": "demand"}
COSTS = [
    *("no_load_cost", "linear_cost", "quadratic_cost", "startup_cost", "shutdown_cost"),
    *("emissions_t_per_mwh", "discharge_cost", "charge_cost", "value", "slope"),
    *("reserve_cost", "inertia_cost"),
]


def typed_in(scenario, unit, lie):
    """For the whole day. Storage that withholds must have no inertia, nor set the requirement."""
    tables = {name: table.copy() for name, table in tables_of(scenario).items()}
    kind = agent_kinds(scenario)[unit]
    units = tables[TABLES[kind]] = tables[TABLES[kind]].astype(object)

    def scale(fraction, columns=(), series=(), **rows):
        for column in units.columns.intersection(columns):
            units.loc[unit, column] *= 1 + fraction
        for name in series:
            if unit in tables[name]:
                tables[name][unit] = tables[name][unit] * (1 + fraction)
        for name, column in rows.items():
            table = tables[name]
            table[column] = table[column] * (1 + fraction * (table.iloc[:, 0] == unit))

    if kind == "generator" and unit not in tables["generator_max"] and lie.withhold:
        tables["generator_max"][unit] = float(units.loc[unit, "p_max_mw"])
    priced = {"cost_curves": "cost_per_h", "startup_costs": "cost", "response_offers": "cost"}
    scale(lie.markup, COSTS, ["generator_cost"], **priced)
    limits = ["generator_max", "wind_power", "demand_max"]
    ratings = ["discharge_max_mw", "charge_max_mw", "max_mw"]
    scale(-lie.withhold, ratings, limits, response_offers="max_mw")
    scale(lie.inertia, ["inertia_s", "inertia_mws", "inertia_max_s"], ["wind_inertia"])
    scale(lie.forecast, series=["wind_power"])
    scale(lie.error, ["error_std_mw"], ["wind_error_std"])
    if lie.error and unit in tables["wind_errors"]:
        raise NotImplementedError("a history gives the deviation")
    if lie.self_commit:
        units.loc[unit, "must_run"] = True
    for product, amount in lie.add.items():
        offers = tables["response_offers"]
        if product in ("reserve", "inertia"):
            units.loc[unit, f"{product}_cost"] += amount
        elif product != "energy":
            offers["cost"] += amount * ((offers["agent"] == unit) & (offers["response"] == product))
        else:
            signs = {"linear_cost": 1, "discharge_cost": 1, "charge_cost": -1, "value": 1}
            for column in units.columns.intersection(list(signs)):
                units.loc[unit, column] += signs[column] * amount
            if unit in tables["generator_cost"]:
                tables["generator_cost"][unit] += amount
            curves = tables["cost_curves"]
            if (curved := curves["generator"] == unit).any():
                units.loc[unit, "linear_cost"] -= amount
                curves["cost_per_h"] += np.where(curved, amount * curves["output_mw"], 0)
    return Scenario(**tables, settings=scenario.settings.as_given())
