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
    """What a day brought one agent. The market gives it to `ResourceAgent.observe`.

    Attributes
    ----------
    award
        What the unit sold, by period, with the columns of dispatch.csv.
    prices
        The prices quoted to this unit, by period and product.
    profit
        Its profit in $, at true cost.

    Examples
    --------
    >>> import inertia_market as im
    >>> class Diarist(im.GeneratorAgent):
    ...     def observe(self, outcome):
    ...         print(round(outcome.profit), round(outcome.regret))
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> im.MarketModel(hour, agent_classes={"G2": Diarist}).step()
    -50 50
    """

    award: pd.DataFrame
    prices: pd.DataFrame
    profit: float
    _find_regret: Callable[[], float] = field(repr=False)

    @cached_property
    def regret(self) -> float:
        """What the agent would gain, in its own objective, if it could do anything in its limits.

        It is worked out only if it is asked for, since that takes an equilibrium check.
        """
        return self._find_regret()


class ResourceAgent(mesa.Agent):
    """The owner of one unit of any kind, a plug-in's too. It is a Mesa agent.

    Subclass it, or `GeneratorAgent`, `StorageAgent`, `WindAgent` or `DemandAgent`, and replace any
    of `offer`, `objective`, `belief` and `observe`. Name your class in `agent_classes`, and the
    market makes the agent.

    Parameters
    ----------
    model
        The `MarketModel`, which the market passes.
    **attributes
        Values for attributes that the class declares, so that
        `functools.partial(Cautious, aversion=2)` needs no `__init__`.

    Attributes
    ----------
    kind
        The kind of unit that the class is for, such as "generator". None means any.
    name
        The unit's name.
    truth
        Its honest `Offer` for today.
    profit
        Its profit on the latest day, in $ at true cost.
    regret
        What it would have gained on the latest day by leaving its award.
    award
        What it sold on the latest day, by period.

    Raises
    ------
    InputError
        If it is made by hand, or is given an attribute that its class does not declare.

    Examples
    --------
    >>> import inertia_market as im
    >>> class Wary(im.ResourceAgent):
    ...     def offer(self, view):
    ...         return self.truth.misstated(im.Misstatement(markup=0.1))
    ...     def objective(self, plan):
    ...         return plan.profit - plan["energy_mw"][0]  # it minds wear, at $1 a MWh
    ...     def belief(self, error):
    ...         return error.replace(std=2 * error.std)
    ...     def observe(self, outcome):
    ...         print(self.name, "earned", round(outcome.profit))
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> im.MarketModel(hour, agent_classes={"G2": Wary}).step()
    G2 earned -41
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
        """Make this morning's offer to the operator.

        Parameters
        ----------
        view
            Today's forecasts, and yesterday's prices and awards.

        Returns
        -------
        Offer
            By default `truth`. Return a changed copy of it to offer something else.
        """
        return self.truth

    def objective(self, plan: Plan) -> cp.Expression:
        """Say what the agent maximises at the posted prices, when its regret is worked out.

        Parameters
        ----------
        plan
            Its decisions and its profit, as CVXPY expressions.

        Returns
        -------
        cvxpy.Expression
            A concave expression, in $ over the day. By default it is `plan.profit`.
        """
        return plan.profit

    def belief(self, error: ForecastError) -> ForecastError:
        """Say what the agent believes about the wind's error, when it solves its own problem.

        Parameters
        ----------
        error
            What the operator assumes.

        Returns
        -------
        ForecastError
            By default the operator's.
        """
        return error

    def observe(self, outcome: DayOutcome) -> None:
        """Hear what the day brought, and remember any of it. By default it does nothing.

        Parameters
        ----------
        outcome
            The unit's award, prices, profit and regret.
        """


class GeneratorAgent(ResourceAgent):
    """The owner of a unit of generators.csv. Subclass it as you would `ResourceAgent`.

    Examples
    --------
    >>> import inertia_market as im
    >>> class Dear(im.GeneratorAgent):
    ...     def offer(self, view):
    ...         return self.truth.replace(linear_cost=14)
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour, agent_classes={"G2": Dear})
    >>> round(result.energy_price.loc["19", "system"])
    14
    """

    kind = "generator"


class StorageAgent(ResourceAgent):
    """The owner of a unit of storage.csv. Subclass it as you would `ResourceAgent`.

    Examples
    --------
    >>> import inertia_market as im
    >>> class Sparing(im.StorageAgent):
    ...     def offer(self, view):
    ...         return self.truth.replace(discharge_cost=100)
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour, agent_classes={"ES1": Sparing})
    >>> round(result.dispatch.set_index("agent").loc["ES1", "energy_mw"])
    0
    """

    kind = "storage"


class WindAgent(ResourceAgent):
    """The owner of a farm of wind.csv. Subclass it as you would `ResourceAgent`.

    Examples
    --------
    >>> import inertia_market as im
    >>> class Modest(im.WindAgent):
    ...     def offer(self, view):
    ...         return self.truth.misstated(im.Misstatement(forecast=-0.5))
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour, agent_classes={"W1": Modest})
    >>> print(round(result.dispatch.set_index("agent").loc["W1", "energy_mw"], 2))
    1.52
    """

    kind = "wind"


class DemandAgent(ResourceAgent):
    """The owner of a buyer of demand.csv. Subclass it as you would `ResourceAgent`.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> class Shy(im.DemandAgent):
    ...     def offer(self, view):
    ...         return self.truth.replace(max_mw=1)
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> buyer = pd.DataFrame([{"name": "D", "bus": 1, "max_mw": 2, "value": 40}])
    >>> result = im.run(hour.with_tables(demand=buyer), agent_classes={"D": Shy})
    >>> round(result.dispatch.set_index("agent").loc["D", "energy_mw"])
    -1
    """

    kind = "demand"
