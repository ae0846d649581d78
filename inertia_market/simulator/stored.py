"""Opening a result folder or workbook."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from os import PathLike
from pathlib import Path
from typing import Any, Self, cast

import pandas as pd

from inertia_market.agents.offer import Changes
from inertia_market.agents.price_takers.base import SENSES
from inertia_market.audit.market_results import MarketResults, sold_columns
from inertia_market.errors import InputError, gathering, raise_problems
from inertia_market.hooks import Plugins
from inertia_market.products.register import products_of
from inertia_market.scenarios.loading import load_scenario
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.projects import in_service
from inertia_market.scenarios.scenario import SETTINGS_FILE, Scenario, checked_copy
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.day_market import DayMarket
from inertia_market.simulator.folders import ROLLING_RECORD, SCENARIO_COPY, SUMMARY_FILE
from inertia_market.simulator.offer_book import OfferBook
from inertia_market.simulator.posted_tables import (
    POSTED,
    REQUIRED_POSTED,
    named_records,
    posted_tables,
    read_market_results,
)
from inertia_market.simulator.regrets import deviation_numbers
from inertia_market.simulator.result import Result
from inertia_market.simulator.saved_offers import read_offers
from inertia_market.simulator.summaries import RunSummary
from inertia_market.tables.column import ANY, Column
from inertia_market.tables.files import list_folder, read_document, read_sheet
from inertia_market.tables.sheet import Sheet
from inertia_market.tables.versions import FORMAT, check_format
from inertia_market.tables.workbooks.naming import is_workbook, place_in, place_of
from inertia_market.wording import listing

ResultSource = Result | str | PathLike[str]

_SUMMARY_KEYS = ("scenario", "case", "formulation", "total_cost", "equilibrium", "settlement")


@dataclass(frozen=True)
class Stored:
    """What it takes to judge a result again. Another tool's result may have an empty summary."""

    scenario: Scenario
    options: Options
    market_results: MarketResults
    # As read from JSON, so any key may be absent.
    summary: dict[str, Any]
    # The offers on which it was cleared, as they were made.
    offers: Changes = field(default_factory=dict)

    @cached_property
    def book(self) -> OfferBook:
        try:
            return OfferBook(DayMarket(self.scenario, self.options), self.offers)
        except InputError as error:
            if not self.offers:
                raise
            raise InputError(f"The summary's offers do not fit the scenario. {error}") from None

    def overstated_inertia(self) -> list[str]:
        """A warning for a study that takes each unit's inertia to be what it was awarded."""
        warnings = self.summary.get("warnings")
        return [
            f"{warning} This study counts that inertia as if it were there."
            for warning in map(str, warnings if isinstance(warnings, list) else ())
            if "beyond its true limits: inertia" in warning
        ]

    @classmethod
    def of(cls, source: ResultSource | Self) -> Self:
        if isinstance(source, cls):
            return source
        if isinstance(source, Result):
            scenario = checked_copy(source.scenario)
            summary = dict[str, Any](source.summary)
            origin = "summary"
            frames = {name: getattr(source, name) for name in POSTED}
            frames |= {f"{name}_price": table for name, table in source.local_prices.items()}
            sheets = {
                name: Sheet.of_frame(name, frame, "period")
                for name, frame in frames.items()
                if frame is not None
            }
        elif not isinstance(source, str | PathLike):
            cure = (
                "Run it first" if isinstance(source, Scenario) else "Give a Result, or its folder"
            )
            raise InputError(f"A {type(source).__name__} is not a result. {cure}.")
        else:
            entries = _entries(Path(source))
            origin = place_of(entries.get(SUMMARY_FILE, Path(source)))
            # Read the summary first, since a result of a newer format may have other files.
            summary = _read_summary(entries[SUMMARY_FILE]) if SUMMARY_FILE in entries else {}
            _check_complete(Path(source), entries)
            scenario = in_service(load_scenario(entries.get(SCENARIO_COPY, Path(source))))
            sheets = {
                name: _posted_sheet(entries[f"{name}.csv"])
                for name in posted_tables(scenario)
                if f"{name}.csv" in entries
            }
        named = {key: summary.get(key) for key in ("case", "formulation", "pricing")}
        given = {k: v for k, v in summary.get("options", {}).items() if k in Options.model_fields}
        given.pop("engine", None)  # whoever opens a result chooses the engine
        options = scenario.settings.run.overridden(given | named, origin)
        offers = read_offers(summary.get("offers", {}), scenario, origin)
        return cls(scenario, options, read_market_results(sheets, scenario), summary, offers)


