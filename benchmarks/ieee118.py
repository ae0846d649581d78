"""The whole command on the paper's 118-bus system, beside the plain model on HiGHS.

Run it alone on the machine: python -m benchmarks.ieee118 [SCENARIO]
"""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass

GAP = 1e-4
FORMULATION = "paper-code"
CASES = (1, 6)


@dataclass(frozen=True)
class Measured:
    cost: float
    seconds: float
    peak_mb: float


def measure(*arguments: str) -> Measured:
    """Each side runs in a process of its own, so that imports and peak memory count."""
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(arguments)} failed")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = usage.ru_maxrss * bytes_per_unit / 1e6
    return Measured(json.loads(output)["total_cost"], time.perf_counter() - began, peak_mb)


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
        if abs(ours.cost - plain.cost) > GAP * max(ours.cost, plain.cost):
            sys.exit(f"case {case}: the costs disagree, {ours.cost} and {plain.cost}")
        for name, run in (("inertia-market", ours), ("plain model", plain)):
            figures = f"${run.cost:,.2f} {run.seconds:6.1f} s {run.peak_mb:5.0f} MB"
            print(f"case {case}  {name:15} {figures}")
        time_ratio, memory_ratio = ours.seconds / plain.seconds, ours.peak_mb / plain.peak_mb
        print(f"case {case}  ratio to plain: time {time_ratio:.2f}, memory {memory_ratio:.2f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--baseline"]:
        baseline(*sys.argv[2:])
    else:
        main(*sys.argv[1:])
