"""Why a market cannot clear: which product is short, when, where and by how much."""

import time
from collections.abc import Iterator, Mapping, Sequence

import cvxpy as cp
import numpy as np

from inertia_market.errors import ClearingError
from inertia_market.numeric import Array
from inertia_market.operator.market import MarketProblem
from inertia_market.resources.fleet import value_of
from inertia_market.resources.messages import COMMITTED, Offer, Quote
from inertia_market.resources.responding import Responder
from inertia_market.resources.rules import MarketRules
from inertia_market.resources.unit_problem import unit_problems
from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.highs import Linear
from inertia_market.solving.mip import Highs, MipAnswer, MipRequest
from inertia_market.solving.standard_form import StandardForm
from inertia_market.wording import listing, period_list, quantity

_GAP = 1e-4
_NOISE = 1e-6
_MOST_PERIODS_SHOWN = 6
_LEAST_SECONDS, _MOST_SECONDS = 10, 60


class ShortageError(ClearingError):
    """The market has no solution, as opposed to a solver having found none."""


def diagnose(market: MarketProblem, commitment: Array | None, seconds: float) -> ShortageError:
    """The error that explains a market with no solution."""
    offers = [offer for model in market.models for offer in model.fleet.offers]
    given_states = (
        {} if commitment is None else dict(zip(market.generator_names, commitment, strict=True))
    )
    seconds = min(max(seconds, _LEAST_SECONDS), _MOST_SECONDS)
    findings = list(_impossible_units(offers, market.rules, given_states)) or list(
        _ElasticMarket(market, commitment, seconds).findings()
    )
    given = "" if commitment is None else " with the given commitment"
    if not findings:
        return ShortageError(
            f"The market cannot clear{given}, and no clear shortage was found. Look for a "
            "requirement or a limit that is only just out of reach."
        )
    return ShortageError("\n- ".join([f"The market cannot clear{given}.", *findings]))


def unmeetable(market: MarketProblem, seconds: float) -> list[str]:
    """The products whose requirements cannot be met even if the other products are given up."""
    return _ElasticMarket(market, None, seconds).short_alone()


def _impossible_units(
    offers: Sequence[Offer], rules: MarketRules, given: Mapping[str, Array]
) -> Iterator[str]:
    """The units whose own limits contradict each other, or the commitment given to them."""
    free = Quote(dict.fromkeys(rules.products, np.zeros(len(rules.periods))))
    for name, problem in unit_problems(offers, rules).items():
        responder = Responder(problem)
        try:
            if name in given:
                responder.best_within(free, given[name], given[name])
            elif COMMITTED in problem.decisions:
                responder.best_whole(free, np.inf)
            else:
                responder.best_relaxed(free)
        except InfeasibleError:
            yield _why_impossible(problem.offer, rules, name in given)


def _why_impossible(offer: Offer, rules: MarketRules, is_given: bool) -> str:
    if offer.kind == "generator":
        trouble = "follow the commitment" if is_given else "keep its own limits"
        return (
            f"Generator {offer.name} cannot {trouble}. In generators.csv, check its initial_mw and "
            "initial_on_h against its ramps, its output limits and its minimum times."
        )
    cures = []
    if not np.isnan(offer.terms["energy_final_mwh"]):
        cures.append("choose an energy_final_mwh that it can reach in time")
    if rules.case.storage_inertia == "fixed" and rules.buys_inertia:
        cures.append("lower its inertia_max_s, so that it has room for this case's inertia")
    cure = ", or ".join(cures) or "check its ratings and levels"
    return f"Storage unit {offer.name} cannot keep its own limits. In storage.csv, {cure}."


