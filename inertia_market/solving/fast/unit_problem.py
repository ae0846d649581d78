"""A `ProfitProblem` as matrices, in which a new quote changes only the cost vector.

Units are compiled by the fleet, which is many times quicker than one by one, and then cut apart.
No row or column is shared, so each problem holds only its own unit's data.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from inertia_market.formulation.fleet import FleetModel
from inertia_market.formulation.messages import OfferTerms, Quote, Schedule
from inertia_market.formulation.profit import ProfitProblem
from inertia_market.formulation.technologies import model_fleets
from inertia_market.numeric import Array, Indices
from inertia_market.products.listed import column_of
from inertia_market.solving.exact.compiling import Compile, compile_models
from inertia_market.solving.exact.program import Program
from inertia_market.solving.fast.blocks import Blocks


@dataclass(frozen=True)
class UnitProblem:
    source: ProfitProblem
    # Its objective is the unit's cost rate.
    program: Program
    decisions: Mapping[str, Indices]
    products: Sequence[str]
    # `amounts` @ x + `constants` is, by period: each product sold, the linear cost, and the base
    # of each square.
    amounts: sparse.csr_array
    constants: Array
    square_weights: Array
    further_rates: Callable[[OfferTerms, Schedule], Array] | None
    links_periods: bool

    def facing(self, quote: Quote, paid_for_commitment: bool = False) -> Program:
        """The program whose objective is minus `ProfitProblem.profit`: cost less revenue."""
        prices = np.zeros(self.constants.shape)
        prices[: len(self.products)] = [quote.products[product] for product in self.products]
        form = self.program.form
        q = form.q - self._by_column @ prices.ravel()
        if paid_for_commitment and quote.commitment is not None:
            q[self.program.on[0]] -= quote.commitment
        fixed_cost = self.constants[len(self.products)].sum()
        offset = float(fixed_cost - (prices * self.constants).sum())
        return replace(self.program, form=replace(form, q=q, offset=offset))

    def with_output(self, period: int, mw: float) -> Self:
        at = self.products.index("energy"), period
        row = self.amounts[[np.ravel_multi_index(at, self.constants.shape)]]
        form = self.program.form.with_rows(row, np.array([mw - self.constants[at]]), equal=True)
        return replace(self, program=replace(self.program, form=form))

    def schedule(self, x: Array) -> Schedule:
        sold = zip(self.products, self._amounts_at(x), strict=False)
        decided = {name: x[columns] for name, columns in self.decisions.items()}
        return {column_of(product): amount for product, amount in sold} | decided

    def cost_rate(self, schedule: Schedule) -> Array:
        """In $/h, by period, of any schedule, feasible or not."""
        x = np.zeros(len(self.program.form.q))
        for name, columns in self.decisions.items():
            x[columns] = schedule.get(name, 0.0)  # this unit may lack a variable of its fleet
        costs = self._amounts_at(x)[len(self.products) :]
        further = self.further_rates(self.source.offer, schedule) if self.further_rates else 0.0
        return np.asarray(costs[0] + (self.square_weights * costs[1:] ** 2).sum(axis=0) + further)

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        """Transposing takes far longer than a product with the result."""
        return self.amounts.T

    def _amounts_at(self, x: Array) -> Array:
        return np.asarray((self.amounts @ x).reshape(self.constants.shape) + self.constants)


def unit_problems(problems: Sequence[ProfitProblem], compile: Compile) -> dict[str, UnitProblem]:
    """By unit. The problems must all have the same rules."""
    sources = {problem.offer.name: problem for problem in problems}
    models = model_fleets([problem.offer for problem in problems], problems[0].rules)
    return {
        unit.source.offer.name: unit
        for model in models
        for unit in _cut_apart(model, sources, compile)
    }


def _cut_apart(
    model: FleetModel, sources: Mapping[str, ProfitProblem], compile: Compile
) -> Iterator[UnitProblem]:
    # Amounts are compiled as equations, only to read off their coefficients.
    squares = [square for square in model.squares if square.weight.any()]
    expressions = [*model.sells.values(), model.linear_cost, *(square.base for square in squares)]
    readings = [amount == 0 for amount in expressions]
    constraints = [*model.all_constraints, *readings]
    whole = compile_models([model], model.total_linear_cost(), constraints, compile)
    form = whole.form
    units = np.arange(len(model.fleet.offers))
    owner = np.zeros(len(form.q), dtype=np.intp)
    for variable in model.decisions.values():
        owner[form.columns(variable)] = units[:, None]
    for auxiliary in model.auxiliaries:
        owner[form.columns(auxiliary.variable)] = auxiliary.units[:, None]
    owner[whole.squares.columns] = owner[whole.squares.binaries]
    read = np.stack([form.rows(reading) for reading in readings], axis=1)
    blocks = Blocks(whole, owner, ignored_rows=read.ravel())
    amounts = blocks.in_block_columns(form.A[read.ravel()])
    decisions = {name: blocks.place[form.columns(v)] for name, v in model.decisions.items()}
    weights = np.reshape([square.weight for square in squares], (-1, *model.fleet.shape))
    for unit, offer in enumerate(model.fleet.offers):
        yield UnitProblem(
            sources[offer.name],
            blocks.program(unit),
            decisions={name: columns[unit] for name, columns in decisions.items()},
            products=list(model.sells),
            amounts=blocks.part(amounts, unit * read[0].size, (unit + 1) * read[0].size, unit),
            constants=-form.b[read[unit]],
            square_weights=weights[:, unit],
            further_rates=model.further_rates,
            links_periods=bool(model.linked is not None and model.linked[unit]),
        )
