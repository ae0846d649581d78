"""The balances and the network."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from inertia_market.audit.context import AuditContext, outside
from inertia_market.audit.market_results import MarketResults
from inertia_market.numeric import Array
from inertia_market.scenarios import topology
from inertia_market.scenarios.network import (
    is_networked,
    line_limits,
    link_ranges,
    nodal_load,
    node_at,
    nodes_of,
)
from inertia_market.scenarios.scenario import (
    Scenario,
    agent_buses,
)


def audit_network(context: AuditContext) -> None:
    scenario = context.scenario
    lines = context.scenario.lines
    links = context.scenario.links
    surplus = _injections(scenario, context.market_results)
    size = max(np.abs(scenario.load.to_numpy()).sum(axis=1).max(), np.abs(surplus).max(), 1)
    nodes = pd.Index(nodes_of(scenario))
    places = [f"Bus {bus}" for bus in nodes] if is_networked(scenario) else ["The system"]
    if not links.empty:
        sent = context.market_results.flows[links.index].to_numpy()
        names = [f"Link {n}" for n in links.index]
        context.at_most_zero(
            names, outside(sent, *link_ranges(scenario)), size, "the flow is out of range", "MW"
        )
        np.add.at(surplus.T, nodes.get_indexer(links["from_bus"]), -sent.T)
        np.add.at(
            surplus.T, nodes.get_indexer(links["to_bus"]), (sent * links["efficiency"].to_numpy()).T
        )
    if not lines.empty:
        names = [f"Line {name}" for name in lines.index]
        flows = context.market_results.flows[lines.index].to_numpy()
        incidence = _incidence(lines)
        surplus[:, nodes.get_indexer(topology.nodes(lines))] -= flows @ incidence
        forward, backward = line_limits(scenario)
        excess = outside(flows, -backward, forward)
        context.at_most_zero(names, excess, size, "the flow is above limit_mw", "MW")
        # Angle differences must sum to zero round every loop. Fit angles, and see what is left.
        reactance = lines["reactance_pu"].to_numpy()
        weight = reactance**-2.0
        flows = flows - driven_flows(scenario)
        fitted = _angle_differences(lines, weight, (flows * reactance * weight) @ incidence)
        fault = "the flow differs from what the reactances give"
        context.at_most_zero(names, np.abs(flows - fitted / reactance), size, fault, "MW")
    context.at_most_zero(places, -surplus, size, "energy is short of the load", "MW")
    context.at_most_zero(places, surplus, size, "energy is in excess of the load", "MW")


def power_flow(scenario: Scenario, market_results: MarketResults) -> pd.DataFrame:
    """The flows that the awards cause. Each island's first bus takes up any imbalance."""
    lines = scenario.lines
    driven = driven_flows(scenario)
    flows = driven + flows_from(
        lines, _injections(scenario, market_results) - driven @ _incidence(lines)
    )
    return pd.DataFrame(flows, scenario.load.index, list(lines.index))


def driven_flows(scenario: Scenario) -> Array:
    """The MW on each line, if both its ends had the same angle."""
    shift = np.deg2rad(scenario.lines["phase_shift_deg"].to_numpy(dtype=float))
    return np.asarray(-scenario.settings.base_mva * shift / scenario.lines["reactance_pu"])


def flows_from(lines: pd.DataFrame, injections: Array) -> Array:
    """A row of flows for each row of injections at the nodes."""
    susceptance = 1 / lines["reactance_pu"].to_numpy()
    return np.asarray(susceptance * _angle_differences(lines, susceptance, injections))


def _injections(scenario: Scenario, market_results: MarketResults) -> Array:
    """Supply less load, by period and node."""
    buses = pd.Series(agent_buses(scenario))
    nodes = pd.Index(nodes_of(scenario)).get_indexer(node_at(scenario, buses))
    net = -nodal_load(scenario)
    np.add.at(net.T, nodes, market_results.awarded("energy_mw", buses.index).to_numpy().T)
    return net


def _incidence(lines: pd.DataFrame) -> sparse.csc_array:
    """Lines × nodes: +1 where a line starts and -1 where it ends."""
    nodes = pd.Index(topology.nodes(lines))
    identity = sparse.eye_array(len(nodes), format="csr")
    starts, ends = (identity[nodes.get_indexer(lines[end])] for end in ("from_bus", "to_bus"))
    return sparse.csc_array(starts - ends)


def _angle_differences(lines: pd.DataFrame, weight: Array, injections: Array) -> Array:
    """Across each line, for the angles θ with Aᵀ·diag(weight)·A·θ = injections."""
    references = [island[0] for island in topology.islands(lines)]
    floating = ~np.isin(topology.nodes(lines), references)
    incidence = _incidence(lines)[:, floating]
    factors = splu(sparse.csc_array(incidence.T @ sparse.diags_array(weight) @ incidence))
    return np.asarray((incidence @ factors.solve(injections[:, floating].T)).T)
