"""How all but the search grows with size, and days of real systems."""

import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks import days
from benchmarks.features import saved
from benchmarks.racing import figures, phases, product
from inertia_market import import_rts_gmlc, load_scenario, run

TIMES = 10
WINDY_SECONDS = 90


def growth() -> None:
    """The commitment is given, so there is no search. Imports are left out of the ratios."""
    scenario = load_scenario("ieee118")
    commitment = run(scenario).commitment
    markets = {
        "as it is": (scenario, commitment),
        f"{TIMES} times the periods": (
            days.longer(scenario, TIMES),
            days.repeated(commitment, TIMES),
        ),
        f"{TIMES} times the units": (
            days.finer(scenario, TIMES),
            days.copied_columns(commitment, TIMES),
        ),
    }
    print("\nThe built-in ieee118 with its commitment given")
    first = None
    for name, (market, given) in markets.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder, table = Path(scratch) / "day", Path(scratch) / "commitment.csv"
            market.save(folder)
            given.to_csv(table)
            found = product(folder, commitment=str(table))
        seconds = found.summary["phases"]
        sizes = sum(seconds.values()) - seconds["import"], seconds["check"], found.peak_mb
        first = first or sizes
        whole, check, memory = (size / base for size, base in zip(sizes, first, strict=True))
        print(f"  {name:24} {figures(found)}  {found.summary['agents']} agents")
        print(f"  {'':24} {phases(found)}")
        print(f"  {'':24} ratios: time {whole:.1f}, check {check:.1f}, memory {memory:.1f}")


def windy_days(count: int) -> None:
    """The days with the most wind in the forecast, with all three products and real errors."""
    wind = pd.read_csv(Path(days.RTS_GMLC, "timeseries_data_files/WIND/DAY_AHEAD_wind.csv"))
    by_day = wind.groupby(["Year", "Month", "Day"]).sum().drop(columns="Period").sum(axis=1)
    print(f"\nThe windiest days of RTS-GMLC, case 6, gap 1% or {WINDY_SECONDS} s")
    for day in (str(date(*key)) for key in by_day.nlargest(count).index):
        with saved(import_rts_gmlc(days.RTS_GMLC, start=day)) as folder:
            found = product(folder, gap=0.01, time_limit=WINDY_SECONDS)
        print(f"  {day} {figures(found)}\n  {'':10} {phases(found)}")


def start_up() -> None:
    def seconds(arguments: str) -> float:
        began = time.perf_counter()
        command = [sys.executable, "-m", "inertia_market", *arguments.split()]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began

    print("\nWhole commands, the median of five")
    for arguments in ("--help", "run illustrative"):
        print(f"  {arguments:16} {median(seconds(arguments) for _ in range(5)):.2f} s")
