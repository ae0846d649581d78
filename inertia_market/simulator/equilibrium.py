"""The conditions of a competitive equilibrium."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from inertia_market.formulation.messages import Prices
from inertia_market.formulation.purchase import Requirement
from inertia_market.numeric import Array, tidy
from inertia_market.simulator.summaries import SenseVerdict
from inertia_market.wording import dollars, listing, period_list

_ZERO_PRICE = 1e-6
_LEAST_TOLERANCE = 0.001
# An agent's tolerance is at most this fraction of its turnover.
_TURNOVER_SHARE = 1e-4
# Errors in a price, as fractions of the highest price: from rounding, and from the solver.
_ROUNDING_ERROR = 1e-10
_SOLVER_ERROR = 1e-6


def default_tolerance(total_cost: float, precision: float = 0.0) -> float:
    return float(f"{max(max(precision, 1e-6) * abs(total_cost), _LEAST_TOLERANCE):.6g}")


def agent_tolerance(turnover: float, tolerance: float, precision: float) -> float:
    """One agent's tolerance, so that a large market's cannot hide a small agent's loss."""
    return min(tolerance, max(max(precision, _TURNOVER_SHARE) * turnover, _LEAST_TOLERANCE))


def with_rounding(of_agent: float, tolerance: float, exposed: float, precision: float) -> float:
    """`exposed` is what the agent's deviation would trade, in $ at each product's highest price."""
    return max(
        of_agent, min(tolerance, _SOLVER_ERROR * exposed), max(precision, _ROUNDING_ERROR) * exposed
    )


def sign_failures(prices: Prices, periods: Sequence[str]) -> Iterator[str]:
    """A sentence for each price whose sign no pricing rule should give."""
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
        forgone.items(), key=lambda entry: entry[0].account, reverse=True
    ):
        if (total := amounts.clip(min=0).sum()) > tolerance:
            when = period_list(periods, amounts > tolerance / len(amounts))
            yield requirement.complaint.format(when=when, total=dollars(total))


def verdict(
    regrets: pd.Series, shared_failures: Sequence[str], tolerances: pd.Series
) -> SenseVerdict:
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
