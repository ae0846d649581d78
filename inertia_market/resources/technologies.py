"""The register of technologies."""

from collections.abc import Sequence

from inertia_market.resources.fleet import Fleet, FleetModel
from inertia_market.resources.generator import model_generators
from inertia_market.resources.messages import Offer
from inertia_market.resources.rules import MarketRules
from inertia_market.resources.storage import model_storage
from inertia_market.resources.wind import model_wind

TECHNOLOGIES = {"generator": model_generators, "storage": model_storage, "wind": model_wind}


def model_fleets(offers: Sequence[Offer], rules: MarketRules) -> list[FleetModel]:
    """A new model for each technology among the offers."""
    return [
        build(Fleet(members, len(rules.periods)), rules)
        for kind, build in TECHNOLOGIES.items()
        if (members := [offer for offer in offers if offer.kind == kind])
    ]
