"""Replay of the paper's 118-bus system, beside the bare drawing of as many random numbers."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import measure

PERIODS, FARMS, BATCH = 24, 11, 4096


def seconds_to_draw(draws: int) -> float:
    """Errors of power and of inertia for every farm and period, and nothing done with them."""
    rng, began = np.random.default_rng(0), time.perf_counter()
    for _ in range(2 * PERIODS * draws // BATCH):
        rng.standard_normal((BATCH, FARMS))
    return time.perf_counter() - began


def main(scenario: str = "../shared/paper/ieee118") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        result = str(Path(scratch) / "result")
        measure("-m", "inertia_market", "run", scenario, "--gap", "0.01", "--out", result, "--json")
        first = None
        for draws in (100_000, 400_000):
            run = measure("-m", "inertia_market", "replay", result, "--draws", str(draws), "--json")
            first = first or run
            print(
                f"replay {draws:,} draws {run.seconds:5.1f} s {run.peak_mb:4.0f} MB  "
                f"time to drawing alone {run.seconds / seconds_to_draw(draws):.1f}  "
                f"memory to the first {run.peak_mb / first.peak_mb:.2f}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
