"""A day with one agent of a user's own, beside a plain day."""

from functools import partial

import cvxpy as cp

import inertia_market as im
from benchmarks.side_by_side import side_by_side

AIM = 1.5
PATIENCE = 10
# How many steps are timed. Each is a new model's first, so that nothing is remembered.
STEPS = {"illustrative": 5, "ieee118": 1}


class Cautious(im.GeneratorAgent):
    def objective(self, plan: im.Plan) -> cp.Expression:
        return plan.profit - 2 * cp.sum(plan["reserve_share"])

    def offer(self, view: im.MarketView) -> im.Offer:
        return self.truth.replace(reserve_cost=2)


def _step_each(models: list[im.MarketModel]) -> None:
    for model in models:
        model.step()


def main() -> None:
    print(f"\nA step with one agent's own offer and objective, over a plain step (aim: {AIM})")
    im.run("illustrative", agent_classes={"G1": Cautious})  # so that imports count for no step
    for name, steps in STEPS.items():
        scenario = im.load_scenario(name)
        # The two generators with the most reserve, whose offers matter most.
        awards = im.run(scenario).dispatch.query("kind == 'generator'")
        units = awards.groupby("agent")["reserve_share"].sum().nlargest(2).index
        sides = [
            [im.MarketModel(scenario, agent_classes=classes, time_limit=1e4) for _ in range(steps)]
            for classes in ({}, *({unit: Cautious} for unit in units))
        ]
        plain, *others = side_by_side([partial(_step_each, side) for side in sides], PATIENCE)
        ratios = ", ".join(f"{u} {t.ratio_to(plain)}" for u, t in zip(units, others, strict=True))
        print(f"  {name:14} plain {plain.seconds / steps:5.2f} s of processor time; {ratios}")
