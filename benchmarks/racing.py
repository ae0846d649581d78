"""The product beside a baseline, on the same days and to the same gap."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmarks.measuring import Measured, is_shared, measure, time_limit

# A day's name, and what ours and the baseline measured.
Race = tuple[str, Measured, Measured]


def product(scenario: Path | str, **options: Any) -> Measured:
    if "time_limit" in options or is_shared():
        options["time_limit"] = time_limit(options.get("time_limit", 60))
    run = measure("-m", "benchmarks.product", str(scenario), json.dumps(options))
    promised = run.summary["pricing"] == "fixed"
    if promised and not run.summary["equilibrium"]["fixed_commitment"]["holds"]:
        sys.exit(f"{scenario}: the equilibrium does not hold")
    return run


def baseline(name: str, *arguments: object) -> Measured:
    return measure("-m", f"benchmarks.baselines.{name}", *map(str, arguments))


def figures(run: Measured) -> str:
    cost, bound = run.summary["total_cost"], run.summary["lower_bound"]
    return f"{run.seconds:6.1f} s {run.peak_mb:5.0f} MB  ${cost:,.0f}  gap {1 - bound / cost:.3%}"


def phases(run: Measured) -> str:
    seconds = run.summary["phases"]
    parts = ", ".join(f"{phase} {taken:.1f}" for phase, taken in seconds.items())
    return f"{parts}; the check is {seconds['check'] / run.seconds:.0%} of the whole"


def report(title: str, races: Iterable[Race]) -> None:
    """Stops if one side's cost is below the other's bound."""
    print(f"\n{title}", flush=True)
    done = []
    for day, ours, theirs in races:
        print(f"  {day:24} ours     {figures(ours)}\n  {'':24} baseline {figures(theirs)}")
        print(f"  {'':24} {phases(ours)}", flush=True)
        cheapest = min(run.summary["total_cost"] for run in (ours, theirs))
        if max(run.summary["lower_bound"] for run in (ours, theirs)) > cheapest * (1 + 1e-6):
            sys.exit(f"{day}: the costs disagree")
        done.append((ours, theirs))
    ours_s, theirs_s = (
        geometric_mean(run.seconds for run in side) for side in zip(*done, strict=True)
    )
    memory = geometric_mean(ours.peak_mb / theirs.peak_mb for ours, theirs in done)
    print(
        f"  geometric mean: {ours_s:.1f} s against {theirs_s:.1f} s, {theirs_s / ours_s:.1f} times "
        f"as fast, in {memory:.2f} times the memory",
        flush=True,
    )
