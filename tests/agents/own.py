"""The market and the agents of the design's cases."""

import cvxpy as cp
import numpy as np

import inertia_market as im
from tests.markets import FARM, A, B, market

MUST_RUN = [A | {"must_run": True}, B | {"must_run": True}]
SENSES = ("fixed_commitment", "commitment_payment", "free_commitment")


def windy(periods=1, generators=MUST_RUN, **rest):
    wind = {"wind": [FARM | {"error_std_mw": 10}], "wind_power": {"W": [40] * periods}}
    return market([120] * periods, generators, **(wind | rest))


def calm(load=(120,), **settings):
    return market(list(load), MUST_RUN, **settings)


class Averse(im.GeneratorAgent):
    def objective(self, plan):
        return plan.profit - 50 * cp.sum(plan["reserve_share"])


class Cautious(Averse):
    def offer(self, view):
        return self.truth.replace(reserve_cost=50)


def agent(base=im.ResourceAgent, **methods):
    return type("Mine", (base,), methods)


def offering(change, base=im.ResourceAgent):
    return agent(base, offer=lambda self, view: change(self.truth))


def misstating(**departures):
    return offering(lambda truth: truth.misstated(im.Misstatement(**departures)))


def price(result, product="energy"):
    table = (
        result.energy_price if product == "energy" else result.service_prices[f"{product}_price"]
    )
    return np.ravel(table).tolist()


def awarded(result, unit, column="energy_mw"):
    return result.dispatch.loc[result.dispatch["agent"] == unit, column].tolist()


def regrets(result, unit):
    return [result.agents.loc[unit, f"regret_{sense}"] for sense in SENSES]
