"""A regulator that steps after each day, and caps offers once energy has become too dear.

    python examples/regulator.py

Any Mesa agent can join the model. This one reads the collector, and sets `model.market`.
"""

import mesa

import inertia_market as im


class Creeping(im.GeneratorAgent):
    """Asks another quarter of its cost each day."""

    def offer(self, view: im.MarketView) -> im.Offer:
        return self.truth.replace(linear_cost=self.truth["linear_cost"] * (0.75 + view.day / 4))


class Regulator(mesa.Agent):
    def __init__(self, model: im.MarketModel, trigger: float, cap: float) -> None:
        super().__init__(model)
        self.trigger = trigger
        self.cap = cap

    def step(self) -> None:
        prices = self.model.datacollector.get_model_vars_dataframe()["mean_energy_price"]
        if prices.iloc[-1] > self.trigger:
            rule = {"offer_cap": {"energy": self.cap}}
            self.model.market = self.model.market.with_settings(market=rule)


if __name__ == "__main__":
    scenario = im.load_scenario("illustrative")
    classes = dict.fromkeys(scenario.generators.index, Creeping)
    model = im.MarketModel(scenario, agent_classes=classes, check_equilibrium=False)
    Regulator(model, trigger=25, cap=15)
    for _ in range(5):
        model.step()
    days = model.datacollector.get_model_vars_dataframe().dropna()
    print(days[["mean_energy_price", "load_payment", "total_cost"]].round(2))
    print("Lowered on the last day:", model.result.summary["mitigated"])