class _ElasticMarket:
    """The market with every requirement allowed to miss.

    The misses are made least in turn, energy first, so that reserve is called short only where
    energy alone is not the trouble.
    """

    def __init__(self, market: MarketProblem, commitment: Array | None, seconds: float) -> None:
        self.market, self.deadline = market, time.monotonic() + seconds
        self.short = {product: cp.Variable(s.shape) for product, s in market.supply.items()}
        self.spare = cp.Variable(market.grid.load.shape)
        supply = {product: market.supply[product] + short for product, short in self.short.items()}
        supply["energy"] -= self.spare
        self.constraints = [
            *market.limits,
            *market.require(supply).values(),
            *(miss >= 0 for miss in (*self.short.values(), self.spare)),
            self.short["reserve"] <= market.rules.reserve_requirement,
            *market.commitment_bounds,
            *([] if commitment is None else [market.commitment == commitment]),
        ]

    def findings(self) -> Iterator[str]:
        misses = self._least_misses()
        rules, grid = self.market.rules, self.market.grid
        noise = power_noise = _NOISE * max(np.abs(grid.load).max(), 1)
        more = "Add supply or line capacity" if grid.lines else "Add supply"
        if where := self._where(misses["energy"], noise, "MW"):
            yield (
                f"Energy is short by {where}. {more}, lower the load, or let load be shed with "
                "value_of_lost_load in [market]."
            )
        if where := self._where(misses["excess"], noise, "MW"):
            ramps = ", loosen a ramp or a minimum up time" if self.market.linked.any() else ""
            wind = "" if rules.formulation.curtails_wind else " (this formulation curtails no wind)"
            yield (
                f"Energy is in excess by {where}: supply cannot go low enough{wind}. "
                f"Lower a p_min_mw{ramps}, or add load or storage."
            )
        if where := self._where(100 * misses["reserve"], 100 * _NOISE, "%"):
            yield (
                f"Reserve is short by {where}: the units that can run have too little room above "
                "and below their output for the wind's error. Add flexible units, raise the risk, "
                "or use a case in which storage sells reserve (2, 5 or 6)."
            )
        noise = _NOISE * max(rules.inertia_requirement.max(), 1)
        if where := self._where(misses["inertia"], noise, "MW·s"):
            yield (
                f"Inertia is short by {where}. Lower min_inertia_s, add inertia, or use a case "
                "in which more resources sell it."
            )
        if "spinning" in misses and (where := self._where(misses["spinning"], power_noise, "MW")):
            yield (
                f"Spinning reserve is short by {where}. Lower its requirement, or add generators "
                "that sell reserve."
            )

    def short_alone(self) -> list[str]:
        short = []
        for product, miss in self.short.items():
            answer = self._least(cp.sum(miss), self.constraints, enough=_NOISE)
            if answer.status == "infeasible" or answer.bound >= _NOISE:
                short.append(product)
        return short

    def _least_misses(self) -> dict[str, Array]:
        """By product, and "excess" for energy. Zero for any that time did not allow to prove."""
        # A shortage at a bus with no load is only a way round a line, so it counts for more.
        weight = np.where(self.market.grid.load > 0, 1.0, 10.0)
        totals = {product: cp.sum(short) for product, short in self.short.items()}
        totals["energy"] = cp.sum(cp.multiply(weight, self.short["energy"]) + self.spare)
        variables = self.short | {"excess": self.spare}
        misses = {name: np.zeros(variable.shape) for name, variable in variables.items()}
        constraints = list(self.constraints)
        proven = ["excess"]
        for product, total in totals.items():
            answer = self._least(total, constraints)
            if answer.x is None or (answer.status != "optimal" and answer.bound <= _NOISE):
                break
            proven.append(product)
            misses |= {name: value_of(variables[name]) for name in proven}
            constraints.append(total <= float(value_of(total)) * (1 + 1e-9) + 1e-9)
        return misses

    def _least(
        self, total: cp.Expression, constraints: list[cp.Constraint], enough: float = np.inf
    ) -> MipAnswer:
        """The misses then hold the answer's values."""
        form, seconds = StandardForm.of(total, constraints), self.deadline - time.monotonic()
        on = form.columns(self.market.commitment)
        answer = Highs().solve(MipRequest(Linear.of(form), on, _GAP, seconds, enough=enough))
        if answer.x is not None:
            form.assign([*self.short.values(), self.spare], answer.x)
        return answer

    def _where(self, amounts: Array, noise: float, unit: str) -> str:
        """'50 MW in period 2 (at bus 3)', or nothing."""
        grid, labels = self.market.grid, self.market.rules.periods
        missed = np.atleast_2d(np.where(amounts > noise, amounts, 0))
        total = missed.sum(axis=0)
        unit = unit if unit == "%" else f" {unit}"
        if np.count_nonzero(total) > _MOST_PERIODS_SHOWN:
            parts = [f"up to {quantity(total.max())}{unit} in {period_list(labels, total > 0)}"]
        else:
            parts = [
                f"{quantity(total[t])}{unit} in period {labels[t]}" for t in total.nonzero()[0]
            ]
        buses = [grid.nodes[at] for at in np.flatnonzero(missed.any(axis=1))]
        if parts and grid.lines and amounts.ndim == 2:
            return f"{listing(parts)}, at {'bus' if len(buses) == 1 else 'buses'} {listing(buses)}"
        return listing(parts)
