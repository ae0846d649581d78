"""Rolling windows: what inertia saves in a week of RTS-GMLC, and the speed of a long run.

Run either alone on the machine:
    python -m benchmarks.rolling [RTS_DATA] [START] [DAYS] [GAP]
    python -m benchmarks.rolling speed [DAYS] [SHORT_DAYS] [SCENARIO]
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import inertia_market as im
from benchmarks.days import RTS_GMLC
from benchmarks.measuring import Measured, compile_package, measure

# The windiest week of the data: the forecast is 56% of the load, against 19% over the year. Few
# machines are then needed for energy, so inertia is at its scarcest.
START = "2020-01-24"
FEW_DAYS = 2
# Each case adds one thing to the one before. Storage sells energy and reserve in all of them.
CASES = {2: "generators' inertia", 5: "+ storage's", 6: "+ wind's"}
# A windy window may not prove its gap in any reasonable time.
SECONDS_A_WINDOW = 30
ROOT = Path(__file__).parents[1]
# The last commit before roll had workers.
EARLIER = "9936860"
FROM_FOLDER = """
import runpy, sys
sys.path.insert(0, folder := sys.argv.pop(1))
import inertia_market
assert inertia_market.__file__.startswith(folder)
runpy.run_module("inertia_market", run_name="__main__")
"""


def command(*arguments: object) -> Measured:
    return measure("-m", "inertia_market", *map(str, arguments), "--json")


def column(path: Path, name: str) -> list[float]:
    with path.open(encoding="utf-8", newline="") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def unproven(run: Measured) -> float:
    """By how much the windows' searches may have missed their optima, in $."""
    return sum(day["gap"] * day["window_cost"] for day in run.summary["days"])


def main(source: str = RTS_GMLC, start: str = START, days: str = "7", gap: str = "0.01") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        few, week = Path(scratch, "few"), Path(scratch, "week")
        for folder, count in ((few, FEW_DAYS), (week, days)):
            command(
                "import", "rts-gmlc", source, "--start", start, "--days", count, "--out", folder
            )
        runs, search = {}, ("--gap", gap, "--time-limit", SECONDS_A_WINDOW)
        for case, words in CASES.items():
            out = Path(scratch, f"case-{case}")
            run = runs[case] = command("roll", week, "--case", case, *search, "--out", out)
            if not run.summary["equilibrium"]["fixed_commitment"]["holds"]:
                sys.exit(f"case {case}: a day is no equilibrium with its commitment fixed")
            cost, first = run.summary["total_cost"], runs[min(CASES)].summary["total_cost"]
            print(
                f"case {case}  {words:19}  ${cost:,.0f}  saves ${first - cost:,.0f} "
                f"({1 - cost / first:.1%})  unproven ${unproven(run):,.0f}  "
                f"make-whole ${run.summary['settlement']['make_whole']:,.0f}  "
                f"paid for inertia ${sum(column(out / 'agents.csv', 'inertia_revenue')):,.0f}  "
                f"{run.summary['status']} {run.seconds:5.0f} s {run.peak_mb:5.0f} MB",
                flush=True,
            )
        short = command("roll", few, "--case", 6, *search, "--out", Path(scratch, "short"))
        print(
            f"peak memory: {FEW_DAYS} days {short.peak_mb:.0f} MB, {days} days "
            f"{runs[6].peak_mb:.0f} MB, ratio {runs[6].peak_mb / short.peak_mb:.2f}"
        )


def stations(days: int) -> im.Scenario:
    """Thirty thermal stations under an inertia floor, with a load that is net of gusty wind."""
    rng, count = np.random.default_rng(0), 30
    rating = rng.uniform(400, 1400, count).round()
    generators = pd.DataFrame(
        {
            "name": [f"G{number}" for number in range(count)],
            "bus": "system",
            "p_min_mw": 0.45 * rating,
            "p_max_mw": rating,
            "inertia_s": 6,
            "linear_cost": rng.uniform(50, 80, count).round(2),
            "no_load_cost": 6 * rating,
            "startup_cost": 40 * rating,
            "min_up_h": 6,
            "min_down_h": 6,
            "ramp_up_mw_per_h": 0.5 * rating,
            "ramp_down_mw_per_h": 0.5 * rating,
        }
    )
    hours = np.arange(24 * days)
    wind = np.interp(hours, 18 * np.arange(2 * days + 1), rng.uniform(0, 0.3, 2 * days + 1))
    share = 0.62 - 0.14 * np.cos(2 * np.pi * (hours - 3) / 24) - wind
    periods = pd.Index(hours + 1, name="period")
    return im.Scenario(
        generators=generators,
        load=pd.DataFrame({"system": (share * rating.sum()).round()}, periods),
        inertia_requirement=pd.DataFrame({"system": 1.8 * rating.sum()}, periods),
        # Stations so alike take most of a minute a day to prove the default gap.
        settings={"run": {"gap": 0.01}},
    )


def check_out(commit: str, folder: Path) -> None:
    archive = ["git", "-C", ROOT, "archive", commit, "inertia_market"]
    packed = subprocess.run(archive, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=packed, check=True)
    compile_package(folder)


def speed(days: str = "120", short_days: str = "12", scenario: str = "") -> None:
    """A `scenario` must be one that the earlier commit can read. Its first days are taken."""
    whole = im.load_scenario(scenario) if scenario else stations(int(days))
    periods, a_day = whole.load.index, round(24 / whole.settings.period_hours)
    compile_package(ROOT)
    with tempfile.TemporaryDirectory() as scratch:
        long, short = Path(scratch, "long"), Path(scratch, "short")
        for folder, count in ((long, days), (short, short_days)):
            whole.between(periods[0], periods[: int(count) * a_day][-1]).save(folder)
        check_out(EARLIER, Path(scratch))
        earlier = measure("-c", FROM_FOLDER, scratch, "roll", str(long), "--json")
        print(f"{days} days at {EARLIER:12} {earlier.seconds:6.1f} s {earlier.peak_mb:4.0f} MB")
        runs = {}
        for words, flags in {"in order": (), "on two workers": ("--workers", 2)}.items():
            run = runs[words] = command("roll", long, *flags)
            brief = command("roll", short, *flags)
            print(
                f"{days} days {words:15} {run.seconds:6.1f} s {run.peak_mb:4.0f} MB  "
                f"{earlier.seconds / run.seconds:.2f} times as fast; its largest process has "
                f"{run.peak_mb / brief.peak_mb:.2f} times the {brief.peak_mb:.0f} MB of "
                f"{short_days} days",
                flush=True,
            )
    cost = earlier.summary["total_cost"]
    plain, joined = (run.summary for run in runs.values())
    print(
        f"cost: {plain['total_cost'] / cost - 1:+.5%} in order, against {EARLIER}; "
        f"{joined['total_cost'] / plain['total_cost'] - 1:+.5%} on two workers, against in order, "
        f"with {len(joined['joins'])} joins and {joined['days_cleared_again']} days cleared again"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["speed"]:
        speed(*sys.argv[2:])
    else:
        main(*sys.argv[1:])
