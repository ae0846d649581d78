"""The conditions of a competitive equilibrium."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.formulation.messages import Prices
from inertia_market.formulation.purchase import Requirement
from inertia_market.numeric import Array, tidy
from inertia_market.wording import dollars, listing, period_list

_ZERO_PRICE = 1e-6
_LEAST = 0.001
# Of an agent's own turnover. A smaller regret is none, even where the market's tolerance is more.
_OWN_SHARE = 1e-4
# Of the highest price: what posting rounds away, and what a solver may be off by.
_POSTED, _SOLVED = 1e-10, 1e-6


def default_tolerance(total_cost: float, precision: float = 0.0) -> float:
    return float(f"{max(max(precision, 1e-6) * abs(total_cost), _LEAST):.6g}")


def own_tolerance(turnover: float, tolerance: float, precision: float) -> float:
    """So that a large market's tolerance cannot hide a small agent's loss."""
    return min(tolerance, max(max(precision, _OWN_SHARE) * turnover, _LEAST))


def with_rounding(own: float, tolerance: float, exposed: float, precision: float) -> float:
    """`exposed` is what the agent's deviation would trade, in $ at each product's highest price."""
    return max(own, min(tolerance, _SOLVED * exposed), max(precision, _POSTED) * exposed)


def sign_failures(prices: Prices, periods: Sequence[str]) -> Iterator[str]:
    """What no pricing rule should ever post."""
    for name, product in list(prices.products.items())[1:]:
        price = prices.by_place[name]
        if product.may_exceed and (negative := price.min(axis=0) < -_ZERO_PRICE).any():
            yield f"The {name} price is negative in {period_list(periods, negative)}."
        needless = ~product.may_have_price & (np.abs(price).max(axis=0) > _ZERO_PRICE)
        if needless.any() and product.tariff is None:
            when = period_list(periods, needless)
            yield f"No {product.words} is required in {when}, yet its price is not zero."


def operator_failures(
    forgone: Mapping[Requirement, Array], periods: Sequence[str], tolerance: float
) -> Iterator[str]:
    """The conditions on prices that no agent's regret would reveal. `forgone` is in $."""
    for requirement, amounts in sorted(
        forgone.items(), key=lambda own: own[0].account, reverse=True
    ):
        if (total := amounts.clip(min=0).sum()) > tolerance:
            when = period_list(periods, amounts > tolerance / len(amounts))
            yield requirement.complaint.format(when=when, total=dollars(total))


def verdict(
    regrets: pd.Series, shared_failures: Sequence[str], tolerances: pd.Series
) -> dict[str, Any]:
    """One sense's entry in the summary. `shared_failures` are those common to every sense."""
    failures = list(shared_failures)
    leaving = regrets[regrets > tolerances].sort_values(ascending=False, kind="stable")
    if len(leaving):
        gains = listing(f"{name} ({dollars(regret)})" for name, regret in leaving.items())
        failures.append(f"{gains} would gain by deviating.")
    return {
        "holds": not failures,
        "max_regret": float(regrets.max()),
        "total_regret": float(tidy(regrets.sum())),
        "failures": failures,
    }
