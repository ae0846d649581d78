"""Which buses there are, and which are connected."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

# The one node of a market with no lines.
SYSTEM = "system"


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Bus 2 before bus 10, whatever the order of the rows that name them."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name))


def nodes(lines: pd.DataFrame) -> list[str]:
    """The places that have an energy price."""
    return in_natural_order({*lines["from_bus"], *lines["to_bus"]}) or [SYSTEM]


def islands(lines: pd.DataFrame | Mapping[str, Iterable[str]]) -> list[list[str]]:
    """The connected groups of buses, largest first."""
    import networkx as nx  # slow to import, and not needed to read a market with no lines

    graph = nx.Graph(list(zip(lines["from_bus"], lines["to_bus"], strict=True)))
    groups = [in_natural_order(group) for group in nx.connected_components(graph)]
    return sorted(groups, key=lambda group: (-len(group), group)) or [[SYSTEM]]
