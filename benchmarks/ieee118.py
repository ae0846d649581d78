"""The whole command on the paper's 118-bus system, beside the plain model on HiGHS.

Run it alone on the machine: python -m benchmarks.ieee118 [SCENARIO]
"""

import json
import sys

from benchmarks.measuring import measure

GAP = 1e-4
FORMULATION = "paper-code"
CASES = (1, 6)


def baseline(scenario: str, case: str) -> None:
    """Clears only: it neither prices nor checks the equilibrium."""
    from benchmarks.plain_model import PlainModel
    from inertia_market import load_scenario

    problem = PlainModel(load_scenario(scenario), int(case), FORMULATION).problem
    print(json.dumps({"total_cost": problem.solve("HIGHS", mip_rel_gap=GAP)}))


def main(scenario: str = "../shared/paper/ieee118") -> None:
    for case in map(str, CASES):
        options = ["--case", case, "--formulation", FORMULATION, "--gap", str(GAP), "--json"]
        ours = measure("-m", "inertia_market", "run", scenario, *options)
        plain = measure("-m", "benchmarks.ieee118", "--baseline", scenario, case)
        low, high = sorted(run.summary["total_cost"] for run in (ours, plain))
        if high - low > GAP * high:
            sys.exit(f"case {case}: the costs disagree, {low} and {high}")
        for name, run in (("inertia-market", ours), ("plain model", plain)):
            figures = (
                f"${run.summary['total_cost']:,.2f} {run.seconds:6.1f} s {run.peak_mb:5.0f} MB"
            )
            print(f"case {case}  {name:15} {figures}")
        time_ratio, memory_ratio = ours.seconds / plain.seconds, ours.peak_mb / plain.peak_mb
        print(f"case {case}  ratio to plain: time {time_ratio:.2f}, memory {memory_ratio:.2f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--baseline"]:
        baseline(*sys.argv[2:])
    else:
        main(*sys.argv[1:])
