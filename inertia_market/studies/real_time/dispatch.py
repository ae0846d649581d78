"""The real-time market: period after period, the rest of the horizon is dispatched again.

Each period solves the part of the market that is still open, with the past, the commitment,
inertia and responses held as constants.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from inertia_market.errors import ClearingError
from inertia_market.formulation.fleet import value_of
from inertia_market.formulation.market import MarketProblem
from inertia_market.formulation.messages import Outcome, Prices
from inertia_market.numeric import Array, Indices, Mask, tidy
from inertia_market.progress import Progress, Reporter
from inertia_market.scenarios.window import Window
from inertia_market.solving import (
    CutPool,
    Engine,
    InfeasibleError,
    Optimum,
    SolverError,
    StandardForm,
)
from inertia_market.studies.real_time.holding import HeldMarket
from inertia_market.studies.real_time.nearest import nearest_dispatch, nearest_prices

# Shedding below this fraction of the largest load is rounding.
_SHEDDING_TOLERANCE = 1e-7
_ROUNDING = 1e-8
_NEARLY_FULL = 0.95


@dataclass(frozen=True)
class _Step:
    """A solved part of the market, and which of the whole market's rows it has."""

    optimum: Optimum
    rows: Indices
    x: Array


class RealTimeMarket:
    """With `firm_load`, as little is shed as can be, whatever any offer asks."""

    def __init__(
        self, market: MarketProblem, day_ahead: Outcome, engine: Engine, firm_load: bool
    ) -> None:
        self._engine = engine
        self._held = held = HeldMarket(market, day_ahead, engine)
        self._firm_load = firm_load
        self._tolerance_mw = _SHEDDING_TOLERANCE * np.abs(market.grid.load).sum(axis=0).max()
        # The held market's form, and then the lines' limits and cuts that were found to matter.
        self._form = held.form
        self._pool = CutPool(market.network.lazy)
        if held.lines:
            self._nodal_rows = np.diff(held.form.A[:, held.lines.angles.ravel()].indptr) > 0
            self._form = held.form.with_rows(*held.lines.passed(held.planned, _NEARLY_FULL))
        self._spans = held.row_periods(self._form)

    def play(
        self, blew: Mapping[str, Array], windows: Sequence[Window], report: Reporter
    ) -> Outcome:
        """What happened, on each farm's real power. Reserves are given as they had been held.

        A period sees no further than its day's window.
        """
        held = self._held
        ahead = self._held.day_ahead.prices.by_place["energy"]
        x = held.planned.copy()
        b = held.form.b.copy()
        real = held.wind.limits(blew)
        count = ahead.shape[1]
        prices = ahead.copy()
        for window in windows:
            # The next day's first period is always in sight, so that units can ramp into it.
            end = min(max(window.end, window.kept_end + 1), count)
            for t in range(window.start, window.kept_end):
                report(Progress(f"dispatching period {t + 1:,} of {count:,}"))
                b[held.wind.rows[..., t]] = real[..., t]
                step = self._cheapest(x, b, t, end, min(2 * end - window.start, count))
                x[held.period == t] = step.x[held.period == t]
                prices[:, t] = nearest_prices(
                    step.optimum, step.rows, held.balances[:, t], ahead[:, t]
                )
        return self._outcome(np.where(held.holds_reserve, held.planned, x), prices)

    def _cheapest(self, x: Array, b: Array, t: int, end: int, further: int) -> _Step:
        """Dispatch period `t` at least cost, shedding no more load than planned if possible.

        Otherwise, give up later reserve, the window's end level and any promise not to curtail.
        """
        held = self._held
        with suppress(InfeasibleError):
            step = self._solve(x, b, t, end, reserve_from=t + 1, may_shed=not self._firm_load)
            if (step.x - held.planned)[held.shed & (held.period >= t)].sum() <= self._tolerance_mw:
                return step
        curtailable = b.copy()
        curtailable[held.wind.rows[0]] = 0
        try:
            return self._solve(x, curtailable, t, further, reserve_from=further, may_shed=True)
        except InfeasibleError:
            raise ClearingError(
                f"In real time, period {held.market.rules.periods[t]} cannot be balanced with the "
                "commitment held, even by shedding load and curtailing wind. Look at "
                "energy_final_mwh, energy_mwh and the units' least outputs."
            ) from None

    def _solve(
        self, past: Array, limits: Array, t: int, end: int, *, reserve_from: int, may_shed: bool
    ) -> _Step:
        """Periods from `end` on keep to the day-ahead schedule, with storage no emptier."""
        held = self._held
        period = self._held.period
        released = held.reserves & (period < reserve_from)
        x = np.where(released, 0, past)
        scheduled = held.decided & (period >= end)
        scheduled[held.floor_columns[:, end : end + 1]] = False
        free = (period >= t) & ~held.held & ~released & ~scheduled & (may_shed | ~held.shed)
        while True:
            form = self._form
            wanted = self._open_rows(t, end, reserve_from)
            part, columns, rows = _open_part(form, limits, x, free, wanted, period == t)
            optimum = _optimum(part, self._engine)
            if self._firm_load:
                optimum = _shedding_least(
                    optimum, held.shed[columns], self._tolerance_mw, self._engine
                )
            found = x.copy()
            found[columns] = nearest_dispatch(held, optimum, columns, t)
            matrix, most = (
                held.lines.passed(found) if held.lines else self._pool.broken(form, found)
            )
            if not len(most):
                return _Step(optimum, rows, found)
            self._form = form.with_rows(matrix, most)
            self._spans = held.row_periods(self._form)

    def _open_rows(self, t: int, end: int, reserve_from: int) -> Indices:
        held = self._held
        first, last = self._spans
        stated = len(self._held.form.b)
        wanted = (last >= t) & (first < end)
        wanted[:stated] &= ~held.idle_rows & ~(held.reserve_rows & (last[:stated] < reserve_from))
        for rows, only in ((held.sales_rows, t), (held.floor_rows, end)):
            wanted[rows] = np.arange(rows.shape[1]) == only
        if held.lines:
            wanted[:stated] &= ~self._nodal_rows | (last[:stated] == t)
            for ahead in (slice(held.plates), slice(stated, None)):
                wanted[ahead] &= last[ahead] > t
        return np.flatnonzero(wanted)

    def _outcome(self, x: Array, prices: Array) -> Outcome:
        market = self._held.market
        ahead = self._held.day_ahead.prices
        self._form.assign(market.variables(), x)
        schedules = {
            offer.name: schedule
            for model in market.models
            for offer, schedule in zip(model.fleet.offers, model.schedules(), strict=True)
        }
        flows: dict[str, Array] = {}
        for names, amount in (
            (market.grid.lines, market.flows),
            (market.grid.links.names, market.network.variables.get("links")),
        ):
            if amount is not None:
                flows |= zip(names, value_of(amount), strict=True)
        posted = Prices(ahead.products, {**ahead.by_place, "energy": tidy(prices)})
        return Outcome(posted, schedules, flows)


