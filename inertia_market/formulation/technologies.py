"""The register of technologies."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np

from inertia_market.formulation.demand import model_demand
from inertia_market.formulation.fleet import Fleet, FleetModel
from inertia_market.formulation.generators.model import model_generators
from inertia_market.formulation.messages import OfferTerms
from inertia_market.formulation.plugin_model import model_plugin
from inertia_market.formulation.rules import MarketRules
from inertia_market.formulation.shedding import model_shedding
from inertia_market.formulation.storage import model_storage
from inertia_market.formulation.units import stated
from inertia_market.formulation.wind import model_wind
from inertia_market.hooks import Technology, registered

Builder = Callable[[Fleet, MarketRules], FleetModel]
_BUILT_IN: dict[str, Builder] = {
    "generator": model_generators,
    "storage": model_storage,
    "wind": stated(model_wind),
    "demand": stated(model_demand),
    "load": stated(model_shedding),
}


def model_fleets(offers: Sequence[OfferTerms], rules: MarketRules) -> list[FleetModel]:
    """A new model for each technology among the offers."""
    return [model_fleet(fleet, rules) for fleet in fleets_of(offers, rules)]


def fleets_of(offers: Sequence[OfferTerms], rules: MarketRules) -> list[Fleet]:
    """The generators come first."""
    return [
        Fleet(members, len(rules.periods))
        for kind in (*_BUILT_IN, *registered(Technology))
        if (members := [offer for offer in offers if offer.kind == kind])
    ]


def committed_kinds(offers: Sequence[OfferTerms], rules: MarketRules) -> list[str]:
    """The kinds of unit that are on or off. For a plug-in, only its model can say."""
    plugins = model_fleets([offer for offer in offers if offer.kind not in _BUILT_IN], rules)
    return ["generator", *(model.fleet.kind for model in plugins if model.commitment is not None)]


def model_fleet(fleet: Fleet, rules: MarketRules) -> FleetModel:
    """A technology sells none of a product that it does not mention."""
    model = _build(fleet, rules)
    nothing = cp.Constant(fleet.spread(0.0))
    sells = {}
    for name, product in rules.products.items():
        sells[name] = model.sells.get(name, nothing)
        if product.of is not None:
            weights = [fleet.spread(0.0)[0] + product.weights.get(o.name, 0) for o in fleet.offers]
            used = model.sells.get(product.of, nothing)
            sells[name] = cp.multiply(-np.array(weights), used) if np.any(weights) else nothing
    return replace(model, sells=sells)


def _build(fleet: Fleet, rules: MarketRules) -> FleetModel:
    if (kind := fleet.kind) in _BUILT_IN:
        return _BUILT_IN[kind](fleet, rules)
    return model_plugin(registered(Technology)[kind], fleet, rules)
