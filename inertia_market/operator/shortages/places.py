"""Where a product is short, in words."""

from collections.abc import Sequence

import numpy as np

from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import OfferTerms
from inertia_market.numeric import Array, Mask
from inertia_market.products.listed import Places
from inertia_market.wording import listing, period_list, quantity

_MOST_PERIODS_SHOWN = 6


def how_much(labels: Sequence[str], amounts: Array, unit: str) -> str:
    """'50 MW in period 2', for amounts by period."""
    if np.count_nonzero(amounts) > _MOST_PERIODS_SHOWN:
        return f"up to {quantity(amounts.max())}{unit} in {period_list(labels, amounts > 0)}"
    return listing(
        f"{quantity(amounts[t])}{unit} in period {labels[t]}"
        for t in np.flatnonzero(amounts).tolist()
    )


def where_short(
    places: Places, labels: Sequence[str], amounts: Array, noise: float, unit: str
) -> str:
    """'50 MW in period 2, at bus 3', or nothing."""
    missed = np.atleast_2d(np.where(amounts > noise, amounts, 0))
    amount = how_much(labels, missed.sum(axis=0), unit)
    if not amount or len(places.names) == 1:
        return amount
    names = [places.names[at] for at in np.flatnonzero(missed.any(axis=1))]
    noun = ("at bus", "at buses") if places.kind == "bus" else ("in zone", "in zones")
    return f"{amount}, {noun[len(names) > 1]} {listing(names)}"


def links_into(market: MarketProblem, areas: Mask) -> str:
    """'link c', for those that join one of these synchronous areas to another; or nothing."""
    links = market.grid.links
    area_of = market.rules.area_of
    names = [
        name
        for name, start, end in zip(links.names, links.from_nodes, links.to_nodes, strict=True)
        if area_of[start] != area_of[end] and (areas[area_of[start]] or areas[area_of[end]])
    ]
    return f"link{'s' * (len(names) > 1)} {listing(names)}" if names else ""


def offers_in(market: MarketProblem, areas: Mask, kind: str) -> list[OfferTerms]:
    area_of = market.rules.area_of
    return [offer for offer in market.offers if offer.kind == kind and areas[area_of[offer.bus]]]
