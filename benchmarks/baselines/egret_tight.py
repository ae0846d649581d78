"""Egret's tight model of a PGLib-UC file, on HiGHS."""

import json
import sys


def clear(path: str, gap: float, seconds: float) -> dict[str, float]:
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.contrib.appsi.solvers import Highs

    model = create_tight_unit_commitment_model(
        create_ModelData(path), network_constraints="copperplate_power_flow"
    )
    solver = Highs()
    solver.config.mip_gap, solver.config.time_limit = gap, seconds
    found = solver.solve(model)
    return {"total_cost": found.best_feasible_objective, "lower_bound": found.best_objective_bound}


if __name__ == "__main__":
    print(json.dumps(clear(sys.argv[1], *map(float, sys.argv[2:]))))
