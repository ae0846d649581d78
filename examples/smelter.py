"""A technology with a commitment: a smelter that is on or off, pays to start, and sells reserve.

    python examples/smelter.py
    inertia-market run with-smelter --plugin examples/smelter.py

The first command writes the illustrative example with a smelter.csv in it, and with the worth of
its metal by period in smelter_value.csv.
"""

import cvxpy as cp
import numpy as np
import pandas as pd

import inertia_market as im


def model(units: im.Units) -> None:
    on = units.commitment()
    taken = units.decision("taken_mw", 0, units["max_mw"])
    share = units.decision("share", 0, 1)
    # When the wind falls short, the smelter takes less.
    up, down = units.reserve_margins()
    least, most = (cp.multiply(units[column], on) for column in ("min_mw", "max_mw"))
    units.limit("least load", taken - cp.multiply(up, share) >= least)
    units.limit("most load", taken + cp.multiply(down, share) <= most)
    units.sell("energy", -taken)
    units.sell("reserve", share)

    start = units.decision("start", 0, 1)
    units.limit("starts", start >= on - units.previous(on))
    # Costs are in $/h, and a start is paid once.
    units.pay(cp.multiply(units["startup_cost"] / units.period_hours, start))
    # Each further MW makes less metal.
    mean, std = units.wind_error()
    expected = taken - cp.multiply(mean, share)
    units.pay(-cp.multiply(units["value"], expected))
    units.pay(cp.multiply(units["losses"], expected**2 + cp.multiply(std, share) ** 2))


COLUMNS = {"min_mw": None, "max_mw": None, "value": None, "losses": 0, "startup_cost": 0}
im.register(im.Technology("smelter", COLUMNS, model))

if __name__ == "__main__":
    scenario = im.load_scenario("illustrative")
    unit = {"name": "Al", "bus": scenario.load.columns[0], "min_mw": 2, "max_mw": 4}
    unit |= {"value": 30, "losses": 0.5, "startup_cost": 10}
    hours = np.arange(len(scenario.load))
    value = pd.DataFrame({"Al": np.where(hours < 16, 30, 5)}, scenario.load.index)
    scenario.with_tables(smelter=pd.DataFrame([unit]), smelter_value=value).save("with-smelter")
