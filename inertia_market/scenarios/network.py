"""A scenario's nodes, synchronous areas and zones, and the limits of its lines and links."""

from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from inertia_market.numeric import Array, Indices, Mask
from inertia_market.scenarios import topology
from inertia_market.scenarios.scenario import Scenario, by_period


def is_networked(scenario: Scenario) -> bool:
    """Without lines or links, every bus is part of one node."""
    return not (scenario.lines.empty and scenario.links.empty)


def nodes_of(scenario: Scenario) -> list[str]:
    if not is_networked(scenario):
        return [topology.SYSTEM]
    return topology.nodes(scenario.lines, scenario.links)


def node_at(scenario: Scenario, buses: Iterable[str]) -> list[str]:
    return list(buses) if is_networked(scenario) else [topology.SYSTEM for _ in buses]


def areas_of(scenario: Scenario) -> list[list[str]]:
    """The nodes of each synchronous area. With no links there is one, whatever its islands."""
    if scenario.links.empty:
        return [nodes_of(scenario)]
    return topology.islands(scenario.lines, scenario.links)


def area_at(scenario: Scenario, buses: Collection[str]) -> Indices:
    """The number of each bus's synchronous area."""
    if scenario.links.empty:
        return np.zeros(len(buses), dtype=np.intp)
    number = {node: at for at, area in enumerate(areas_of(scenario)) for node in area}
    return np.array([number[node] for node in node_at(scenario, buses)], dtype=np.intp)


def area_names(scenario: Scenario) -> list[str]:
    """An area goes by the zone that it coincides with, or else by its first bus."""
    areas = areas_of(scenario)
    if len(areas) == 1:
        return [topology.SYSTEM]
    zones = {
        frozenset(buses): zone for zone, buses in scenario.buses.groupby("zone").groups.items()
    }
    return [zones.get(frozenset(area)) or area[0] for area in areas]


def nodal_load(scenario: Scenario) -> Array:
    """In MW, by period and node."""
    load = scenario.load
    if not is_networked(scenario):
        return np.asarray(load.sum(axis=1).to_numpy()[:, None])
    return np.asarray(load.reindex(columns=nodes_of(scenario), fill_value=0.0), dtype=float)


def line_limits(scenario: Scenario, emergency: bool = False) -> tuple[Array, Array]:
    """The most that may flow forwards and backwards, by period and line; infinite if unlimited."""
    lines = scenario.lines
    forward = by_period(scenario.line_limit, lines["limit_mw"].fillna(np.inf)).to_numpy()
    reverse = lines["reverse_limit_mw"].to_numpy(dtype=float)
    backward = np.where(np.isnan(reverse), forward, reverse)
    if not emergency:
        return forward, backward
    brief = lines["emergency_limit_mw"].to_numpy(dtype=float)
    return np.where(np.isnan(brief), forward, brief), np.where(np.isnan(brief), backward, brief)


def link_ranges(scenario: Scenario) -> tuple[Array, Array]:
    """The least and the most flow, by period and link. One with losses runs one way."""
    links = scenario.links
    most = by_period(scenario.link_max, links["max_mw"]).to_numpy()
    least = by_period(scenario.link_min, links["min_mw"]).to_numpy()
    return np.where(np.isnan(least), np.where(links["efficiency"] < 1, 0, -most), least), most


def link_costs(scenario: Scenario) -> tuple[Array, Array]:
    """Each link's cost of a MWh sent forwards, and of one sent backwards.

    A link that is paid to run forwards pays as much to run backwards, unless it says otherwise.
    Paid both ways, it would earn by sending power round in a circle.
    """
    forward, backward = (scenario.links[c].to_numpy(dtype=float) for c in ("cost", "reverse_cost"))
    return forward, np.where(np.isnan(backward), np.abs(forward), backward)


def splitting_lines(lines: pd.DataFrame) -> Mask:
    """The lines whose loss would split the network."""
    import networkx as nx  # slow to import

    ends = list(zip(lines["from_bus"], lines["to_bus"], strict=True))
    circuits = Counter(map(frozenset, ends))
    bridges = {pair for pair in map(frozenset, nx.bridges(nx.Graph(ends))) if circuits[pair] == 1}
    alone = np.array([frozenset(pair) in bridges for pair in ends], dtype=bool)
    return np.asarray(alone & (lines["circuits"].to_numpy(dtype=float) == 1))


def contingencies(scenario: Scenario) -> Mask:
    """The lines whose loss the schedule must withstand."""
    lines = scenario.lines
    if not scenario.settings.security.outages:
        return np.zeros(len(lines), dtype=bool)
    return np.asarray(lines["contingency"].to_numpy(dtype=bool) & ~splitting_lines(lines))
