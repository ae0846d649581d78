"""Pricing rules. A rule reads the cleared dispatch and never changes it."""

from collections.abc import Callable

import numpy as np

from inertia_market.numeric import Array, Indices, tidy
from inertia_market.operator.dispatch import Dispatcher
from inertia_market.operator.market import MarketProblem
from inertia_market.resources.messages import Prices
from inertia_market.solving.standard_form import Optimum
from inertia_market.solving.ties import Ties

PricingRule = Callable[[Dispatcher, Optimum], Prices]

# Among optimal duals, the products whose prices are brought nearest to zero, in that order.
_NEAREST_ZERO = ("inertia", "reserve", "energy")
# The dual of `supply == demand` is the price's negative; that of `supply >= demand` is the price.
_SIGN = {"energy": -1, "reserve": -1, "inertia": 1}


def fixed_commitment_prices(dispatcher: Dispatcher, dispatch: Optimum) -> Prices:
    """The paper's prices: the duals of the problem with the commitment fixed (18)."""
    market = dispatcher.market
    duals = Ties.among_duals(dispatch)
    rows = {name: dispatch.form.rows(required) for name, required in market.requirements.items()}
    _choose_prices(duals, rows)
    # A unit that is off stays off under any large enough charge. Post the smallest.
    duals.minimise(dispatcher.commitment_rows)
    kappa = tidy(-duals.point[dispatcher.commitment_rows])
    return _post(market, duals.point, rows, dict(zip(market.generator_names, kappa, strict=True)))


PRICING_RULES: dict[str, PricingRule] = {"fixed": fixed_commitment_prices}


def _choose_prices(duals: Ties, rows: dict[str, Indices]) -> None:
    """Narrow the optimal duals until every price is unique."""
    for product in _NEAREST_ZERO:
        if product in rows:
            duals.minimise_magnitudes(rows[product].ravel())
    duals.minimise_squares(np.concatenate([at.ravel() for at in rows.values()]))


def _post(
    market: MarketProblem, y: Array, rows: dict[str, Indices], kappa: dict[str, Array] | None
) -> Prices:
    prices = {product: tidy(_SIGN[product] * y[at]) for product, at in rows.items()}
    free = np.zeros(len(market.rules.periods))
    return Prices(
        energy=dict(zip(market.grid.nodes, prices["energy"], strict=True)),
        reserve=prices.get("reserve", free),
        inertia=prices.get("inertia", free),
        commitment=kappa,
    )
