"""The plain CVXPY model: on HiGHS where costs are linear, and on SCIP where they are quadratic."""

import json
import sys
import warnings

from benchmarks.plain_model import PlainModel
from inertia_market import Scenario, load_scenario


def clear(scenario: Scenario, formulation: str, gap: float, seconds: float) -> dict[str, float]:
    problem = PlainModel(scenario, 6, formulation).problem
    with warnings.catch_warnings(action="ignore"):
        if scenario.generators["quadratic_cost"].any():
            cost = problem.solve("SCIP", scip_params={"limits/gap": gap, "limits/time": seconds})
            model = problem.solver_stats.extra_stats["model"]
            unproven = model.getPrimalbound() - model.getDualbound()
        else:
            cost = problem.solve("HIGHS", mip_rel_gap=gap, time_limit=seconds)
            info = problem.solver_stats.extra_stats
            unproven = info.objective_function_value - info.mip_dual_bound
    return {"total_cost": cost, "lower_bound": cost - unproven}


if __name__ == "__main__":
    folder, formulation, gap, seconds = sys.argv[1:]
    print(json.dumps(clear(load_scenario(folder), formulation, float(gap), float(seconds))))
