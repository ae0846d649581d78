"""Few enough groups of agents for a figure to stay legible, however many agents there are."""

from collections.abc import Iterable

import pandas as pd

from inertia_market.report.figures import look
from inertia_market.simulator.result import Result

KIND_NAMES = {"generator": "Generators", "storage": "Storage", "wind": "Wind", "load": "Load shed"}
# Each kind keeps to its own family of colours. Indigo and wine are from Paul Tol's safe scheme.
KIND_COLOURS = {
    "generator": (look.BLUE, look.SKY, "#332288", look.PURPLE, "#882255", look.GREY),
    "storage": (look.ORANGE, look.VERMILION),
    "wind": (look.GREEN, "#A5DEC8"),
    "load": (look.YELLOW,),
}
# The part of the total that named groups must hold to be worth naming.
_LEAST_NAMED = 0.2


def technologies(results: Iterable[Result]) -> dict[str, str]:
    columns = (result.scenario.generators["technology"] for result in results)
    return {name: label for column in columns for name, label in column.items() if label}


def grouped(sizes: pd.Series, technology: dict[str, str], most: int) -> dict[str, list[str]]:
    """At most `most` groups of the agents in `sizes`, each under its label.

    Agents are named if they fit. If not they go by technology, and the smallest share a group.
    Where that group would dwarf the rest, they go by rank instead.
    """
    if len(sizes) <= most:
        return {name: [name] for name in sizes.index}
    labels = pd.Series({name: technology.get(name, name) for name in sizes.index})
    ranked = sizes.groupby(labels).sum().sort_values(ascending=False, kind="stable").index
    kept = ranked if len(ranked) <= most else ranked[: most - 1]
    if sizes[labels.isin(kept)].sum() < _LEAST_NAMED * sizes.sum():
        return _by_rank(sizes, most)
    groups = {label: list(labels.index[labels == label]) for label in kept}
    if others := list(labels.index[~labels.isin(kept)]):
        groups[f"{len(others)} others"] = others
    return groups


def _by_rank(sizes: pd.Series, most: int) -> dict[str, list[str]]:
    """Bands of about the same total, from the largest agents down."""
    ranked = sizes.sort_values(ascending=False, kind="stable")
    bands = (most * (ranked.cumsum() - ranked) // ranked.sum()).clip(upper=most - 1)
    groups, first = {}, 1
    for _, band in ranked.groupby(bands):
        groups[f"Rank {first} to {first + len(band) - 1}"] = list(band.index)
        first += len(band)
    return groups
