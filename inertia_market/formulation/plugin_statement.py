"""From what a plug-in has stated to a fleet's model, with what the solvers need to know of it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from inertia_market.errors import InputError
from inertia_market.formulation.fleet import (
    ALWAYS_ON,
    COMMITMENT_BOUNDS,
    ROOM_FOR_RESERVE,
    Auxiliary,
    Constraints,
    Fleet,
    FleetModel,
    MarginalVariable,
    Square,
)
from inertia_market.formulation.linear import LinearAmount
from inertia_market.formulation.messages import COMMITTED
from inertia_market.formulation.period_limits import Limit, NoScheduleError, PeriodLimits
from inertia_market.numeric import Array, Mask

_SLIGHT = 1e-9
_NO_ROOM = (
    "it sells reserve, but does not say what room holds it. Sell energy too, from decisions of the "
    "same period that have a finite range"
)


@dataclass
class Statement:
    """Sales, the cost and the squares' bases are by unit and period. A base has no constant."""

    fleet: Fleet
    decisions: Mapping[str, cp.Variable]
    commitment_range: tuple[Array, Array] | None
    limits: list[Limit]
    sells: Mapping[str, LinearAmount]
    cost: LinearAmount
    squares: Sequence[tuple[Array, LinearAmount]]

    def uses(self, decision: cp.Variable) -> bool:
        amounts = [*(limit.amount for limit in self.limits), *self._amounts]
        return any(amount.has(decision) for amount in amounts)

    def check_bounded(self) -> None:
        """The market bounds the energy that a unit trades, and a square bounds its base."""
        constraints = [_constraint(limit) for limit in self.limits]
        constraints += [cp.multiply(w, base.expression()) == 0 for w, base in self.squares]
        if "energy" in self.sells:
            constraints.append(self.sells["energy"].expression() == 0)
        if self._on is not None:
            constraints += [self._on >= 0, self._on <= 1]
        problem = cp.Problem(cp.Minimize(cp.sum(self.cost.expression())), constraints)
        # Without presolve, infeasible and unbounded are told apart.
        problem.solve(cp.SCIPY, scipy_options={"method": "highs-ds", "presolve": False})
        if problem.status == cp.UNBOUNDED:
            raise InputError("its cost can fall without end. Give its decisions a range")

    def narrow_commitment(self) -> None:
        """A unit is off where its limits do not let it run, and on where it cannot stop."""
        if self._on is None:
            return
        limits = self._period_limits()
        with suppress(NoScheduleError):
            on = LinearAmount.of(self._on)
            least, most = (s * limits.highest(on.times(s), self._ends) for s in (-1, 1))
            self.commitment_range = (
                (least > _SLIGHT).astype(float),
                (most > 1 - _SLIGHT).astype(float),
            )

    def hold_room_for_reserve(self, up: Array, down: Array) -> None:
        """Its energy, moved by its share of a margin, stays in the range that its limits allow.

        Only the rows that its own limits do not imply are added.
        """
        share, energy = self.sells.get("reserve"), self.sells.get("energy")
        if share is None or not (share.matrix.nnz or share.constants.any()):
            return
        if energy is None or not energy.matrix.nnz or energy.leaves_its_period().any():
            raise InputError(_NO_ROOM)
        limits = self._period_limits()
        with suppress(NoScheduleError):
            for sign in (1, -1):
                beyond = self._beyond_its_most(limits, energy.times(sign))
                for margin in (up, -down):
                    excess = beyond.plus(share.times(sign * margin))
                    is_open = limits.highest(excess, self._ends) > _SLIGHT * np.abs(margin)
                    rows = np.flatnonzero((is_open & (margin != 0)).ravel(order="F"))
                    if rows.size:
                        room = excess.only(rows)
                        self.limits.append(Limit(ROOM_FOR_RESERVE, room, is_equation=False))
        self.narrow_commitment()

    def model(self, ranges: Mapping[str, Sequence[str]]) -> FleetModel:
        """`ranges` has the words for each decision's own range."""
        fleet, on, period_limits = self.fleet, self._on, self._period_limits()
        is_idle = period_limits.zero_when_off()
        limits = self.limits if on is None else list(self._switched_limits(on, is_idle))
        squares = list(self._squares(period_limits, is_idle))
        constraints: Constraints = {}
        whole = None
        if fleet.weights is not None or not all(square.is_switched for square in squares):
            whole = fleet.always_on()
            constraints[ALWAYS_ON] = [whole == fleet.constant(1.0)]

        def in_part(amount: LinearAmount, by_unit: bool = True) -> LinearAmount:
            """The constants of a part of a unit are that part of the whole's."""
            if whole is None or fleet.weights is None:
                return amount
            cells = np.arange(whole.size) if by_unit else amount.first_cells()
            return amount.with_constants_times(whole, cells)

        for limit in limits:
            scaled = replace(limit, amount=in_part(limit.amount, by_unit=False))
            constraints.setdefault(limit.words, []).append(_constraint(scaled))
        energy = self.sells.get("energy", LinearAmount.of(cp.Constant(fleet.spread(0.0))))
        rating = np.abs(period_limits.size([energy], self._ends)[0]).max(axis=(0, 2))
        return FleetModel(
            fleet,
            self.decisions,
            constraints,
            {product: in_part(sold).expression() for product, sold in self.sells.items()},
            running_cost=in_part(self.cost).expression(),
            marginal_variables=list(self._marginal_variables(ranges)),
            squares=squares,
            commitment_range=self.commitment_range,
            ratings=np.where(rating > 0, rating, 1),
            linked=self._linked(is_idle),
            auxiliaries=[] if whole is None else [Auxiliary(whole, np.arange(len(fleet.offers)))],
            always_on=whole,
        )

    @property
    def _on(self) -> cp.Variable | None:
        return self.decisions.get(COMMITTED)

    @property
    def _ends(self) -> Sequence[Array]:
        return self.commitment_range or ()

    @property
    def _amounts(self) -> list[LinearAmount]:
        return [*self.sells.values(), self.cost, *(base for _, base in self.squares)]

    def _period_limits(self) -> PeriodLimits:
        return PeriodLimits(self.limits, list(self.decisions.values()), self._on)

    def _beyond_its_most(self, limits: PeriodLimits, amount: LinearAmount) -> LinearAmount:
        """The amount less the most that it may be, which depends on the commitment."""
        states = [[end, end] for end in self._ends] or [[]]
        highest = np.round([limits.highest(amount, state) for state in states], 12)
        if not np.isfinite(highest).all():
            raise InputError(_NO_ROOM)
        beyond = amount.plus(-highest[0])
        if self._on is None:
            return beyond
        return beyond.plus(LinearAmount.of(self._on).times(highest[0] - highest[1]))

    def _only_of(self, amount: LinearAmount, entries: Mask) -> Mask:
        """The rows that have none but these entries of the decisions."""
        matrix = amount.over(list(self.decisions.values())).matrix
        return np.asarray(abs(matrix) @ (1.0 * ~entries) == 0)

    def _switched_limits(self, on: cp.Variable, is_idle: Mask) -> Iterator[Limit]:
        """x ≤ 5 becomes x ≤ 5u where x is 0 in a unit that is off.

        It allows the same schedules, and makes a unit that is partly on that part of a whole one.
        """
        for limit in self.limits:
            amount = limit.amount
            switched = self._only_of(amount, is_idle) & (amount.constants < 0)
            cells = np.where(switched & (not limit.is_equation), amount.cells(), -1)
            yield replace(limit, amount=amount.with_constants_times(on, cells))

    def _squares(self, limits: PeriodLimits, is_idle: Mask) -> Iterator[Square]:
        ends = limits.size([base for _, base in self.squares], self._ends)
        for (weight, base), (low, high) in zip(self.squares, ends, strict=True):
            vanishes = self._only_of(base, is_idle) & ~base.leaves_its_period()
            switched = vanishes.reshape(weight.shape, order="F") & (self._on is not None)
            for is_switched in (True, False):
                if (part := weight * (switched == is_switched)).any():
                    yield Square(part, base.expression(), low, high, is_switched)

    def _linked(self, is_idle: Mask) -> Mask:
        """All but the units whose periods stand alone, and that do and pay nothing while off."""
        count = len(self.fleet.offers)
        linked = np.asarray(~is_idle.reshape(-1, count).all(axis=0))
        for amount in self._amounts:
            linked |= (
                (amount.leaves_its_period() | (amount.constants != 0)).reshape(-1, count).any(0)
            )
        for limit in self.limits:
            first = limit.amount.first_cells()
            linked[first[first != limit.amount.cells()] % count] = True
        return np.asarray(linked)

    def _marginal_variables(
        self, ranges: Mapping[str, Sequence[str]]
    ) -> Iterator[MarginalVariable]:
        """The limits that tie a unit's energy to its commitment are part of its range."""
        tied = [
            limit for limit in self.limits if self._on is not None and limit.amount.has(self._on)
        ]
        for product, sold in self.sells.items():
            for name, decision in self.decisions.items():
                if not sold.has(decision):
                    continue
                bounds = [COMMITMENT_BOUNDS] if name == COMMITTED else list(ranges[name])
                if product == "energy" and name != COMMITTED:
                    bounds += [limit.words for limit in tied if limit.amount.has(decision)]
                yield MarginalVariable(product, name, tuple(dict.fromkeys(bounds)))


def _constraint(limit: Limit) -> cp.Constraint:
    side = limit.amount.expression()
    constraint: cp.Constraint = side == 0 if limit.is_equation else side <= 0
    return constraint
