"""The market's problem, compiled once, with the day-ahead decisions that real time must keep."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import cvxpy as cp
import numpy as np

from inertia_market.formulation.fleet import FleetModel
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import COMMITTED, Outcome
from inertia_market.hooks import Technology, registered
from inertia_market.numeric import Array, Indices, Mask
from inertia_market.products.listed import column_of
from inertia_market.solving import Engine, LineLimits, StandardForm
from inertia_market.studies.real_time.wind import WindLimits


class HeldMarket:
    """Inertia and responses are kept as sold. The other services are reserves, and are released.

    Masks are of the form's columns or rows, and arrays of rows are by unit or node, and period.
    """

    def __init__(self, market: MarketProblem, day_ahead: Outcome, engine: Engine) -> None:
        self.market = market
        self.day_ahead = day_ahead
        products = market.rules.products
        services = [name for name, listed in products.items() if name != "energy" and not listed.of]
        kept = [name for name in services if name == "inertia" or products[name].response]
        released = [name for name in services if name not in kept]
        self._plug_ins = [m for m in market.models if _kind(m) in registered(Technology)]
        self._built_in = [m for m in market.models if _kind(m) not in registered(Technology)]
        sales, definitions = self._sales_variables()
        program = engine.program(market, [*definitions, *self._plug_in_promises(kept)])
        self.form = program.form
        self.lines, self.plates = self._add_copper_plates(engine)
        self.period = self._periods(sales)
        self.period[program.squares.columns] = self.period[program.squares.binaries]
        self.planned, self.decided = self._plan(sales)

        # What is bought and sold of energy; what carries over to the next period; and the rest.
        self.trades = self._columns([*sales, *self._links()])
        decisions = self._columns(v for model in market.models for v in model.decisions.values())
        self.states = self._columns(self._levels()) & ~self.trades
        self.controls = decisions & ~self.states & ~self.trades
        self.shed = self._columns(m.decisions["energy_mw"] for m in self._fleets_of("load"))

        self.held = (
            self._hold_commitment() | self._selling(self._built_in, kept) | self._buying(kept)
        )
        self._secure_the_loss()
        self.reserves = self._selling(self._built_in, released) | self._buying(released)
        # A share whose cost counts on the error would otherwise be taken for that cost's sake.
        self.reserves |= self._selling(
            [m for m in self._plug_ins if m.reads_the_error], ["reserve"]
        )
        self.reserves &= ~self.held
        # A plug-in's decision may have other uses, so it is let go and not set to zero.
        self.holds_reserve = self._selling(market.models, released) & ~self.held & ~self.states

        self.balances = self.form.rows(market.balances["energy"])
        self.wind = WindLimits(market, self.form, self.planned)
        self.form = self.form.with_rows(self.wind.matrix, self.wind.forecast_limits)
        self.floor_rows, self.floor_columns = self._add_level_floors()
        self.idle_rows = self._requirement_rows(kept)
        self.idle_rows[self.wind.forecast_rows] = True
        self.reserve_rows = self._requirement_rows(released)
        self.reserve_rows[self.wind.reserve_rows] = True
        self.sales_rows = np.vstack(
            [self.balances[:0], *(self.form.rows(definition) for definition in definitions)]
        )

    def row_periods(self, form: StandardForm) -> Indices:
        """The first and the last period of each row's columns; -1 for a row that has none."""
        matrix = form.A
        spans = np.full((2, len(form.b)), -1)
        filled = np.diff(matrix.indptr) > 0
        starts = matrix.indptr[:-1][filled]
        spans[0, filled] = np.minimum.reduceat(self.period[matrix.indices], starts)
        spans[1, filled] = np.maximum.reduceat(self.period[matrix.indices], starts)
        return spans

    def _sales_variables(self) -> tuple[list[cp.Variable], list[cp.Constraint]]:
        """A variable for each fleet's net sales of energy, and the equations of the new ones."""
        sales = []
        definitions = []
        for model in self.market.models:
            if isinstance(sold := model.sells["energy"], cp.Variable):
                sales.append(sold)
            else:
                sales.append(model.fleet.variable("net sales"))
                definitions.append(sales[-1] == sold)
        return sales, definitions

    def _plug_in_promises(self, kept: Sequence[str]) -> list[cp.Constraint]:
        """Constrain a plug-in's sales to its awards. Its decisions stay free to change energy."""
        return [
            model.sells[name] >= self._awarded(model, column_of(name))
            for model in self._plug_ins
            for name in kept
            if model.sells[name].variables()
        ]

    def _add_copper_plates(self, engine: Engine) -> tuple[LineLimits | None, int]:
        """Later periods need no prices, so each island is one balance, with few lines' limits."""
        market = self.market
        grid = self.market.grid
        if market.network.lazy or (lines := engine.line_limits(market, self.form)) is None:
            return None, 0
        count = len(grid.references) * grid.load.shape[1]
        plate = lines.copper_plate(np.zeros(0, dtype=np.intp))
        self.form = self.form.with_rows(plate.A[:count], plate.b[:count], equal=True)
        return lines, count

    def _periods(self, sales: Sequence[cp.Variable]) -> Indices:
        """The period of each column."""
        count = len(self.market.rules.periods)
        period = np.full(len(self.form.q), count - 1)
        auxiliaries = [extra.variable for m in self.market.models for extra in m.auxiliaries]
        for variable in (*self.market.variables(), *auxiliaries, *sales):
            if variable.id in self.form.first_column:
                period[self.form.columns(variable)] = np.arange(count)
        return period

    def _plan(self, sales: Sequence[cp.Variable]) -> tuple[Array, Mask]:
        """The day-ahead schedule as a point, and the columns that it gives."""
        x = np.zeros(len(self.period))
        given = list(self._links())
        for model, sold in zip(self.market.models, sales, strict=True):
            for name, variable in (*model.decisions.items(), ("energy_mw", sold)):
                x[self.form.columns(variable)] = self._awarded(model, name)
                given.append(variable)
        for sent in self._links():
            x[self.form.columns(sent)] = [
                self.day_ahead.flows[n] for n in self.market.grid.links.names
            ]
        return x, self._columns(given)

    def _awarded(self, model: FleetModel, column: str) -> Array:
        """Load that only real time may shed has no award."""
        awards = self.day_ahead.awards
        none = np.zeros(model.fleet.periods)
        return np.array(
            [awards.get(unit.name, {}).get(column, none) for unit in model.fleet.offers]
        )

    def _levels(self) -> Iterator[cp.Variable]:
        """The state variables: storage's levels, and the plug-ins' decisions that act as levels.

        A level is its own last value with a change, or else a running sum of other decisions.
        """
        yield from (model.decisions["level_mwh"] for model in self._fleets_of("storage"))
        first, last = self.row_periods(self.form)[:, : self.form.equalities]
        linking = self.form.A[np.flatnonzero(last > first)]
        for model in self._plug_ins:
            decisions = list(model.decisions.values())
            blocks = [linking[:, self.form.columns(variable).ravel()] for variable in decisions]
            added = np.array([(block > 0).sum(axis=1) for block in blocks])
            taken = np.array([(block < 0).sum(axis=1) for block in blocks])
            follows_itself = (added > 0) & (taken > 0)
            is_sum = (added + taken == 1) & ~follows_itself.any(axis=0)
            yield from compress(decisions, (follows_itself | is_sum).any(axis=1))

    def _hold_commitment(self) -> Mask:
        """The columns of the commitment, daily decisions, starts, stops and idle generators."""
        decisions = self.market.generators.decisions
        daily = [model.decisions[name] for model in self._plug_ins for name in model.daily]
        held = self._columns([*self.market.commitments, *daily])
        is_off = self.planned[self.form.columns(decisions[COMMITTED])] == 0
        for variable in decisions.values():
            held[self.form.columns(variable)[is_off]] = True
        for change in self.market.generators.constraints.get("starts and stops", [])[:1]:
            # Each row is a start less a stop, of which at most one is not zero.
            rows = self.form.rows(change).ravel()
            events = self._columns(change.variables()) & ~held
            matrix = self.form.A[rows]
            changed = self.form.b[rows] - matrix @ self.planned
            self.planned[events] = (matrix.T @ changed)[events].clip(min=0)
            held |= events
        return held

    def _secure_the_loss(self) -> None:
        """With inertia and responses as sold, the lost unit may make no more than was secured."""
        for purchase in self.market.purchases:
            if (allowed := purchase.variables.get("lost unit")) is not None:
                (lost,) = self.market.rules.products["loss"].weights
                secured = np.maximum(
                    self.day_ahead.awards[lost]["energy_mw"], self.market.rules.least_loss
                )
                self.planned[self.form.columns(allowed)] = secured

    def _add_level_floors(self) -> tuple[Indices, Indices]:
        """Rows that keep storage at or above its scheduled level, and the levels' columns.

        A unit whose final level is capped has none, since it might not get rid of more in time.
        """
        levels = self.balances[:0]
        for model in self._fleets_of("storage"):
            ceilings = [model.fleet[f"energy_{end}_mwh"][:, -1] for end in ("final", "final_max")]
            has_free_end = np.isnan(ceilings).all(axis=0)
            levels = self.form.columns(model.decisions["level_mwh"])[has_free_end]
        rows = len(self.form.b) + np.arange(levels.size).reshape(levels.shape)
        self.form = self.form.with_rows(
            -self.form.picking(levels.ravel()), -self.planned[levels.ravel()]
        )
        return rows, levels

    def _selling(self, models: Iterable[FleetModel], products: Sequence[str]) -> Mask:
        """The columns that sell these products, bought or not, and that sell no energy."""
        sold = (model.sells[name] for model in models for name in products)
        energy = self._columns(self.market.supply["energy"].variables())
        return self._columns(v for amount in sold for v in amount.variables()) & ~energy

    def _buying(self, products: Sequence[str]) -> Mask:
        """The operator's columns that buy these products, other than the network's."""
        bought = (amount for name, amount in self.market.demand.items() if name in products)
        columns = self._columns(v for amount in bought for v in amount.variables())
        for purchase in self.market.purchases:
            if purchase is not self.market.network and purchase.amounts.keys() & set(products):
                columns |= self._columns(purchase.variables.values())
        return columns

    def _requirement_rows(self, products: Sequence[str]) -> Mask:
        """The rows of these products' requirements, and of any constraint on the products."""
        chosen = np.zeros(len(self.form.b), dtype=bool)
        for name, requirement in self.market.balances.items():
            if (self.market.rules.products[name].of or name) in products:
                chosen[self.form.rows(requirement)] = True
        return chosen

    def _links(self) -> list[cp.Variable]:
        sent = self.market.network.variables.get("links")
        return [] if sent is None else [sent]

    def _fleets_of(self, kind: str) -> list[FleetModel]:
        return [model for model in self.market.models if _kind(model) == kind]

    def _columns(self, variables: Iterable[cp.Variable]) -> Mask:
        chosen = np.zeros(len(self.form.q), dtype=bool)
        for variable in variables:
            if variable.id in self.form.first_column:
                chosen[self.form.columns(variable)] = True
        return chosen


def _kind(model: FleetModel) -> str:
    return model.fleet.offers[0].kind
