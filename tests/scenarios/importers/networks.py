"""PyPSA networks to import, and PyPSA's own answers for them."""

import numpy as np
import pandas as pd

SOLVER = {
    "io_api": "direct",
    "solver_options": {"output_flag": False, "mip_rel_gap": 1e-9, "threads": 1},
}


def two_buses(pypsa, load=(80, 40)):
    """$10 at bus a, and $50 and the load at bus b, on a line of 60 MW."""
    network = pypsa.Network()
    network.set_snapshots(range(len(load)))
    network.add("Bus", ["a", "b"])
    network.add("Line", "ab", bus0="a", bus1="b", x=0.001, s_nom=60)
    network.add("Generator", ["A", "B"], bus=["a", "b"], p_nom=100, marginal_cost=[10, 50])
    network.add("Load", "town", bus="b", p_set=list(load))
    return network


def random_network(pypsa, seed, committable=False):
    """A meshed AC grid at two voltages, a DC mesh, an island on a link and a lone bus."""
    rng, network = np.random.default_rng(seed), pypsa.Network()
    hours = (1, 0.5, 3)[seed % 3]
    network.set_snapshots(pd.date_range("2030-01-01", periods=6, freq=f"{hours}h"))
    network.snapshot_weightings *= hours

    def series(low, high):
        return pd.Series(rng.uniform(low, high, 6), network.snapshots)

    _add_grid(network, rng, series)
    for bus in ("h0", "h1", "h2", "h3", "m0", "m1", "d2", "island", "lone"):
        network.add("Load", bus, bus=bus, p_set=series(10, 60))
        network.add("Generator", bus, bus=bus, p_nom=400, marginal_cost=series(100, 200))
    network.add("Load", "export", bus="h0", p_set=series(0, 9), sign=1)
    _add_generators(network, rng, series)
    _add_storage(network, rng, series)
    for n in range(4 * committable):
        least, was_on = rng.uniform(0.3, 0.5), rng.random() < 0.5
        network.add(
            "Generator",
            f"steam {n}",
            bus=f"h{n}",
            committable=True,
            p_nom=rng.uniform(40, 90),
            p_min_pu=least if n else series(least, 0.5),
            p_max_pu=1 if n else series(0.8, 1),
            marginal_cost=series(10, 190),
            start_up_cost=rng.uniform(50, 600),
            shut_down_cost=rng.uniform(50, 600),
            stand_by_cost=rng.uniform(0, 600),
            min_up_time=rng.integers(4),
            min_down_time=rng.integers(4),
            up_time_before=rng.integers(1, 3) * was_on,
            down_time_before=rng.integers(3) * (not was_on),
            p_init=30 if was_on and n % 2 else np.nan,
            **{f"ramp_limit_{way}": rng.uniform(0.3, 0.4) for way in ("up", "down")},
            **{f"ramp_limit_{step}": rng.uniform(0.5, 0.6) for step in ("start_up", "shut_down")},
        )
    return network


def _add_grid(network, rng, series):
    for names, kind in (
        (["h0", "h1", "h2", "h3"], {"v_nom": 380}),
        (["m0", "m1", "island", "lone"], {"v_nom": 110}),
        (["d0", "d1", "d2"], {"v_nom": 200, "carrier": "DC"}),
        (["tank"], {"carrier": "H2"}),
    ):
        x, y = rng.uniform(0, 9, (2, len(names)))
        network.add("Bus", names, x=x, y=y, **kind)
    for name, (start, end, more) in enumerate(
        [
            ("h0", "h1", {"type": "Al/St 240/40 4-bundle 380.0", "length": 90, "num_parallel": 2}),
            ("h1", "h2", {"s_max_pu": series(0.5, 1)}),
            ("h2", "h3", {"s_max_pu": 0.7}),
            ("h3", "h0", {"v_ang_max": 0.4}),
            ("h0", "h2", {}),
            ("h1", "h3", {"active": False}),
            ("m0", "m1", {}),
            ("d0", "d1", {}),
            ("d1", "d2", {}),
            ("d2", "d0", {}),
        ]
    ):
        values = {"x": rng.uniform(10, 40), "r": rng.uniform(1, 4), "s_nom": rng.uniform(30, 90)}
        network.add("Line", str(name), bus0=start, bus1=end, **values, **more)
    shifter = {"tap_ratio": 1.05, "phase_shift": rng.uniform(-1, 1), "v_ang_max": 3}
    network.add("Transformer", "0", bus0="h0", bus1="m0", x=0.1, s_nom=70, **shifter)
    network.add("Transformer", "1", bus0="h2", bus1="m1", type="160 MVA 380/110 kV", tap_position=2)
    for start, end, more in (
        ("h1", "d0", {"p_min_pu": -0.8, "marginal_cost": 1.5}),
        ("d1", "h3", {"efficiency": 0.95, "marginal_cost": 2, "p_max_pu": [1, 0.2, 0.5] * 2}),
        ("h3", "island", {"p_min_pu": 0.1, "p_max_pu": 0.9, "efficiency": 0.9}),
        ("h2", "tank", {"efficiency": 0.8}),
        ("tank", "h2", {"efficiency": 0.7}),
    ):
        network.add("Link", start + end, bus0=start, bus1=end, p_nom=rng.uniform(20, 50), **more)


