"""Figures that are right, but from which a reader could draw the wrong conclusion."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from inertia_market.audit.market_results import MarketResults
from inertia_market.formulation.rules import CASES
from inertia_market.numeric import Array
from inertia_market.products.register import products_of
from inertia_market.scenarios.scenario import Scenario, agent_buses, output_limits
from inertia_market.simulator.summaries import CostProof
from inertia_market.wording import dollars, listing, period_list

_ROUNDING = 1e-6


def caveats(
    scenario: Scenario,
    market_results: MarketResults,
    case: int,
    proof: CostProof,
    profits: pd.Series,
) -> dict[str, str]:
    """The caveats that apply, keyed by the figures beside which each is shown."""
    found = {
        "inertia_price": inertia_price_caveat(scenario, market_results, case, profits),
        "profits": profit_caveat(proof, profits),
    }
    return {figures: sentence for figures, sentence in found.items() if sentence}


def profit_caveat(proof: CostProof, profits: pd.Series) -> str | None:
    """A sentence, if the cost that the search left unproven is as large as an agent's profit."""
    if proof["lower_bound"] is None:
        return None
    unproven = proof["total_cost"] - proof["lower_bound"]
    sizes = profits.abs()
    doubtful = profits[(sizes > proof["tolerance"]) & (sizes <= unproven)].sort_values()
    if doubtful.empty:
        return None
    return (
        f"{dollars(unproven)} of the cost is unproven, which is more than the profit or loss of "
        f"{listing(doubtful.index, 3)}. Another schedule within the gap could change who loses "
        "money. Lower --gap before drawing conclusions about single agents."
    )


def inertia_price_caveat(
    scenario: Scenario, market_results: MarketResults, case: int, profits: pd.Series
) -> str | None:
    """A sentence, if units needed only for inertia run at a loss while its price χ is 0."""
    product = products_of(scenario)["inertia"]
    units = scenario.generators
    if not product.is_bought or product.tariff is not None:
        return None
    place = {name: product.places.of_bus.get(bus, 0) for name, bus in agent_buses(scenario).items()}
    at = np.array([place[name] for name in units.index])
    prices = market_results.local_prices.get(
        "inertia", market_results.service_prices[["inertia_price"]]
    )
    inertia, output = (market_results.awarded(c, units.index) for c in ("inertia_mws", "energy_mw"))
    headroom = market_results.commitment[units.index] * output_limits(scenario)[1] - output
    others_headroom = headroom.rsub(headroom.sum(axis=1), axis=0)
    for_inertia = (
        (inertia > _inertia_to_spare(scenario, market_results, case, place)[at].T * (1 + _ROUNDING))
        & (inertia > 0)
        & (output <= others_headroom)
        & (prices.to_numpy()[:, at] == 0)
        & ((profits[units.index] < 0) & ~units["must_run"].astype(bool))
    )
    if (names := units.index[for_inertia.any()]).empty:
        return None
    return (
        f"{listing(names, 4)} run{'s' * (len(names) == 1)} at a loss to provide inertia, yet "
        f"the price of inertia is 0 in "
        f"{period_list(list(scenario.load.index), for_inertia.any(axis=1))}. A whole unit "
        "gives more than is lacking, so what inertia earns is decided by the pricing rule: "
        "see compare --by pricing."
    )


def _inertia_to_spare(
    scenario: Scenario, market_results: MarketResults, case: int, place: Mapping[str, int]
) -> Array:
    """By place and period: the MW·s that could go, if storage made up for it as far as it can."""
    product = products_of(scenario)["inertia"]
    limits = scenario.settings.frequency_limits
    per_mw = limits.nominal_hz / (2 * limits.max_rocof_hz_per_s)
    held = market_results.awarded("inertia_mws", pd.Index(list(place)))
    stores = scenario.storage
    if CASES[case].storage_inertia == "optimised" and len(stores):
        room = np.minimum(
            *(
                stores[f"{way}_max_mw"] - market_results.awarded(f"{way}_mw", stores.index)
                for way in ("discharge", "charge")
            )
        )
        most = stores["inertia_max_s"] * stores["discharge_max_mw"]
        held[stores.index] = np.minimum(per_mw * room, most.to_numpy())
    supply = np.zeros((len(product.places.names), len(scenario.load)))
    np.add.at(supply, list(place.values()), held.to_numpy().T)
    needed = product.floors
    if product.holds_frequency:
        lost = scenario.generators.index.intersection([limits.lost_unit])
        loss = (
            market_results.awarded("energy_mw", lost).sum(axis=1).clip(lower=limits.largest_loss_mw)
        )
        needed = np.maximum(needed, per_mw * loss.to_numpy())
    in_area = (product.places.by_area(supply) - needed)[product.places.area]
    if product.local is None:
        return np.asarray(in_area)
    return np.asarray(np.minimum(in_area, supply - product.local))
