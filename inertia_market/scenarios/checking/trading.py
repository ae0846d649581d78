"""Checks on responses, the lost unit, demand and contracts."""

from collections.abc import Iterator

import numpy as np

from inertia_market.hooks import market_plugins
from inertia_market.scenarios.checking.checked_so_far import Draft
from inertia_market.scenarios.columns import AGENT_TABLES, TAKEN_NAMES, agent_tables
from inertia_market.scenarios.settings import Settings
from inertia_market.wording import fold, quantity, suggestion


def check_responses(draft: Draft) -> None:
    sheet = draft.sheets["responses"]
    names = [fold(name) for name in draft.names("responses")]
    taken = [n in (*TAKEN_NAMES, *market_plugins(), *names[:at]) for at, n in enumerate(names)]
    for _, row in sheet.rows_where(np.array(taken, dtype=bool) & (not sheet.broken)):
        sheet.complain(
            "another product, or a column of the result, has this name. Rename it.", row, "name"
        )
    for _, row in sheet.rows_where(np.array([any(c in n for c in '/\\:*?"<>|[]') for n in names])):
        sheet.complain(
            "the name will be part of a file's. Use letters, digits and spaces.", row, "name"
        )
    sheet = draft.sheets["response_offers"]
    if not (sheet.rows and draft.legible("response_offers", "responses", *AGENT_TABLES.values())):
        return
    agents = dict.fromkeys(draft.names(*AGENT_TABLES.values()))
    draft.check_known("response_offers", "agent", agents, "generator, storage, farm or demand")
    draft.check_known(
        "response_offers", "response", draft.names("responses"), "row in responses.csv for"
    )
    again = draft.frame("response_offers").duplicated(["agent", "response"]).to_numpy()
    for _, row in sheet.rows_where(again):
        sheet.complain("the agent already offers this response. Remove one row.", row)


def frequency_problems(draft: Draft, settings: Settings) -> Iterator[str]:
    frequency = settings.frequency_limits
    responds = bool(draft.sheets["responses"].rows)
    lost = frequency.lost_unit
    place = "scenario.toml, "
    if lost is not None and draft.legible("generators", "responses"):
        if lost not in (names := draft.names("generators")):
            yield (
                f"{place}key frequency.lost_unit: no generator is called '{lost}'. "
                f"{suggestion(lost, names)}"
            )
        elif not responds:
            yield (
                f"{place}key frequency.lost_unit: it needs responses.csv. Add that file, or give "
                "largest_loss_mw in its place."
            )
    if responds and not (lost or frequency.largest_loss_mw):
        yield (
            f"{draft.sheets['responses'].source}: there is no loss to respond to. Give lost_unit "
            "or largest_loss_mw in [frequency]."
        )
    floors = draft.sheets["inertia_requirement"].rows
    if not (
        responds or floors or {frequency.min_inertia_s, frequency.largest_loss_mw, lost} - {None}
    ):
        yield (
            f"{place}section [frequency]: something is missing. Give min_inertia_s or "
            "largest_loss_mw, or remove the section."
        )


def check_demand(draft: Draft, settings: Settings) -> None:
    draft.align_to("demand_max", "demand", "demand")
    sheet = draft.sheets["demand"]
    series = draft.series["demand_max"]
    if not (sheet.rows and draft.sound("demand", "demand_max", "load")):
        return
    demand = draft.frame("demand").set_index("name")
    most = (
        settings.period_hours * series.reindex(columns=demand.index).fillna(demand["max_mw"]).sum()
    )
    for column in ("energy_mwh", "energy_min_mwh"):
        for at, row in sheet.rows_where((demand[column] > most * (1 + 1e-9)).to_numpy()):
            problem = f"it can take only {quantity(most.iloc[at])} MWh in all."
            sheet.complain(f"{problem} Lower this, or raise max_mw.", row, column)


def check_contracts(draft: Draft) -> None:
    tables = list(agent_tables().values())
    if draft.sheets["contracts"].rows and draft.legible("contracts", *tables):
        owners = [owner for table in tables for owner in draft.records[table]["owner"] if owner]
        draft.check_known("contracts", "owner", [*owners, *draft.names(*tables)], "owner or unit")