def _add_generators(network, rng, series):
    ramps = {"ramp_limit_up": 0.1, "ramp_limit_down": 0.15}
    for name, bus, more in (
        ("wind", "h1", {"p_max_pu": series(0, 1), "marginal_cost": 0.1, "carrier": "onwind"}),
        ("sun", "m0", {"p_max_pu": series(-0.5, 1).clip(lower=0), "marginal_cost": 0.2}),
        ("coal", "h3", {"p_min_pu": 0.05, "p_init": 30, **ramps}),
        ("river", "h2", {"p_min_pu": series(0, 0.1), "p_max_pu": 0.8, **ramps}),
        ("gas", "d0", {"marginal_cost": series(20, 150)}),
        ("set", "h0", {"p_set": series(-5, 10).where(lambda mw: mw > 0)}),
        ("buyer", "h1", {"sign": -0.2, "marginal_cost": -rng.uniform(5, 30), **ramps}),
        ("off", "h0", {"active": False}),
    ):
        values = {"p_nom": rng.uniform(60, 140), "marginal_cost": rng.uniform(10, 90)}
        network.add("Generator", name, bus=bus, **values | more)


def _add_storage(network, rng, series):
    for name, bus, more in (
        ("pump", "h0", {"cyclic_state_of_charge": True, "p_min_pu": -0.7, "p_max_pu": 0.9}),
        ("dam", "m1", {"inflow": series(0, 30), "p_min_pu": 0, "state_of_charge_initial": 9}),
        ("wind", "island", {"state_of_charge_set": [np.nan] * 5 + [4]}),
    ):
        network.add(
            "StorageUnit",
            name,
            bus=bus,
            p_nom=rng.uniform(8, 20),
            max_hours=rng.uniform(2, 4),
            efficiency_store=rng.uniform(0.7, 1),
            efficiency_dispatch=rng.uniform(0.7, 1),
            standing_loss=rng.uniform(0, 0.05),
            marginal_cost=rng.uniform(0, 3),
            **more,
        )
    network.add("Store", "tank", bus="tank", e_nom=60, e_cyclic=True, standing_loss=0.01)
    cell = {"e_min_pu": 0.1, "e_max_pu": 0.9, "e_initial": 18, "standing_loss": 0.02}
    network.add("Store", "cell", bus="h3", e_nom=20, marginal_cost=1, **cell)


def optimum(network, outages=None):
    """PyPSA's cost and prices. With committable units, the prices are those of its commitment."""
    if outages is not None:
        status = network.optimize.optimize_security_constrained(branch_outages=outages, **SOLVER)
    else:
        status = network.optimize(**SOLVER)
    assert status == ("ok", "optimal")
    cost = network.objective
    if network.generators["committable"].any():
        held = network.model["Generator-status"].solution.round()
        model = network.optimize.create_model(linearized_unit_commitment=True)
        model.add_constraints(model["Generator-status"] == held, name="Generator-held")
        assert network.optimize.solve_model(**SOLVER) == ("ok", "optimal")
    return cost, network.buses_t.marginal_price