def _shedding_least(optimum: Optimum, shed: Mask, tolerance_mw: float, engine: Engine) -> Optimum:
    """Minimise shedding, and then cost.

    No penalty price would do, since losses, loops and ramps can make a MWh dearer than any offer.
    """
    if optimum.x[shed].sum() <= tolerance_mw:
        return optimum
    least = _optimum(optimum.form.linear_part(shed.astype(float)), engine).x[shed].clip(min=0).sum()
    if optimum.x[shed].sum() <= least + tolerance_mw:
        return optimum
    return _optimum(
        optimum.form.with_rows(sparse.csr_array(1.0 * shed[None]), np.array([least])), engine
    )


def _optimum(form: StandardForm, engine: Engine) -> Optimum:
    """Solve, and if that fails relax the inequalities a little, since held awards are rounded."""
    with suppress(SolverError, InfeasibleError), np.errstate(over="ignore", invalid="ignore"):
        return engine.solve(form, "dispatch real time")
    room = _ROUNDING * (1 + np.abs(form.b)) * (np.arange(len(form.b)) >= form.equalities)
    return engine.solve(replace(form, b=form.b + room), "dispatch real time")


def _open_part(
    form: StandardForm, limits: Array, x: Array, free: Mask, rows: Indices, now: Mask
) -> tuple[StandardForm, Indices, Indices]:
    """The subproblem of these rows and the free columns that is connected to those of `now`.

    `limits` replace the form's first right-hand sides.
    """
    matrix = form.A[rows]
    b = np.append(limits, form.b[len(limits) :])[rows] - matrix @ np.where(free, 0, x)
    columns = np.flatnonzero(free)
    matrix = matrix[:, columns]
    _, label = connected_components(
        sparse.block_array([[None, matrix], [matrix.T, None]]), directed=False
    )
    bears = np.isin(label, label[len(rows) :][now[columns]])
    linked_rows, linked_columns = bears[: len(rows)], bears[len(rows) :]
    rows, columns = rows[linked_rows], columns[linked_columns]
    equalities = int((rows < form.equalities).sum())
    part = StandardForm(
        P=sparse.diags_array(form.P.diagonal()[columns], format="csc"),
        q=form.q[columns],
        A=sparse.csr_array(matrix[linked_rows][:, linked_columns]),
        b=b[linked_rows],
        equalities=equalities,
        inequalities=len(rows) - equalities,
    )
    return part, columns, rows
