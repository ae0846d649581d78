"""Reading and checking up to a year of hours on 1,000 buses, beside pandas.read_csv alone."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Measured, measure
from inertia_market import Scenario, load_scenario
from inertia_market.scenarios.checking.data_warnings import data_warnings

BUSES, YEAR = 1000, 8760
# Four times the periods may take this many times the time or memory, for each cell.
MOST_GROWTH = 1.5


def grid(periods: int) -> Scenario:
    buses = [f"bus {n}" for n in range(BUSES)]
    hours = pd.date_range("2025-01-01", periods=periods, freq="h").strftime("%Y-%m-%d %H:%M")
    load = np.random.default_rng(0).uniform(10, 500, (periods, BUSES)).round(2)
    units = {"name": buses, "bus": buses, "p_min_mw": 0, "p_max_mw": 600, "linear_cost": 20}
    lines = {"name": buses[1:], "from_bus": buses[:-1], "to_bus": buses[1:], "reactance_pu": 0.1}
    return Scenario(
        generators=pd.DataFrame(units),
        lines=pd.DataFrame(lines),
        load=pd.DataFrame(load, hours, buses),
    )


def work(task: str, path: str) -> None:
    """One task, in a process of its own. It prints its CPU seconds, without imports."""
    began = time.process_time()
    if task == "write":
        periods, _, target = path.partition(":")
        grid(int(periods)).save(target)
    elif task == "pandas":
        pd.read_csv(Path(path) / "load.csv", index_col=0)
    else:
        data_warnings(load_scenario(path))
    print(json.dumps({"seconds": time.process_time() - began}))


def measured(task: str, path: str) -> Measured:
    return measure("-m", "benchmarks.reading", task, path)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        measured("write", f"1:{scratch}/least")
        least = measured("read", f"{scratch}/least").peak_mb
        for suffix in ("", ".xlsx"):
            per_period = []
            for periods in (YEAR // 4, YEAR):
                path = f"{scratch}/{periods}{suffix}"
                measured("write", f"{periods}:{path}")
                run = measured("read", path)
                seconds, added_mb = run.summary["seconds"], run.peak_mb - least
                per_period.append(np.array([seconds, added_mb]) / periods)
                line = f"{suffix or 'folder':6} {periods:5} h {seconds:5.1f} s {added_mb:5.0f} MB"
                if not suffix:
                    plain = measured("pandas", path).summary["seconds"]
                    line += f"  time to read_csv alone {seconds / plain:.1f}"
                print(line)
            growth = per_period[1] / per_period[0]
            print(f"  for each cell, to the smaller: time {growth[0]:.2f}  memory {growth[1]:.2f}")
            if growth.max() > MOST_GROWTH:
                sys.exit("Reading grows faster than the data.")


if __name__ == "__main__":
    work(*sys.argv[1:]) if sys.argv[1:] else main()
