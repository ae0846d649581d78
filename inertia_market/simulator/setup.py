"""Dividing a scenario into what each party knows: public rules, the grid, and private data."""

import numpy as np

from inertia_market.operator.network import Grid
from inertia_market.resources.messages import Offer
from inertia_market.resources.rules import CASES, FORMULATIONS, MarketRules, NormalError
from inertia_market.scenarios import topology
from inertia_market.scenarios.columns import AGENT_TABLES
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Frequency, Options


def public_rules(scenario: Scenario, options: Options) -> MarketRules:
    settings, wind = scenario.settings, scenario.wind
    frequency = settings.frequency or Frequency(min_inertia_s=0)
    periods = len(scenario.load)
    system_rating = (
        scenario.generators["p_max_mw"].sum()
        + scenario.storage["discharge_max_mw"].sum()
        + wind["p_max_mw"].sum()
    )
    return MarketRules(
        periods=tuple(scenario.load.index),
        period_hours=settings.period_hours,
        case=CASES[options.case],
        formulation=FORMULATIONS[options.formulation],
        error=NormalError(
            mean=np.full(periods, wind["error_mean_mw"].sum()),
            std=np.full(periods, np.linalg.norm(wind["error_std_mw"])),
        ),
        inertia_requirement=np.full(periods, frequency.min_inertia_s * system_rating),
        relative_rocof=frequency.max_rocof_hz_per_s / frequency.nominal_hz,
        relative_deviation=frequency.max_deviation_hz / frequency.nominal_hz,
        storage_fixed_inertia_s=settings.market.storage_fixed_inertia_s,
    )


def grid_of(scenario: Scenario) -> Grid:
    lines, load = scenario.lines.sort_index(), scenario.load
    nodes = topology.nodes(lines)
    by_node = load.sum(axis=1).to_frame() if lines.empty else load.reindex(columns=nodes)
    return Grid(
        nodes=tuple(nodes),
        references=tuple(island[0] for island in topology.islands(lines)),
        load=by_node.fillna(0.0).to_numpy().T,
        lines=tuple(lines.index),
        from_nodes=tuple(lines["from_bus"]),
        to_nodes=tuple(lines["to_bus"]),
        reactance=lines["reactance_pu"].to_numpy(),
        limit=lines["limit_mw"].fillna(np.inf).to_numpy(),
    )


def private_data(scenario: Scenario) -> list[Offer]:
    """Each agent's true limits and costs, in the form of the offer it would make honestly."""
    units = []
    risks = dict.fromkeys(("risk", "charge_risk"), scenario.settings.risk)
    for kind, table in AGENT_TABLES.items():
        for name, terms in getattr(scenario, table).fillna(risks).to_dict("index").items():
            bus = terms.pop("bus")
            if kind == "wind":
                terms["forecast_mw"] = scenario.wind_power[name].to_numpy()
                terms["forecast_inertia_s"] = scenario.wind_inertia[name].to_numpy()
            units.append(Offer(name, kind, topology.SYSTEM if scenario.lines.empty else bus, terms))
    return units
