"""A result's tables as one xarray Dataset, made only of what netCDF can hold."""

import json
from datetime import UTC, timedelta
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.currency import currency, in_currency
from inertia_market.errors import InputError
from inertia_market.products.listed import Listed
from inertia_market.products.register import products_of
from inertia_market.scenarios.network import nodal_load
from inertia_market.scenarios.scenario import Scenario, agent_buses, units_of
from inertia_market.tables.stamps import time_stamps

# Its dimensions, values and attributes.
Variable = tuple[tuple[str, ...], Any, dict[str, str]]

_HOUR = timedelta(hours=1)
_UNIT_BY_ENDING = {"mw": "MW", "mwh": "MWh", "mws": "MW·s", "s": "s", "h": "h", "share": "1"}
_HEADLINE = ("scenario", "case", "formulation", "pricing", "status", "total_cost")


def to_xarray(result: Any) -> Any:
    """`result` is a Result, or a rolling run, which has the same tables."""
    try:
        import xarray
    except ImportError:
        raise InputError(
            "to_xarray needs xarray. Install it: pip install 'inertia-market[xarray]'"
        ) from None
    scenario, summary = result.scenario, result.summary
    products = products_of(scenario)
    coordinates = _period_coordinates(scenario) | _agent_coordinates(scenario, result.agents)
    variables: dict[str, Variable] = {}

    def add(name: str, table: pd.DataFrame | None, across: str, unit: str) -> None:
        if table is None or table.columns.empty:
            return
        labels = coordinates.setdefault(across, ((across,), _texts(table.columns), {}))[1]
        values = table.loc[scenario.load.index, labels.tolist()].to_numpy()
        variables[name] = (("period", across), values, {"units": unit} if unit else {})

    buses = result.energy_price.columns
    add("energy_price", result.energy_price, "bus", in_currency("$/MWh"))
    add("load_mw", pd.DataFrame(nodal_load(scenario), scenario.load.index, buses), "bus", "MW")
    for column, prices in result.service_prices.items():
        unit = products[column.removesuffix("_price")].price_unit
        variables[column] = (("period",), prices.to_numpy(dtype=float), {"units": unit})
    for name, prices in result.local_prices.items():
        across = _place_dimension(products[name], prices, coordinates)
        add(f"local_{name}_price", prices, across, products[name].price_unit)
    add("commitment", result.commitment.astype("int8"), "generator", "1")
    add("commitment_price", result.commitment_price, "generator", in_currency("$/h"))
    add("flows", result.flows, "line", "MW")
    awards = result.dispatch.astype({"period": str}).set_index(["period", "agent"])
    money = result.agents.drop(columns="kind").select_dtypes("number")
    variables |= {
        c: (("agent",), money[c].to_numpy(dtype=float), {"units": currency()}) for c in money
    }
    for column in awards.select_dtypes("number"):
        # A plug-in may give its decision any name, such as "cost".
        is_taken = column in {*variables, *coordinates}
        unit = _UNIT_BY_ENDING.get(column.rpartition("_")[2], "")
        add("dispatch_" * is_taken + column, awards[column].unstack(), "agent", unit)
    attributes = {key: summary[key] for key in _HEADLINE}
    attributes |= {"period_hours": scenario.settings.period_hours, "summary": json.dumps(summary)}
    if scenario.settings.time_zone:
        attributes["local_time_zone"] = scenario.settings.time_zone
    # In netCDF a slash parts the names of groups.
    writable = {name.replace("/", "_"): variable for name, variable in variables.items()}
    return xarray.Dataset(writable, coordinates, attributes).copy(deep=True)


def _place_dimension(product: Listed, prices: pd.DataFrame, known: dict[str, Variable]) -> str:
    """Products share the dimension `zone` as long as they have the same zones."""
    kind = product.places.kind
    if kind in known and set(known[kind][1]) != set(prices.columns):
        return f"{product.name}_{kind}"
    return kind


def _texts(labels: Any) -> Any:
    return np.array(list(labels), dtype=str)


def _agent_coordinates(scenario: Scenario, agents: pd.DataFrame) -> dict[str, Variable]:
    buses = agent_buses(scenario)
    owners = {n: o for table in units_of(scenario).values() for n, o in table["owner"].items()}
    labels = {
        "agent": agents.index,
        "kind": agents["kind"],
        "agent_bus": [buses[name] for name in agents.index],
        "owner": [owners.get(name) or name for name in agents.index],
    }
    return {name: (("agent",), _texts(texts), {}) for name, texts in labels.items()}


def _period_coordinates(scenario: Scenario) -> dict[str, Variable]:
    """netCDF's times have no zone, so stamps with one become UTC, and their offsets are kept."""
    labels: Variable = (("period",), _texts(scenario.load.index), {})
    stamps = time_stamps(scenario.load.index.tolist(), scenario.settings.period_hours)
    if stamps is None or len(set(stamps)) < len(stamps):
        return {"period": labels}
    coordinates = {"period_label": labels}
    zone = {}
    if stamps[0].tzinfo is not None:
        offsets = [(stamp.utcoffset() or timedelta()) / _HOUR for stamp in stamps]
        coordinates["utc_offset_h"] = (("period",), np.array(offsets), {})
        stamps = [stamp.astimezone(UTC).replace(tzinfo=None) for stamp in stamps]
        zone = {"time_zone": "UTC"}
    return {"period": (("period",), np.array(stamps, dtype="datetime64[ns]"), zone)} | coordinates
