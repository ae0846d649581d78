"""RTS-GMLC's wind farms, with the errors of their day-ahead forecasts."""

import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.rts_gmlc.source import REAL_TIME, Source
from inertia_market.scenarios.importers.typical import wind_inertia

# A calm forecast can hardly fall short, nor a full one be exceeded, so the errors are fitted by
# the forecast's level. Each level needs enough hours for a quantile in its tail.
_MOST_LEVELS = 10
_HOURS_IN_A_LEVEL = 500


def add_wind(
    draft: Draft,
    source: Source,
    units: pd.DataFrame,
    hours: pd.DatetimeIndex,
    inertia_s: float,
    hold_out: bool,
) -> None:
    farms = units[units["Unit Type"] == "WIND"].set_index("GEN UID")
    if farms.empty:
        return
    names = list(farms.index)
    rating = farms["PMax MW"]
    power = source.series("PMax MW", names, hours)
    forecast, actual = source.series("PMax MW", names).align(
        source.series("PMax MW", names, simulation=REAL_TIME), join="inner"
    )
    if hours.isin(actual.index).all():
        draft.tables["wind_actual"] = actual.loc[hours].round(4)
    else:
        draft.warnings.append("The real-time wind misses some hours, so wind_actual is left out.")
    if hold_out:
        others = forecast.index.difference(hours)
        if others.empty:
            raise InputError(
                f"{source.folder}: --hold-out fits the wind's errors on the days that are not "
                "imported, and there are none. Import fewer days."
            )
        forecast, actual = forecast.loc[others], actual.loc[others]
    inertia_errors = wind_inertia(forecast / rating, inertia_s) - wind_inertia(
        actual / rating, inertia_s
    )
    levels = min(max(len(forecast) // _HOURS_IN_A_LEVEL, 1), _MOST_LEVELS)
    draft.tables |= {
        "wind": pd.DataFrame(
            {
                "bus": farms["Bus ID"],
                "p_max_mw": rating,
                "inertia_error_mean_s": inertia_errors.mean().round(4),
                "inertia_error_std_s": inertia_errors.std().round(4),
            }
        ).rename_axis("name"),
        "wind_power": power,
        "wind_inertia": wind_inertia(power / rating, inertia_s).round(4),
        "wind_errors": (forecast - actual).round(4),
        "wind_past_forecasts": forecast,
    }
    draft.settings["uncertainty"] = {"distribution": "empirical", "forecast_levels": levels}
    fitted = "other than the imported days" if hold_out else "the imported days included"
    draft.notes += [
        "Wind errors are the day-ahead forecast less the hour's mean real-time output, over "
        f"{len(forecast):,} hours of the data, {fitted} (--hold-out). Reserve covers their "
        f"empirical quantiles at a risk of 5%, with forecast_levels = {levels}. Load has no error.",
        f"The data gives wind no inertia: {inertia_s:g} s at full output is assumed "
        "(--wind-inertia), falling as output to the power 2/3. Its error follows from the errors "
        "in power.",
    ]
