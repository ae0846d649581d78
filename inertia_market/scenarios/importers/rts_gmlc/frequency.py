"""What holds RTS-GMLC's frequency after a loss. The data is silent, so all is assumed."""

import pandas as pd

from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.typical import FREQUENCY_LIMITS

_HERTZ, _ROCOF, _DEVIATION = (
    FREQUENCY_LIMITS[key] for key in ("nominal_hz", "max_rocof_hz_per_s", "max_deviation_hz")
)
_RAMPS_S = {"fast": 1, "governor": 5}
_DROOP = 0.05
_WIND_SHARE = 0.1


def require_inertia(draft: Draft, loss_mw: float | None) -> None:
    if loss_mw is None:
        loss_mw = _thermal_ratings(draft).max()
    draft.settings["frequency"] = {"largest_loss_mw": float(loss_mw)} | FREQUENCY_LIMITS
    draft.notes.append(
        f"The data has no inertia requirement. Assumed: losing {loss_mw:g} MW (--largest-loss) "
        f"may change {_HERTZ} Hz by at most {_ROCOF} Hz/s, which takes "
        f"{loss_mw * _HERTZ / (2 * _ROCOF):,.0f} MW·s."
    )


def add_responses(draft: Draft, least_loss_mw: float | None) -> None:
    ratings = _thermal_ratings(draft)
    lost = ratings.idxmax()
    if least_loss_mw is None:
        # Turning the largest unit down does not make the others safe from tripping.
        least_loss_mw = max(ratings.drop(lost), default=0)
    draft.settings["frequency"] = FREQUENCY_LIMITS | {
        "lost_unit": lost,
        "largest_loss_mw": float(least_loss_mw),
    }
    tables = draft.tables
    share = _DEVIATION / _HERTZ / _DROOP
    units = tables["generators"].set_index("name").drop(lost)
    governed = units[units["sells_reserve"].astype(bool) | (units["technology"] == "hydro")]
    offers = [("governor", share * governed["p_max_mw"])]
    if "storage" in tables:
        offers.append(("fast", tables["storage"].set_index("name")["discharge_max_mw"]))
    if "wind" in tables:
        offers.append(("fast", _WIND_SHARE * tables["wind"]["p_max_mw"]))
    tables["response_offers"] = pd.DataFrame(
        [(agent, name, round(mw, 4)) for name, most in offers for agent, mw in most.items()],
        columns=["agent", "response", "max_mw"],
    )
    tables["responses"] = pd.DataFrame(list(_RAMPS_S.items()), columns=["name", "ramp_s"])
    draft.notes += [
        f"The data has no frequency limits. Assumed: the loss is the schedule of {lost}, and at "
        f"least {least_loss_mw:g} MW (--largest-loss). It may change {_HERTZ} Hz by at most "
        f"{_ROCOF} Hz/s and {_DEVIATION} Hz.",
        f"The data has no responses. Assumed: 'governor' takes {_RAMPS_S['governor']} s, and "
        f"thermal and hydro units other than nuclear offer {share:.1%} of their rating, which is a "
        f"droop of {_DROOP:.0%} at {_DEVIATION} Hz. 'fast' takes {_RAMPS_S['fast']} s; storage "
        f"offers its rating, and wind {_WIND_SHARE:.0%} of its own, from what it curtails. Neither "
        "has a delay or an offer price.",
    ]


def _thermal_ratings(draft: Draft) -> pd.Series:
    units = draft.tables["generators"].set_index("name")
    return units.loc[~units["must_run"].astype(bool), "p_max_mw"]
