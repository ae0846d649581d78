"""The agents that a user subclasses. Each method's default is the paper's honest price taker."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import Any, ClassVar

import cvxpy as cp
import mesa
import pandas as pd

from inertia_market.agents.forecast_error import ForecastError
from inertia_market.agents.learning import MarketView
from inertia_market.agents.offer import Offer
from inertia_market.agents.plan import Plan
from inertia_market.errors import InputError


@dataclass(frozen=True, kw_only=True)
class DayOutcome:
    """What a day brought one agent.

    `award` is by period, with the columns of dispatch.csv. `prices` is by period and product, as
    quoted to this unit. `profit` is in $ at true cost. `regret` is what it would gain, in its own
    objective, if it were free to do anything within its limits at those prices.
    """

    award: pd.DataFrame
    prices: pd.DataFrame
    profit: float
    _find_regret: Callable[[], float] = field(repr=False)

    @cached_property
    def regret(self) -> float:
        """Worked out only if it is asked for, since that takes an equilibrium check."""
        return self._find_regret()


class ResourceAgent(mesa.Agent):
    """The owner of one unit of any kind, a plug-in's too. Subclass it, or one of the four below.

    `name` is the unit's, and `truth` its honest Offer for today. `profit`, `regret` and `award`
    are those of the latest day. Keywords set attributes that the class declares, so that
    `functools.partial(Cautious, aversion=2)` needs no `__init__`.
    """

    # The kind of unit that the class is for. None means any.
    kind: ClassVar[str | None] = None
    name: str
    truth: Offer
    profit: float = nan
    regret: float = nan
    award: pd.DataFrame | None = None

    def __init__(self, model: mesa.Model, **attributes: Any) -> None:
        kind = type(self)
        if "truth" not in vars(self):
            raise InputError(
                f"{kind.__name__} is made by the market, for a unit of the scenario. Name it in "
                "agent_classes, and add any new unit with scenario.with_copy."
            )
        declared = {name for base in kind.__mro__ for name in getattr(base, "__annotations__", ())}
        for name in attributes.keys() - declared - set(dir(kind)):
            raise InputError(f"it has no attribute '{name}'. Give the class a default for it.")
        super().__init__(model)
        for name, value in attributes.items():
            setattr(self, name, value)

    def offer(self, view: MarketView) -> Offer:
        """What it tells the operator this morning."""
        return self.truth

    def objective(self, plan: Plan) -> cp.Expression:
        """What it maximises at the posted prices: a concave expression, in $ over the day."""
        return plan.profit

    def belief(self, error: ForecastError) -> ForecastError:
        """The wind's error with which it solves its own problem. It is given the operator's."""
        return error

    def observe(self, outcome: DayOutcome) -> None:
        """Hear what the day brought. It may remember what it likes."""


class GeneratorAgent(ResourceAgent):
    """The owner of a unit of generators.csv."""

    kind = "generator"


class StorageAgent(ResourceAgent):
    """The owner of a unit of storage.csv."""

    kind = "storage"


class WindAgent(ResourceAgent):
    """The owner of a farm of wind.csv."""

    kind = "wind"


class DemandAgent(ResourceAgent):
    """The owner of a buyer of demand.csv."""

    kind = "demand"
