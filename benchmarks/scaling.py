"""How all but the search grows with size, and days of real systems."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks import days
from benchmarks.racing import figures, phases, product
from inertia_market import import_matpower, import_rts_gmlc, load_scenario, run

TIMES = 10
LARGE_NETWORK = "opf/pglib_opf_case2000_goc.m"
RTS_DAYS = ("2020-01-27", "2020-04-10", "2020-07-15", "2020-11-05")
RTS_SECONDS = 110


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


def large_network() -> None:
    imported = import_matpower(
        days.pglib(LARGE_NETWORK), wind_farms=20, storage_units=5, inertia=True
    )
    with tempfile.TemporaryDirectory() as scratch:
        imported.save(Path(scratch) / "day")
        found = product(Path(scratch) / "day")
    print(f"\n{imported.scenario!r}\n  {figures(found)}\n  {phases(found)}")


def rts_days() -> None:
    """A day of each season, with all three products and real errors."""
    print(f"\nRTS-GMLC, case 6, gap 1% or {RTS_SECONDS} s")
    for day in RTS_DAYS:
        with tempfile.TemporaryDirectory() as scratch:
            import_rts_gmlc(days.RTS_GMLC, start=day).save(Path(scratch) / "day")
            found = product(Path(scratch) / "day", gap=0.01, time_limit=RTS_SECONDS)
        print(f"  {day} {figures(found)}\n  {'':10} {phases(found)}", flush=True)


def start_up() -> None:
    def seconds(*arguments: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - began

    asked = median(seconds("-m", "inertia_market", "--help") for _ in range(9))
    bare = median(seconds("-c", "import typer") for _ in range(9))
    print(f"\n--help {asked:.2f} s, {asked / bare:.1f} times as long as importing Typer alone")
