"""Real time and its two settlements, for a terminal."""

from rich.console import Group

from inertia_market.currency import in_currency
from inertia_market.report.terminal.run import heading
from inertia_market.report.terminal.style import (
    KIND_NAMES,
    decimals_for,
    fixed,
    grid,
    note,
    plain,
    section,
)
from inertia_market.studies.real_time import TwoSettlement
from inertia_market.wording import dollars, quantity

_MOST_AGENTS = 20
_MONEY = {
    "day_ahead_revenue": "Day ahead",
    "real_time_revenue": "Real time",
    "cost": "Cost",
    "profit": "Profit",
}


def settle_view(found: TwoSettlement) -> Group:
    summary = found.summary
    money = found.agents[list(_MONEY)]
    count = summary["days"]
    back = summary["returned_to_load"]
    wind = "On the wind that blew."
    if summary["wind"] == "drawn":
        wind = f"On {count} drawn day{'s, as means' * (count > 1)}. The same seed gives the same."
    if len(money) > _MOST_AGENTS:
        money = money.groupby(found.agents["kind"], sort=False).sum().rename(KIND_NAMES)
    decimals = decimals_for(money.to_numpy().ravel())
    rows = [
        [name, *(fixed(value, decimals) for value in amounts)] for name, amounts in money.iterrows()
    ]
    shed = quantity(round(summary["shed_mwh"], 3))
    curtailed = quantity(round(summary["curtailed_mwh"], 3))
    left = f"gets {dollars(back)} back" if back >= 0 else f"pays {dollars(-back)} more"
    made_whole = ""
    if summary["make_whole"]:
        made_whole = (
            f", with {dollars(summary['make_whole'])} of day-ahead make-whole payments, which are "
            "not in these profits"
        )
    return Group(
        heading(summary, found.scenario),
        plain(wind),
        section(
            f"Real cost: {dollars(found.total_cost)}",
            plain(f"The day-ahead market expected {dollars(summary['day_ahead_cost'])}."),
            plain(f"{shed} MWh of load is shed, and {curtailed} MWh of wind is curtailed."),
            plain(
                f"The mean price is {dollars(summary['mean_day_ahead_price'])}/MWh a day ahead, "
                f"and {dollars(summary['mean_real_time_price'])}/MWh in real time."
            ),
        ),
        section(
            in_currency("Who earns what, in $"),
            grid(["Agent", *_MONEY.values()], rows),
            plain(
                f"Load pays {dollars(summary['day_ahead_load_payment'])} a day ahead, and {left} "
                "after real time."
            ),
            plain(f"Consumers pay {dollars(summary['consumers_pay'])} in all{made_whole}."),
            note(
                "Each is paid its difference from its award at real-time prices. A provider's "
                "share of the wind's error is no difference: the reserve price paid for it."
            ),
        ),
    )
