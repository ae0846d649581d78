"""Whether a change to an offer fits its unit, and whether the unit could then keep to it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from inertia_market.agents.misstatement import KNOWN_KINDS, ONLY_FOR, Misstatement
from inertia_market.agents.offer import Offer
from inertia_market.errors import InputError
from inertia_market.formulation.messages import OfferTerms
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import ColumnValue
from inertia_market.products.register import products_of
from inertia_market.scenarios.scenario import Scenario, agent_kinds
from inertia_market.scenarios.unit_columns import column_value, is_by_period
from inertia_market.solving import Engine
from inertia_market.wording import listing, suggestion


@dataclass(frozen=True)
class _TrueUnit:
    name: str
    kind: str
    _scenario: Scenario

    @property
    def periods(self) -> Sequence[str]:
        return list(self._scenario.load.index)

    def value(self, column: str) -> ColumnValue:
        return column_value(self._scenario, self.name, column)

    def is_by_period(self, column: str) -> bool:
        return is_by_period(self._scenario, self.name, column)

    def check(self, misstatement: Misstatement) -> None:
        check_applies(misstatement, [self.name], self._scenario)


def true_offers(scenario: Scenario) -> dict[str, Offer]:
    """By unit. Each refuses a change that does not fit its unit."""
    kinds = agent_kinds(scenario)
    return {name: Offer(name, _TrueUnit(name, kind, scenario)) for name, kind in kinds.items()}


def check_applies(misstatement: Misstatement, units: Collection[str], scenario: Scenario) -> None:
    """Raises InputError if any of it would mean nothing for these units. It clears no market."""
    if not isinstance(misstatement, Misstatement):
        raise InputError("misstatement: give one such as Misstatement(markup=0.2).")
    check_names(misstatement, units, scenario)
    kinds = {kind for name, kind in agent_kinds(scenario).items() if name in units}
    for name in misstatement.departures().keys() & ONLY_FOR.keys() - {"markup"}:
        if kinds.isdisjoint(ONLY_FOR[name]):
            raise InputError(
                f"{name}: it is only for a {' or '.join(ONLY_FOR[name])} unit, and there is none "
                f"among {listing(units)}. Drop it, or name one."
            )


def check_names(misstatement: Misstatement, units: Collection[str], scenario: Scenario) -> None:
    """The part of `check_applies` that a menu shared by unlike firms must pass too."""
    labels = list(scenario.load.index)
    _check_known("periods", "period", misstatement.periods, labels)
    if misstatement.add:
        products = [name for name, product in products_of(scenario).items() if product.column]
        _check_known("add", "product", misstatement.add, products)
    kinds = agent_kinds(scenario)
    foreign = [unit for unit in units if kinds[unit] not in KNOWN_KINDS]
    for name in ("markup", "withhold", "inertia"):
        if foreign and getattr(misstatement, name):
            raise InputError(
                f"{name}: {listing(foreign)} is of a technology from a plug-in, whose costs and "
                "limits only that knows. Add to the cost of a product instead."
            )
    curved = [name for name in scenario.cost_curves["generator"].unique() if name in units]
    if curved and misstatement.markup and 0 < len(misstatement.periods) < len(labels):
        raise InputError(
            f"markup: the cost curve of {listing(curved)} holds for the whole day, so it cannot be "
            "marked up in some periods. Add to the cost of energy in them instead."
        )


def _check_known(field: str, noun: str, names: Iterable[object], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"{field}: the market has no {noun} '{name}'. {suggestion(str(name), known)}"
            )


def impossible(offers: Sequence[OfferTerms], rules: MarketRules, engine: Engine) -> list[str]:
    """The units whose offered limits contradict each other, whatever the others offer."""
    responder = engine.responders([ProfitProblem(offer, rules) for offer in offers])
    return [offer.name for offer in offers if not responder(offer.name).can_follow()]
