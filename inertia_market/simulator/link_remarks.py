"""Warnings of links that burn power in a loop, or whose cost no price pays."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from inertia_market.audit.market_results import MarketResults
from inertia_market.numeric import Indices
from inertia_market.scenarios.network import link_costs, nodes_of
from inertia_market.scenarios.scenario import Scenario
from inertia_market.wording import dollars, listing, period_list

# A flow below this fraction of the period's largest flow is the solver's rounding.
_IDLE = 1e-6
_IDLE_MW = 1e-9
# A loss below this fraction of a link's cost comes from the rounding of prices.
_LOSS_TOLERANCE = 1e-4


def link_warnings(scenario: Scenario, market_results: MarketResults) -> list[str]:
    if scenario.links.empty:
        return []
    return [
        *loop_warnings(scenario, market_results.flows),
        *_loss_warnings(scenario, market_results),
    ]


def _loss_warnings(scenario: Scenario, market_results: MarketResults) -> Iterator[str]:
    links = scenario.links
    hours = scenario.settings.period_hours
    sent = market_results.flows[links.index].to_numpy(float)
    forward, backward = link_costs(scenario)
    start, end = (
        market_results.energy_price[links[c]].to_numpy(float) for c in ("from_bus", "to_bus")
    )
    rent = hours * (sent * (links["efficiency"].to_numpy() * end - start)).sum(axis=0)
    cost = hours * np.maximum(forward * sent, -backward * sent).sum(axis=0)
    if (losing := (cost > 0) & (cost - rent > _LOSS_TOLERANCE * cost + 0.005)).any():
        yield (
            f"At these prices the congestion rent of {listing(links.index[losing])} is "
            f"{dollars((cost - rent)[losing].sum())} short of the cost of the flow. The operator "
            "bears that, so it is not in what consumers pay."
        )


def loop_warnings(scenario: Scenario, flows: pd.DataFrame) -> Iterator[str]:
    links = scenario.links
    labels = list(scenario.load.index)
    is_lossy = links["efficiency"].to_numpy() < 1
    if not is_lossy.any():
        return
    loops = _loops(scenario, flows)[:, : len(links)]
    periods_of: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for t, loop_of in enumerate(loops):
        for loop in np.unique(loop_of[is_lossy & (loop_of >= 0)]):
            periods_of[tuple(links.index[loop_of == loop])].append(t)
    for names, periods in periods_of.items():
        subject = f"Links {listing(names, 20)} carry" if names[1:] else f"Link {names[0]} carries"
        is_cable = len(names) == 2 and (
            links.loc[list(names), "from_bus"].tolist()
            == links.loc[list(names[::-1]), "to_bus"].tolist()
        )
        yield (
            f"{subject} power {'both ways at once' if is_cable else 'round a loop'} in "
            f"{period_list(labels, np.isin(range(len(labels)), periods))}, and some is lost on the "
            "way. The model allows it, and it pays where energy is worth wasting; real links may "
            "not be able to."
        )


def _loops(scenario: Scenario, flows: pd.DataFrame) -> Indices:
    """By period, for each link and then each line: the number of the loop it is on, or -1."""
    ends = pd.concat([table[["from_bus", "to_bus"]] for table in (scenario.links, scenario.lines)])
    nodes = pd.Index(nodes_of(scenario))
    sent = flows[ends.index].to_numpy(dtype=float)
    # One graph holds every period, each with nodes of its own.
    first = len(nodes) * np.arange(len(sent))[:, None]
    count = len(nodes) * len(sent)
    start, end = (first + nodes.get_indexer(ends[column]) for column in ends)
    source, sink = np.where(sent > 0, start, end), np.where(sent > 0, end, start)
    busy = np.abs(sent) > _IDLE * np.abs(sent).max(axis=1, keepdims=True) + _IDLE_MW
    graph = sparse.coo_array((np.ones(busy.sum()), (source[busy], sink[busy])), (count, count))
    _, part = connected_components(graph, connection="strong")
    return np.where(busy & (part[source] == part[sink]), part[source], -1)
