"""Great Britain, hour by hour: which gas and coal stations run, their inertia, and the price.

    python examples/great_britain/backcast.py DATA OUT

docs/great-britain.md describes DATA, the model, and what it finds.
"""

import argparse
import os
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import inertia_market as im

CONSTANTS = tomllib.loads(Path(__file__).with_name("constants.toml").read_text(encoding="utf-8"))
FLOOR_GVAS = 140
# The operator keeps room on running stations for the loss of the largest unit.
RESERVE_MW = 1320
MWH_IN_A_THERM = 0.0293071
TONNES_IN_A_MWH_OF_GAS = 0.184
CARBON_PRICE_SUPPORT = 18
# A large station runs in parts. Parts of one size also make a day many times quicker to solve.
UNIT_MW = 800
# A longer hole in the data is left out, and a shorter one is bridged.
LONGEST_BRIDGE_H = 24
OTHER_PLANT = ["nuclear", "biomass", "hydro", "pumped_storage"]
OTHER, WIND, BACKGROUND = "Nuclear, biomass and hydro", "Wind", "Demand and unlisted plant"
# The costs are far rougher than this gap.
RUN = {"gap": 0.005, "time_limit": 60}


def read(file: Path, key: str, *columns: str) -> pd.DataFrame:
    try:
        return pd.read_csv(file, index_col=key, usecols=[key, *columns])
    except ValueError as error:
        raise im.InputError(f"{file}: {error}. docs/great-britain.md lists its columns.") from None


def read_hours(data: Path) -> pd.DataFrame:
    """By hour in UTC: output in MW, and the cost of a MWh of gas with its carbon."""
    table = read(
        data / "system.csv", "local_datetime", "gas", "coal", "wind", "demand", *OTHER_PLANT
    )
    table.index = pd.to_datetime(table.index, utc=True, format="ISO8601").rename("period")
    gw = table[~table.index.duplicated()].sort_index()
    listed = gw.index.floor("h").unique()
    # When the meters fail, gas reads 0, or demand jumps for a period or two.
    jump = gw["demand"] / gw["demand"].rolling("4h", center=True).median() - 1
    gw = gw[(gw["gas"] > 0) & (jump.abs() < 0.25)].clip(lower=0).resample("h").mean()
    gw = gw.reindex(pd.date_range(listed[0], listed[-1], freq="h", name="period"))
    hole = ~gw.index.to_series().isin(listed)
    is_long = hole.groupby((~hole).cumsum()).transform("sum") > LONGEST_BRIDGE_H
    mw = 1000 * gw.interpolate(limit_direction="both")[~(hole & is_long)]
    return pd.DataFrame(
        {
            "thermal": mw["gas"] + mw["coal"],
            "wind": mw["wind"],
            "other": mw[OTHER_PLANT].sum(axis=1),
            "demand": mw["demand"],
            "fuel": fuel_cost(data, mw.index),
        }
    ).round(2)


def fuel_cost(data: Path, hours: pd.DatetimeIndex) -> np.ndarray:
    """In £ for each MWh burnt. A month's mean price is taken to hold at its middle."""
    prices = read(data / "fuel_prices.csv", "month", "gas_p_per_therm", "allowance_gbp_per_t")
    prices = prices.dropna().sort_index()
    if missing := sorted(set(hours.strftime("%Y-%m")) - set(prices.index)):
        raise im.InputError(f"{data / 'fuel_prices.csv'}: add a row for {', '.join(missing)}.")
    carbon = TONNES_IN_A_MWH_OF_GAS * (prices["allowance_gbp_per_t"] + CARBON_PRICE_SUPPORT)
    cost = prices["gas_p_per_therm"] / 100 / MWH_IN_A_THERM + carbon
    middles = pd.to_datetime(prices.index, utc=True) + pd.Timedelta(days=15)
    return np.interp(hours.to_julian_date(), middles.to_julian_date(), cost)


def read_units(data: Path) -> pd.DataFrame:
    """The stations, cut into units. The newest combined cycles come first, and open cycles last."""
    size, year = "Installed Capacity (MW)", "Year of commission or year generation began"
    table = read(data / "stations.csv", "Station Name", "Fuel", "Technology", size, year)
    limits = read(data / "technologies.csv", "fuel", "p_min_pu", "min_up_time", "min_down_time")
    kinds = pd.CategoricalDtype(["CCGT", "Coal", "OCGT"], ordered=True)
    kind = table["Technology"].mask(table["Fuel"] == "Coal", "Coal")
    stations = pd.DataFrame(
        {
            "kind": kind.where(kind.isin(kinds.categories)).astype(kinds),
            "mw": table[size],
            "year": table[year],
        }
    )
    stations = stations.dropna().sort_values(["kind", "year"], ascending=[True, False])
    middles = np.arange(UNIT_MW / 2, stations["mw"].sum(), UNIT_MW)
    units = stations.iloc[stations["mw"].cumsum().searchsorted(middles)].assign(mw=UNIT_MW)
    units.index += " " + (units.groupby(level=0).cumcount() + 1).astype(str).to_numpy()
    return units.astype({"kind": str}).join(limits, on="kind")