@uses_plugins
def load_result(folder: str | PathLike[str], *, plugins: Plugins | None = None) -> Result:
    """Open a saved result as it stands. To judge it again, use `verify`.

    Parameters
    ----------
    folder
        A result folder, or an .xlsx workbook.
    plugins
        The plug-ins that the result needs, in place of the registered ones. It remembers them.

    Returns
    -------
    Result
        The result, with its scenario.

    Raises
    ------
    InputError
        If a file is missing or wrong, or a plug-in that the result needs is not given.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> im.run(hour).save("hour")
    >>> round(im.load_result("hour").total_cost)
    249
    """
    path = Path(folder)
    stored = Stored.of(path)
    entries = list_folder(path)
    for file in (SUMMARY_FILE, "agents.csv", "deviations.csv"):
        if file not in entries:
            raise InputError(
                f"{place_in(path, file)}: the file is missing. verify can do without it."
            )
    if lacking := [key for key in _SUMMARY_KEYS if key not in stored.summary]:
        place = place_of(entries[SUMMARY_FILE])
        raise InputError(f"{place}: it lacks {listing(lacking)}. Run it again.")
    return Result(
        scenario=stored.scenario,
        summary=cast(RunSummary, stored.summary),
        agents=read_agents(entries["agents.csv"], stored.scenario),
        deviations=_read_deviations(entries["deviations.csv"], stored.scenario),
        **vars(stored.market_results),
    )


def read_agents(path: Path, scenario: Scenario) -> pd.DataFrame:
    money = [*(f"{name}_revenue" for name in products_of(scenario)), "cost", "profit", "make_whole"]
    columns = [Column("agent"), Column("kind"), *(Column(name, ANY) for name in money)]
    columns += [Column(f"regret_{sense}", ANY, nan) for sense in SENSES]
    return _read_records(path, columns).set_index("agent")


def _read_deviations(path: Path, scenario: Scenario) -> pd.DataFrame:
    numbers = [Column(name, ANY, nan) for name in deviation_numbers(sold_columns(scenario))]
    return _read_records(path, [*map(Column, ("sense", "agent", "period")), *numbers])


def _posted_sheet(path: Path) -> Sheet:
    unread = Sheet(place_of(path), broken=True)
    with gathering(unread.problems):
        return read_sheet(path, ["period"])
    return unread


def _read_records(path: Path, columns: list[Column]) -> pd.DataFrame:
    sheet = read_sheet(path, ["agent"])
    table = named_records(sheet, columns)
    raise_problems(sheet.problems)
    texts = [column.name for column in columns if column.allowed is None]
    return table.reset_index(drop=True).infer_objects().astype(dict.fromkeys(texts, str))


def _entries(folder: Path) -> dict[str, Path]:
    noun = "workbook" if is_workbook(folder) else "folder"
    if not (folder.is_dir() or (is_workbook(folder) and folder.exists())):
        raise InputError(f"{folder}: there is no such {noun}. Give one that 'run --out' wrote.")
    entries = list_folder(folder)
    if ROLLING_RECORD in entries:
        raise InputError(
            f"{folder}: this is a rolling run, and each of its days is a result. Give one, such as "
            f"{folder / 'days' / '001'}."
        )
    return entries


def _check_complete(folder: Path, entries: Mapping[str, Path]) -> None:
    noun = "workbook" if is_workbook(folder) else "folder"
    missing = [f"{name}.csv" for name in REQUIRED_POSTED if f"{name}.csv" not in entries]
    if len(missing) == len(REQUIRED_POSTED):
        raise InputError(f"{folder}: this is not a result {noun}. Give one that 'run --out' wrote.")
    problems = [
        f"{place_in(folder, file)}: the file is missing. Every result needs one."
        for file in missing
    ]
    if noun == "folder" and not {SCENARIO_COPY, SETTINGS_FILE} & entries.keys():
        problems.append(f"{folder / SCENARIO_COPY}: it is missing. Copy the scenario folder there.")
    raise_problems(problems)


def _read_summary(path: Path) -> dict[str, Any]:
    place = place_of(path)
    summary = read_document(path)
    check_format(summary.get("format", FORMAT), place)
    raise_problems(
        [f"{place}, key {key}: it must be {what}." for key, what in _misshapen(summary).items()]
    )
    return summary


def _misshapen(summary: Mapping[str, Any]) -> dict[str, str]:
    """The keys whose values have the wrong type, each with the type that it needs."""
    wrong = {
        key: "an object, in braces"
        for key in ("options", "equilibrium", "agent_classes")
        if not isinstance(summary.get(key, {}), dict)
    }
    cost = summary.get("total_cost", 0)
    if type(cost) not in (int, float) or not abs(cost) <= sys.float_info.max:
        wrong["total_cost"] = "a number"
    if "equilibrium" not in wrong:
        for sense, entry in summary.get("equilibrium", {}).items():
            judged = isinstance(entry, dict) and isinstance(entry.get("holds"), bool)
            if sense in SENSES and not (entry is None or judged):
                wrong[f"equilibrium.{sense}"] = 'null, or an object with "holds": true or false'
    return wrong
