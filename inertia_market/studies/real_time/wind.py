"""The one limit that real time changes: the wind that blows takes the place of the forecast."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from inertia_market.formulation.fleet import ROOM_FOR_RESERVE
from inertia_market.formulation.market import MarketProblem
from inertia_market.numeric import Array
from inertia_market.products.listed import column_of
from inertia_market.solving import StandardForm


class WindLimits:
    """Rows to add to the form in place of its `forecast_rows`, which may be equations.

    Arrays are by farm and period.
    """

    def __init__(self, market: MarketProblem, form: StandardForm, planned: Array) -> None:
        self._farms: list[str] = []
        self._may_curtail = market.rules.formulation.curtails_wind
        forecast = self._offered = self._responses = np.zeros((0, len(market.rules.periods)))
        columns = np.zeros(0, dtype=np.intp)
        self.forecast_rows = list[int]()
        # The room for the farms' shares, which is released with them.
        self.reserve_rows = list[int]()
        for model in (m for m in market.models if m.fleet.offers[0].kind == "wind"):
            fleet = model.fleet
            output = model.decisions["energy_mw"]
            self._farms = [offer.name for offer in fleet.offers]
            forecast = fleet["forecast_mw"]
            self._offered = fleet["available"]
            self._responses = fleet.spread(0.0)
            for name in model.decisions.keys() & map(column_of, market.rules.responses):
                self._responses += planned[form.columns(model.decisions[name])]
            for words, group in model.constraints.items():
                rows = self.reserve_rows if words == ROOM_FOR_RESERVE else self.forecast_rows
                for limit in group:
                    if output.id in {variable.id for variable in limit.variables()}:
                        rows += form.rows(limit).ravel().tolist()
            columns = form.columns(output).ravel()
        self._scheduled = self._usable(forecast)
        self.matrix = sparse.vstack([-form.picking(columns), form.picking(columns)])
        self.forecast_limits = self._limits(self._scheduled).ravel()
        # By side, farm and period: the least output, and then the most.
        self.rows = len(form.b) + np.arange(2 * columns.size).reshape(2, *forecast.shape)

    def limits(self, blew: Mapping[str, Array]) -> Array:
        """The right-hand sides of the `rows`, given each farm's real power."""
        real = np.reshape([blew[name] for name in self._farms], self._scheduled.shape)
        return self._limits(self._usable(real))

    def _usable(self, power: Array) -> Array:
        """A farm's response is taken from its wind."""
        return np.asarray((power * self._offered - self._responses).clip(min=0))

    def _limits(self, usable: Array) -> Array:
        """A market that does not curtail has still not promised to take more than the forecast."""
        least = 0 * usable if self._may_curtail else np.minimum(usable, self._scheduled)
        return np.stack([-least, usable])
