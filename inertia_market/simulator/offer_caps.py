"""`offer_cap`: no offer asks more for a product than the greater of the cap and the truth."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from inertia_market.agents.offer import step_terms
from inertia_market.formulation.messages import OfferTerms, cost_term
from inertia_market.numeric import Array

Terms = Mapping[str, Array | float]
_ADDER = cost_term("energy")
_RUNNING_COST = ("linear_cost", "quadratic_cost", "curve_slopes", "curve_intercepts")
# An offer passes a limit only if it does so by more than this part of it, which is rounding.
_ROUNDING = 1e-9


def capped(offer: OfferTerms, truth: OfferTerms, product: str, cap: float) -> OfferTerms:
    """The offer itself, if it keeps to the cap."""
    if product != "energy":
        lowered = _clipped(offer.terms, truth.terms, cost_term(product), cap)
    elif offer.kind == "generator":
        lowered = _running_cost(offer.terms, truth.terms, cap)
    elif offer.kind == "storage":
        lowered = _storage_costs(offer.terms, truth.terms, cap)
    elif offer.kind == "demand":  # a bid to buy is no offer to sell
        lowered = {}
    else:
        lowered = _clipped(offer.terms, truth.terms, _ADDER, cap)
    return replace(offer, terms={**offer.terms, **lowered}) if lowered else offer


def _passes(asked: Array | float, limit: Array | float) -> bool:
    return bool(np.any(asked > limit + _ROUNDING * np.maximum(np.abs(limit), 1)))


def _clipped(offer: Terms, truth: Terms, term: str, cap: Array | float) -> Terms:
    asked, limit = offer.get(term, 0.0), np.maximum(cap, truth.get(term, 0.0))
    return {term: np.minimum(asked, limit)} if _passes(asked, limit) else {}


def _storage_costs(offer: Terms, truth: Terms, cap: float) -> Terms:
    """What is added for energy shares the cap with the cost of discharging."""
    lowered = {**_clipped(offer, truth, "discharge_cost", cap)}
    lowered |= _clipped(offer, truth, "charge_cost", cap)
    room = np.maximum(cap, truth["discharge_cost"]) - {**offer, **lowered}["discharge_cost"]
    return {**lowered, **_clipped(offer, truth, _ADDER, room)}


def _running_cost(offer: Terms, truth: Terms, cap: float) -> Terms:
    """Outputs run down the rows of each array, and periods along them."""
    least, most = min(np.min(offer["least_mw"]), 0), np.max(offer["available"] * offer["most_mw"])
    corners = np.union1d(_corners(offer), _corners(truth))
    corners = corners[(least < corners) & (corners < most)]
    put_back = {term: truth[term] for term in _RUNNING_COST} | {_ADDER: 0.0}
    if np.size(truth["curve_slopes"]):
        # A curve's first intercept may be negative, and a markup would then understate the cost.
        put_back["no_load_cost"] = np.maximum(offer["no_load_cost"], truth["no_load_cost"])
    if np.any(offer["quadratic_cost"]):
        return put_back if _quadratic_passes(offer, truth, cap, corners) else {}
    ends = np.array([least, *corners, most])
    middles = (ends[1:] + ends[:-1])[:, None] / 2
    asked, limit = _marginal_cost(offer, middles), np.maximum(cap, _marginal_cost(truth, middles))
    if not _passes(asked, limit):
        return {}
    prices = np.minimum(asked, limit)
    rises = prices - prices[0]
    if not np.allclose(rises, rises[:, :1]):  # steps are the same in every period
        return put_back
    return put_back | step_terms(corners, rises[:, 0]) | {"linear_cost": prices[0]}


def _quadratic_passes(offer: Terms, truth: Terms, cap: float, corners: Array) -> bool:
    """The excess is greatest at an end of the range, at a corner, or where the truth is the cap."""
    least, most = offer["least_mw"], offer["available"] * offer["most_mw"]
    slope = 2 * np.asarray(truth["quadratic_cost"])
    at_cap = (cap - truth["linear_cost"]) / np.where(slope > 0, slope, np.inf)
    beside = [corner * side for corner in corners for side in (1 - _ROUNDING, 1 + _ROUNDING)]
    outputs = np.array(np.broadcast_arrays(least, most, at_cap, *beside)).clip(least, most)
    return _passes(_marginal_cost(offer, outputs), np.maximum(cap, _marginal_cost(truth, outputs)))


def _corners(terms: Terms) -> Array:
    """The outputs at which a cost curve's slope rises."""
    rises, drops = (np.diff(terms[t], prepend=0) for t in ("curve_slopes", "curve_intercepts"))
    return np.asarray(-drops[rises > 0] / rises[rises > 0])


def _marginal_cost(terms: Terms, outputs: Array) -> Array:
    slopes, intercepts = (np.append(0, terms[t]) for t in ("curve_slopes", "curve_intercepts"))
    segment = np.argmax(intercepts + slopes * outputs[..., None], axis=-1)
    linear = terms["linear_cost"] + terms.get(_ADDER, 0.0)
    return np.asarray(linear + 2 * terms["quadratic_cost"] * outputs + slopes[segment])
