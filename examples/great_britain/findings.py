"""The figures and pictures of docs/great-britain.md, from a back-cast of one unbroken year.

    python examples/great_britain/findings.py DATA OUT

It needs Matplotlib. It prices the year again under each rule, and resumes if it is stopped.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from backcast import BACKGROUND, FLOOR_GVAS, OTHER, WIND
from pictures import draw_fit, draw_paid_days
from published import ZONE, beside_the_real, read_inertia_cost

import inertia_market as im

RESULTS = ["inertia_gvas", "market_inertia_gvas", "energy_price"]
# The first Stability Pathfinder: £328 million for 12.5 GVA·s over six years.
PATHFINDER_MWS, PATHFINDER_A_YEAR = 12_500, 328e6 / 6


def with_regression(hours: pd.DataFrame) -> pd.DataFrame:
    """Least squares on the back-cast's own inputs. For the price, each is scaled by fuel's cost."""
    inputs = hours[["thermal", "wind", "other", "demand"]].assign(constant=1)
    fitted = {}
    for name in RESULTS:
        terms = inputs.mul(hours["fuel"], axis=0) if name == "energy_price" else inputs
        known = hours[f"real_{name}"].dropna()
        slopes = np.linalg.lstsq(terms.loc[known.index], known, rcond=None)[0]
        fitted[f"regression_{name}"] = terms @ slopes
    return hours.assign(**fitted)


def errors(hours: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for name in RESULTS:
        real = hours[f"real_{name}"]
        for model, column in (("back-cast", name), ("regression", f"regression_{name}")):
            error = hours[column] - real
            rows[name, model] = {
                "real mean": real.mean(),
                "bias": error.mean(),
                "hourly error": error.abs().mean(),
                "daily error": error.resample("D").mean().abs().mean(),
            }
    return pd.DataFrame(rows).T


def by_day(hours: pd.DataFrame, paid: pd.Series) -> pd.DataFrame:
    """For each local date that has a published cost."""
    days = hours.groupby(hours.index.tz_convert(ZONE).tz_localize(None).normalize())
    table = {
        "paid": paid,
        # The price is in £ an hour for each MW·s.
        "price": 1000 * days["inertia_price"].sum(),
        "least_market_gvas": days["market_inertia_gvas"].min(),
    }
    return pd.DataFrame(table).dropna()


def agreement(days: pd.DataFrame) -> pd.DataFrame:
    signs = {
        "days": True,
        "inertia has a price": days["price"] > 0,
        "the market falls below the floor": days["least_market_gvas"] < FLOOR_GVAS,
    }
    return pd.DataFrame(signs).groupby((days["paid"] > 0).rename("operator paid")).sum()


def payments(rolled: im.RollingRun, out: Path) -> pd.DataFrame:
    """The same commitment under each pricing rule."""
    runs = {"relaxed": rolled}
    for rule in ("fixed", "convex-hull"):
        runs[rule] = im.roll(
            rolled.scenario,
            commitment=rolled.commitment,
            pricing=rule,
            out=out / f"priced-{rule}",
            workers=os.cpu_count(),
        )
    rows = {}
    for rule, run in runs.items():
        price, inertia = run.service_prices["inertia_price"], run.agents["inertia_revenue"]
        rows[rule] = {
            "hours with an inertia price": (price > 0).sum(),
            "£ a year for each MW·s": price.sum(),
            "inertia, £m": inertia.sum() / 1e6,
            "of it to gas and coal, £m": inertia.drop([OTHER, WIND, BACKGROUND]).sum() / 1e6,
            "make-whole, £m": run.summary["settlement"]["make_whole"] / 1e6,
            "consumers pay, £m": run.summary["settlement"]["consumers_pay"] / 1e6,
        }
    return pd.DataFrame(rows)


def pathfinder(scenario: im.Scenario, out: Path) -> im.Investment:
    """Its price covers its running costs too."""
    condensers = {"name": "Pathfinder", "bus": "GB", "inertia_mws": PATHFINDER_MWS}
    condensers |= {"p_min_mw": 0, "p_max_mw": 0, "linear_cost": 0}
    units = pd.concat([scenario.generators.reset_index(), pd.DataFrame([condensers])])
    project = pd.DataFrame({"unit": ["Pathfinder"], "annual_cost": PATHFINDER_A_YEAR})
    with_project = scenario.with_tables(generators=units, projects=project)
    return im.invest(with_project, by="design", days=24, check=False, out=out / "pathfinder")


def findings(data: Path, out: Path) -> None:
    hours = with_regression(beside_the_real(data, out))
    days = by_day(hours, read_inertia_cost(data))
    draw_fit(hours).savefig(out / "great-britain.png")
    draw_paid_days(days).savefig(out / "great-britain-paid.png")
    print(errors(hours).round(1), agreement(days), sep="\n\n", flush=True)
    rolled = im.load_rolling_run(out / "with-floor")
    study = pathfinder(rolled.scenario, out)
    print(*study.summary["findings"], study.revenue_curves, study.fleets, sep="\n", flush=True)
    print(payments(rolled, out).round(1))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    findings(*map(Path, sys.argv[1:]))
