"""The products and the groups of agents that a figure shows, and their colours."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, cycle

import pandas as pd

from inertia_market.errors import InputError
from inertia_market.products.listed import Listed
from inertia_market.products.register import products_of
from inertia_market.report.figures import look
from inertia_market.report.figures.runs import Cleared
from inertia_market.wording import suggestion

_KIND_NAMES = {"generator": "Generators", "load": "Load shed"}
# The part of the total that named groups must hold to be worth naming.
_LEAST_NAMED = 0.2
_ZERO_TOLERANCE = 1e-7


def products_in(results: Iterable[Cleared]) -> dict[str, Listed]:
    return {
        name: listed for result in results for name, listed in products_of(result.scenario).items()
    }


def product_among(products: dict[str, Listed], name: str) -> Listed:
    if name not in products:
        raise InputError(f"No product is called '{name}' here. {suggestion(str(name), products)}")
    return products[name]


def product_colours(products: Iterable[str]) -> dict[str, str]:
    """A colour for each of a market's products. Only energy's, the first, is never reused."""
    first, *others = look.PRODUCT_COLOURS
    return dict(zip(products, chain([first], cycle(others)), strict=False))


def kind_name(kind: str) -> str:
    return _KIND_NAMES.get(kind) or look.capital(kind.replace("_", " "))


def kind_colours(results: Iterable[Cleared]) -> dict[str, Sequence[str]]:
    """The colours of each kind of agent present. A plug-in's technology has one colour."""
    kinds = dict.fromkeys(kind for result in results for kind in result.agents["kind"])
    spare = cycle(look.OTHER_KINDS)
    return {kind: look.KIND_COLOURS.get(kind) or [next(spare)] for kind in kinds}


def technologies(results: Iterable[Cleared]) -> dict[str, str]:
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
    groups = {}
    first = 1
    for _, band in ranked.groupby(bands):
        groups[f"Rank {first} to {first + len(band) - 1}"] = list(band.index)
        first += len(band)
    return groups


def agent_groups(runs: Sequence[Cleared]) -> Iterator[tuple[str, list[str], str]]:
    """Each group's label, agents and colour, which are the same in every panel and product."""
    dispatch = pd.concat(result.dispatch for result in runs)
    sold = dispatch[[listed.column for listed in products_in(runs).values() if listed.column]].abs()
    shares = (sold / sold.sum().clip(lower=_ZERO_TOLERANCE)).sum(axis=1)
    sizes = shares.groupby(dispatch["agent"].to_numpy(), sort=False).sum()
    kinds = {name: kind for r in runs for name, kind in r.agents["kind"].items()}
    for kind, colours in kind_colours(runs).items():
        kind_sizes = sizes[[name for name in sizes.index if kinds[name] == kind]]
        if len(kind_sizes) <= len(colours) and kind != "load":
            groups = {name: [name] for name in kind_sizes.index}  # idle agents get colours too
        elif kind == "generator":
            groups = grouped(
                kind_sizes[kind_sizes > _ZERO_TOLERANCE], technologies(runs), len(colours)
            )
        else:
            groups = {kind_name(kind): list(kind_sizes.index)}
        for (label, agents), colour in zip(groups.items(), colours, strict=False):
            yield label, agents, colour
