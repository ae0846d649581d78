"""Convex piecewise-linear costs.

A curve's first segment is the unit's no-load and linear cost. Each later one is a line that lies
above the first by `curve_intercepts` + `curve_slopes` × output, and the highest of them is added.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import Auxiliary, Fleet, gather
from inertia_market.formulation.generators.switching import Switching
from inertia_market.formulation.lags import following
from inertia_market.formulation.messages import OfferTerms
from inertia_market.formulation.rules import MarketRules
from inertia_market.numeric import Array, Indices


@dataclass(frozen=True)
class Curves:
    extra_cost: Auxiliary
    constraints: list[cp.Constraint]


def model_curves(
    fleet: Fleet,
    rules: MarketRules,
    on: cp.Expression,
    expected_output: cp.Expression,
    linked: Indices,
    switching: Switching | None,
) -> Curves | None:
    owner, intercepts = fleet.ragged("curve_intercepts")
    if not owner.size:
        return None
    _, slopes = fleet.ragged("curve_slopes")
    curved, position = np.unique(owner, return_inverse=True)
    extra = cp.Variable((len(curved), fleet.periods), name="generator.curve cost")
    lines = cp.multiply(intercepts[:, None], on[owner]) + cp.multiply(
        slopes[:, None], expected_output[owner]
    )
    if switching is not None:
        # Next to a start or a stop the output is low, where a steep line is far below the curve.
        # Adding the difference changes no schedule's cost, but tightens the relaxation.
        slack = max(rules.error.mean.max(), 0)
        at_start, at_stop = (
            _least_shortfall(owner, intercepts, slopes, fleet[f"{event}_limit_mw"][:, 0] + slack)
            for event in ("startup", "shutdown")
        )
        at_stop *= fleet["outage"].sum(axis=1)[owner] == 0
        of_linked = gather(linked, len(fleet.offers))[owner]
        brief = of_linked @ (switching.periods_up == 1)
        at_stop = (at_stop - brief * at_start).clip(min=0)
        for lift, event in ((at_start, switching.start), (at_stop, following(switching.stop))):
            if lift.any():
                lines += (of_linked * lift[:, None]).tocsr() @ event
    return Curves(Auxiliary(extra, curved), [extra >= 0, extra[position] >= lines])


def _least_shortfall(owner: Indices, intercepts: Array, slopes: Array, most: Array) -> Array:
    """The least by which each line is below its curve, at outputs up to its unit's `most`."""
    height = intercepts + slopes * np.nan_to_num(most)[owner]
    curve = np.zeros(len(most))
    np.maximum.at(curve, owner, height)
    flatter = np.where(np.append(False, owner[1:] == owner[:-1]), np.roll(height, 1), 0)
    return np.where((height < flatter) & ~np.isnan(most[owner]), curve[owner] - height, 0.0)


def curve_rates(offer: OfferTerms, on: Array, expected_output: Array) -> Array:
    """What the later segments add to one unit's cost, in $/h."""
    intercepts, slopes = (np.asarray(offer.terms[t]) for t in ("curve_intercepts", "curve_slopes"))
    lines = np.outer(intercepts, on) + np.outer(slopes, expected_output)
    return np.asarray(lines.max(axis=0, initial=0))
