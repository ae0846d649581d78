"""Dividing a scenario into what each party knows: public rules, the grid, and private data."""

import numpy as np

from inertia_market.operator.network import Grid
from inertia_market.resources.distributions import (
    Chebyshev,
    Distribution,
    Empirical,
    Normal,
    StudentT,
    WindError,
)
from inertia_market.resources.messages import Offer
from inertia_market.resources.rules import CASES, FORMULATIONS, MarketRules
from inertia_market.scenarios import topology
from inertia_market.scenarios.columns import AGENT_TABLES
from inertia_market.scenarios.inertia import forecast_inertia, inertia_requirement
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Frequency, Options
from inertia_market.scenarios.uncertainty import FarmErrors, wind_errors


def public_rules(
    scenario: Scenario, options: Options, errors: FarmErrors | None = None
) -> MarketRules:
    """`errors` replaces the scenario's own, as when a farm misstates them."""
    settings, errors = scenario.settings, errors or wind_errors(scenario)
    frequency = settings.frequency or Frequency(min_inertia_s=0)
    return MarketRules(
        periods=tuple(scenario.load.index),
        period_hours=settings.period_hours,
        case=CASES[options.case],
        formulation=FORMULATIONS[options.formulation],
        error=WindError(errors.system_mean, errors.system_std, _distribution(scenario, errors)),
        inertia_requirement=np.full(len(scenario.load), inertia_requirement(scenario)),
        relative_rocof=frequency.max_rocof_hz_per_s / frequency.nominal_hz,
        relative_deviation=frequency.max_deviation_hz / frequency.nominal_hz,
        storage_fixed_inertia_s=settings.market.storage_fixed_inertia_s,
    )


def _distribution(scenario: Scenario, errors: FarmErrors) -> Distribution:
    uncertainty = scenario.settings.uncertainty
    if uncertainty.distribution == "empirical":
        return Empirical([errors.standardised_history(t) for t in range(len(scenario.load))])
    if uncertainty.distribution == "student-t":
        return StudentT(uncertainty.degrees_of_freedom)
    return Chebyshev() if uncertainty.distribution == "chebyshev" else Normal()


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
    units, inertia = [], forecast_inertia(scenario)
    risks = dict.fromkeys(("risk", "charge_risk"), scenario.settings.risk)
    for kind, table in AGENT_TABLES.items():
        for name, terms in getattr(scenario, table).fillna(risks).to_dict("index").items():
            bus, _, _ = terms.pop("bus"), terms.pop("owner"), terms.pop("technology", "")
            terms |= {"available": 1.0, "must_run": 0.0, "error_scale": 1.0}
            if kind == "wind":
                terms["forecast_mw"] = scenario.wind_power[name].to_numpy()
                terms["forecast_inertia_s"] = inertia[name].to_numpy()
            units.append(Offer(name, kind, topology.SYSTEM if scenario.lines.empty else bus, terms))
    return units
