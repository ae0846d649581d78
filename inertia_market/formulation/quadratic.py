"""A user's cost, taken apart into linear amounts and weighted squares of linear amounts."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.unary_operators import NegExpression

from inertia_market.numeric import Array


class CostTerm(NamedTuple):
    """weight·amount, or weight·amount². Both broadcast to the shape of the whole cost."""

    weight: Array
    amount: cp.Expression
    is_squared: bool


def cost_terms(cost: Any, weight: Array) -> Iterator[CostTerm]:
    """Terms that add up to weight·cost. A part that is neither kind is left whole, as if linear."""
    parts, name = cost.args, type(cost).__name__.removesuffix("Approx").lower()
    if cost.is_affine():
        yield CostTerm(weight, cost, is_squared=False)
    elif isinstance(cost, AddExpression) or name in ("promote", "broadcast_to"):
        for part in parts:
            yield from cost_terms(part, weight)
    elif isinstance(cost, NegExpression):
        yield from cost_terms(parts[0], -weight)
    elif isinstance(cost, cp.multiply) and any(part.is_constant() for part in parts):
        factor, part = parts if parts[0].is_constant() else parts[::-1]
        yield from cost_terms(part, weight * np.asarray(factor.value))
    elif isinstance(cost, DivExpression) and parts[1].is_constant():
        with np.errstate(divide="ignore", invalid="ignore"):  # the caller reports a missing number
            divided = weight / np.asarray(parts[1].value)
        yield from cost_terms(parts[0], divided)
    elif (name == "power" and cost.p.value == 2) or (name == "multiply" and parts[0] is parts[1]):
        yield CostTerm(weight, parts[0], is_squared=True)
    else:
        yield CostTerm(weight, cost, is_squared=False)
