"""Small markets with projects."""

from tests.markets import FARM, market

HOURS = 8760
GAS = {"bus": "1", "p_min_mw": 20, "p_max_mw": 100, "linear_cost": 50, "inertia_s": 5}
CONDENSER = {
    "name": "Condenser",
    "bus": "1",
    "p_min_mw": 0,
    "p_max_mw": 0,
    "linear_cost": 0,
    "no_load_cost": 100,
    "inertia_mws": 500,
}


def project(unit, dollars_an_hour, in_service=0, most=1):
    annual_cost = HOURS * dollars_an_hour
    return {"unit": unit, "annual_cost": annual_cost, "in_service": in_service, "most": most}


def condensers(wind=(200,), gas=4, in_service=0, most=5, **rest):
    """Wind could serve the load of 100, but three machines of 500 MW·s must turn.

    A gas unit costs $1,000 an hour at its least output. A condenser costs $100, and $400 to have.
    """
    return market(
        [100] * len(wind),
        [*(GAS | {"name": f"Gas{n}"} for n in range(1, gas + 1)), CONDENSER],
        wind=[FARM | {"p_max_mw": 200}],
        wind_power={"W": list(wind)},
        inertia_requirement={"system": [1500] * len(wind)},
        **{"projects": [project("Condenser", 400, in_service, most)]} | rest,
    )