def market(
    hours: pd.DataFrame, units: pd.DataFrame, constants: dict[str, float], operator: bool
) -> im.Scenario:
    """The load is what these plants really served. The `operator` keeps the floor and a reserve."""
    mw = units["mw"]
    ends = constants["first_efficiency"], constants["last_efficiency"]
    efficiency = np.interp(mw.cumsum() - mw / 2, (0, mw.sum()), ends)
    full_load_cost = pd.DataFrame(np.outer(hours["fuel"], 1 / efficiency), hours.index, mw.index)
    thermal = pd.DataFrame(
        {
            "technology": units["kind"],
            "p_min_mw": mw * units["p_min_pu"] / 100,
            "p_max_mw": mw,
            "inertia_s": constants["station_inertia_s"],
            "no_load_cost": mw * constants["no_load_cost"],
            "startup_cost": mw * constants["startup_cost"],
            "min_up_h": units["min_up_time"] / 60,
            "min_down_h": units["min_down_time"] / 60,
        }
    )
    # Wind may be turned down to make room for a station that has to run.
    output = pd.DataFrame({OTHER: hours["other"], WIND: hours["wind"]})
    given = pd.DataFrame({"p_max_mw": output.max()}).reindex([*output, BACKGROUND], fill_value=0)
    given = given.assign(technology=given.index, p_min_mw=0, must_run=True, sells_reserve=False)
    inertia = {
        OTHER: hours["other"] * constants["other_plant_inertia_s"],
        BACKGROUND: hours["demand"] * constants["demand_inertia_s"]
        + 1000 * constants["unlisted_inertia_gvas"],
    }
    generators = pd.concat([thermal, given]).assign(bus="GB", linear_cost=0)
    return im.Scenario(
        generators=generators.rename_axis("name").reset_index(),
        load=hours[["thermal", "wind", "other"]].sum(axis=1).to_frame("GB"),
        generator_min=output[[OTHER]],
        generator_max=output,
        generator_cost=(full_load_cost - constants["no_load_cost"]).round(2),
        generator_inertia=pd.DataFrame(inertia).round(),
        inertia_requirement=pd.DataFrame({"system": 1000 * FLOOR_GVAS * operator}, hours.index),
        settings={
            "name": "Great Britain" if operator else "Great Britain, with no floor",
            "currency": "£",
            "time_zone": "Europe/London",
            # With no floor, inertia is still counted.
            "market": {"always_bought": ["inertia"], "spinning_reserve_mw": RESERVE_MW * operator},
            "run": RUN | {"pricing": "relaxed" if operator else "fixed"},
        },
    )


def inertia_gvas(run: im.RollingRun) -> pd.Series:
    return run.dispatch.groupby("period", sort=False)["inertia_mws"].sum() / 1000


def hourly_table(with_floor: im.RollingRun, without: im.RollingRun) -> pd.DataFrame:
    table = {
        "inertia_gvas": inertia_gvas(with_floor),
        "market_inertia_gvas": inertia_gvas(without),
        "energy_price": with_floor.energy_price["system"],
        "inertia_price": with_floor.service_prices["inertia_price"],
    }
    return pd.DataFrame(table).set_axis(with_floor.times.tz_convert("UTC").rename("utc"))


def backcast(data: Path, out: Path, workers: int) -> None:
    hours, units = read_hours(data), read_units(data)
    spells = hours.groupby((hours.index.to_series().diff() > pd.Timedelta(hours=1)).cumsum())
    tables = []
    for _, spell in spells:
        runs = []
        for operator, name in ((True, "with-floor"), (False, "no-floor")):
            folder = out / (f"{name}-{spell.index[0]:%Y-%m-%d}" if len(spells) > 1 else name)
            print(f"Rolling {len(spell):,} hours into {folder}", flush=True)
            scenario = market(spell, units, CONSTANTS, operator)
            runs.append(im.roll(scenario, out=folder, overwrite=True, workers=workers))
        tables.append(hourly_table(*runs))
    pd.concat(tables).round(4).to_csv(out / "hours.csv")
    print(f"Wrote {out / 'hours.csv'}. For a run's report: inertia-market report FOLDER")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="The folder of published files.")
    parser.add_argument("out", type=Path, help="Where to write hours.csv, and the rolled runs.")
    cores = os.cpu_count() if find_spec("distributed") else 0
    parser.add_argument("--workers", type=int, default=cores, help="Processes, or 0 for this one.")
    arguments = parser.parse_args()
    try:
        backcast(arguments.data, arguments.out, arguments.workers)
    except (OSError, im.InputError, im.ClearingError) as error:
        sys.exit(str(error))
