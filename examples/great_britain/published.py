"""What really happened, for fitting and scoring. The back-cast itself reads none of it."""

from pathlib import Path

import pandas as pd
from backcast import read_hours

ZONE = "Europe/London"


def beside_the_real(data: Path, out: Path) -> pd.DataFrame:
    """By hour: the back-cast's inputs and results, and the `real_` figure for each result."""
    ours = pd.read_csv(out / "hours.csv", index_col="utc")
    ours.index = pd.to_datetime(ours.index, utc=True)
    real = pd.concat([read_inertia(data), read_price(data)], axis=1, sort=True)
    return ours.join(read_hours(data)).join(real.resample("h").mean().add_prefix("real_"))


def read_inertia(data: Path) -> pd.DataFrame:
    """Settlement periods count half hours from local midnight, so a day has 46, 48 or 50."""
    table = pd.read_csv(data / "inertia.csv")
    midnight = _dates(table["Settlement Date"]).dt.tz_localize(ZONE).dt.tz_convert("UTC")
    table.index = midnight + (table["Settlement Period"] - 1) * pd.Timedelta(minutes=30)
    names = {"Outturn Inertia": "inertia_gvas", "Market Provided Inertia": "market_inertia_gvas"}
    return table.rename(columns=names).loc[~table.index.duplicated(), list(names.values())]


def read_price(data: Path) -> pd.Series:
    table = pd.read_csv(data / "system.csv", index_col="local_datetime")
    table.index = pd.to_datetime(table.index, utc=True, format="ISO8601")
    return table.loc[~table.index.duplicated(), "day_ahead_price"].rename("energy_price")


def read_inertia_cost(data: Path) -> pd.Series:
    """By local date: what the operator paid, in £ for each GVA·s."""
    table = pd.read_csv(data / "inertia_cost.csv")
    return table["Cost"].groupby(_dates(table["Settlement Date"])).max()


def _dates(text: pd.Series) -> pd.Series:
    """The files spell a date as 2021-04-01, or as 01/04/2021."""
    iso = pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")
    return iso.fillna(pd.to_datetime(text.where(iso.isna()), format="%d/%m/%Y"))
