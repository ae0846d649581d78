"""Why a market cannot clear: which product is short, when, where and by how much."""

import time
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from inertia_market.errors import ClearingError
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import OfferTerms
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array
from inertia_market.operator.shortages.elastic import NOISE, ElasticMarket
from inertia_market.operator.shortages.inertia import inertia_findings
from inertia_market.operator.shortages.places import where_short
from inertia_market.operator.shortages.remedies import remedies
from inertia_market.operator.shortages.reserve import reserve_cause
from inertia_market.operator.shortages.security import security_findings
from inertia_market.solving import Engine
from inertia_market.wording import listing

_LEAST_SECONDS, _MOST_SECONDS = 10, 60


class ShortageError(ClearingError):
    """The market has no solution, as opposed to a solver having found none."""


def diagnose(market: MarketProblem, commitment: Array | None, engine: Engine) -> ShortageError:
    """The error that explains a market with no solution."""
    offers = [offer for model in market.models for offer in model.fleet.offers]
    given_states = (
        {} if commitment is None else dict(zip(market.committed_names, commitment, strict=True))
    )
    seconds = min(max(engine.options.seconds, _LEAST_SECONDS), _MOST_SECONDS)
    findings = list(_impossible_units(offers, market.rules, given_states, engine))
    findings = findings or _shortages(market, commitment, seconds)
    given = "" if commitment is None else " with the given commitment"
    if not findings:
        return ShortageError(
            f"The market cannot clear{given}, and no clear shortage was found. Look for a "
            "requirement or a limit that is only just out of reach, or raise --time-limit."
        )
    return ShortageError("\n- ".join([f"The market cannot clear{given}.", *findings]))


def unmeetable(market: MarketProblem, seconds: float) -> list[str]:
    """The products whose requirements cannot be met even if the other products are given up."""
    return ElasticMarket(market, None, time.monotonic() + seconds).short_alone()


def _impossible_units(
    offers: Sequence[OfferTerms], rules: MarketRules, given: Mapping[str, Array], engine: Engine
) -> Iterator[str]:
    """The units whose constraints contradict each other, or the commitment given to them."""
    responder = engine.responders([ProfitProblem(offer, rules) for offer in offers])
    for offer in offers:
        if not responder(offer.name).can_follow(given.get(offer.name)):
            yield _why_impossible(offer, rules, offer.name in given)


def _why_impossible(offer: OfferTerms, rules: MarketRules, is_given: bool) -> str:
    trouble = "follow the commitment" if is_given else "keep its own limits"
    if offer.kind == "generator":
        ends = ["final_on_h", "final_min_mw", "final_max_mw"]
        ends = [term for term in ends if not np.isnan(offer.terms[term])]
        columns = listing(["initial_mw", "initial_on_h", *ends])
        return (
            f"Generator {offer.name} cannot {trouble}. In generators.csv, check its {columns} "
            "against its ramps, its output limits and its minimum times."
        )
    if offer.kind != "storage":
        return f"{offer.name} cannot {trouble}. Check its row in {offer.kind}.csv."
    cures = []
    if not np.isnan(offer.terms["energy_final_mwh"]):
        cures.append("choose an energy_final_mwh that it can reach in time")
    if not all(np.isnan(offer.terms[f"energy_final_{end}_mwh"]) for end in ("min", "max")):
        cures.append("widen energy_final_min_mwh to energy_final_max_mwh")
    if rules.case.storage_inertia == "fixed" and rules.buys_inertia:
        cures.append("lower its inertia_max_s, so that it has room for this case's inertia")
    cure = ", or ".join(cures) or "check its ratings and levels"
    return f"Storage unit {offer.name} cannot keep its own limits. In storage.csv, {cure}."


def _shortages(market: MarketProblem, commitment: Array | None, seconds: float) -> list[str]:
    elastic = ElasticMarket(market, commitment, time.monotonic() + seconds)
    found = list(_findings(elastic, elastic.least_misses()))
    # Only the first product is tried: what the others lack depends on how that one is mended.
    product, first = found[0] if found else (list(elastic.totals)[-1], "")
    deadline = time.monotonic() + seconds
    if tried := "; or by ".join(remedies(market, commitment, product, deadline)):
        first += f" It can also be mended by {tried}." if found else f"It can be mended by {tried}."
    rest = [
        *(finding for _, finding in found[1:]),
        *security_findings(market, commitment, time.monotonic() + seconds),
    ]
    return list(filter(None, [first, *rest]))


def _findings(elastic: ElasticMarket, misses: Mapping[str, Array]) -> Iterator[tuple[str, str]]:
    """Each product that misses, and the words for it."""
    market = elastic.market
    rules = market.rules
    grid = market.grid
    power_noise = NOISE * max(np.abs(grid.load).max(), 1)

    def missed(name: str, noise: float, unit: str, scale: float = 1) -> str:
        if name not in misses:
            return ""
        places = rules.products["energy" if name == "excess" else name].places
        return where_short(places, rules.periods, scale * misses[name], scale * noise, unit)

    if where := missed("energy", power_noise, " MW"):
        cure = "Add supply, lower the load, or let load be shed with value_of_lost_load in [market]"
        yield "energy", f"Energy is short by {where}. {cure}."
    if where := missed("excess", power_noise, " MW"):
        wind = "" if rules.formulation.curtails_wind else " (this formulation curtails no wind)"
        cause = f"supply cannot go low enough{wind}. Lower a p_min_mw, or add load or storage"
        yield "energy", f"Energy is in excess by {where}: {cause}."
    if where := missed("reserve", NOISE, "%", 100):
        yield "reserve", f"Reserve is short by {where}: {reserve_cause(market, misses['reserve'])}"
    for name, product in rules.products.items():
        noise = NOISE * max(np.abs(product.required).max(), 1)
        if name == "inertia" and name in misses:
            yield from ((name, finding) for finding in inertia_findings(elastic, misses, noise))
        elif (
            product.may_exceed
            and not product.holds_frequency
            and (where := missed(name, noise, f" {product.unit}".rstrip()))
        ):
            fault = "is over its limit" if product.of else "is short"
            yield name, f"{product.words.capitalize()} {fault} by {where}. {product.cure}."
