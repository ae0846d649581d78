"""PyPSA on HiGHS, for a scenario folder as `days.deterministic_day` makes it."""

import json
import logging
import sys
import warnings
from pathlib import Path

import pandas as pd
import pypsa


def network_of(folder: Path) -> pypsa.Network:
    buses = dict.fromkeys(("bus", "from_bus", "to_bus"), str)
    units, storage, wind, lines, load, forecast = (
        pd.read_csv(folder / f"{name}.csv", index_col=0, dtype=buses)
        for name in ("generators", "storage", "wind", "lines", "load", "wind_power")
    )
    network = pypsa.Network()
    network.set_snapshots(load.index)
    network.add("Bus", sorted({*lines["from_bus"], *lines["to_bus"]}))
    network.add(
        "Line",
        lines.index,
        bus0=lines["from_bus"],
        bus1=lines["to_bus"],
        x=lines["reactance_pu"],
        s_nom=lines["limit_mw"],
    )
    network.add("Load", load.columns, bus=load.columns, p_set=load)
    network.add(
        "Generator",
        units.index,
        bus=units["bus"],
        committable=True,
        p_nom=units["p_max_mw"],
        p_min_pu=units["p_min_mw"] / units["p_max_mw"],
        marginal_cost=units["linear_cost"],
        stand_by_cost=units["no_load_cost"],
        start_up_cost=units["startup_cost"],
        min_up_time=units["min_up_h"].astype(int),
        min_down_time=units["min_down_h"].astype(int),
        up_time_before=units["initial_on_h"].astype(int),
    )
    rating = wind["p_max_mw"]
    network.add("Generator", wind.index, bus=wind["bus"], p_nom=rating, p_max_pu=forecast / rating)
    network.add(
        "StorageUnit",
        storage.index,
        bus=storage["bus"],
        p_nom=storage["discharge_max_mw"],
        max_hours=storage["energy_max_mwh"] / storage["discharge_max_mw"],
        efficiency_store=storage["efficiency"],
        efficiency_dispatch=storage["efficiency"],
        state_of_charge_initial=storage["energy_initial_mwh"],
        marginal_cost=storage["discharge_cost"],
    )
    return network


def clear(folder: Path, gap: float, seconds: float) -> dict[str, float]:
    network = network_of(folder)
    options = {"mip_rel_gap": gap, "time_limit": seconds, "output_flag": False}
    network.optimize(solver_name="highs", io_api="direct", solver_options=options)
    info = network.model.solver_model.getInfo()
    return {"total_cost": info.objective_function_value, "lower_bound": info.mip_dual_bound}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    print(json.dumps(clear(Path(sys.argv[1]), *map(float, sys.argv[2:]))))
