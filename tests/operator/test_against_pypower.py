"""Nodal prices on congested networks, against an independent DC optimal power flow."""

import numpy as np
import pytest
from pypower import idx_brch, idx_bus, idx_gen
from pypower.api import case9, case30, ppoption, rundcopf

from inertia_market import run
from tests.markets import market, series


@pytest.mark.filterwarnings("ignore")  # PYPOWER uses numpy.matrix
@pytest.mark.parametrize(("build", "tightened"), [(case9, 0.4), (case30, 0.73)])
def test_cost_prices_and_flows(build, tightened):
    case = build()
    case["branch"][:, idx_brch.RATE_A] *= tightened
    generators = [
        {
            "name": f"G{at}",
            "bus": int(unit[idx_gen.GEN_BUS]),
            "p_min_mw": unit[idx_gen.PMIN],
            "p_max_mw": unit[idx_gen.PMAX],
        }
        | dict(zip(("quadratic_cost", "linear_cost", "no_load_cost"), cost[4:], strict=True))
        for at, (unit, cost) in enumerate(zip(case["gen"], case["gencost"], strict=True))
    ]
    lines = [
        {
            "name": f"L{at}",
            "from_bus": int(branch[idx_brch.F_BUS]),
            "to_bus": int(branch[idx_brch.T_BUS]),
            "reactance_pu": branch[idx_brch.BR_X],
            "limit_mw": branch[idx_brch.RATE_A],
        }
        for at, branch in enumerate(case["branch"])
    ]
    load = {int(bus[idx_bus.BUS_I]): [bus[idx_bus.PD]] for bus in case["bus"]}
    all_on = series({unit["name"]: [1] for unit in generators})
    ours = run(market(load, generators, lines=lines), commitment=all_on)
    theirs = rundcopf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    prices = theirs["bus"][:, idx_bus.LAM_P]
    assert theirs["success"]
    assert np.ptp(prices) > 0.1
    assert ours.total_cost == pytest.approx(theirs["f"], rel=1e-7)
    assert ours.energy_price.to_numpy()[0] == pytest.approx(prices, abs=1e-4)
    assert ours.flows.to_numpy()[0] == pytest.approx(theirs["branch"][:, idx_brch.PF], abs=1e-3)
