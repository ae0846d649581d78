"""Reading a scenario from a folder or a workbook, or taking a built-in one by name."""

import os
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

from inertia_market.errors import InputError, gathering, warn
from inertia_market.hooks import Plugins, require
from inertia_market.scenarios.checking.tables import absent_sheet, clean_tables
from inertia_market.scenarios.columns import (
    FARM_TABLES,
    REQUIRED_TABLES,
    UNIT_TABLES,
    series_tables,
    table_keys,
)
from inertia_market.scenarios.examples import EXAMPLES
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import (
    SCENARIO_FOLDER,
    SETTINGS_FILE,
    Scenario,
    checked_copy,
    scenario_of_clean,
    with_plugins,
)
from inertia_market.scenarios.settings import Settings, parse_section, spelt_keys
from inertia_market.tables.files import list_folder, read_document, read_farm_sheet, read_sheet
from inertia_market.tables.sheet import Sheet
from inertia_market.tables.versions import FORMAT, check_format
from inertia_market.tables.workbooks.naming import (
    is_sheet,
    is_workbook,
    place_in,
    place_of,
    sheet_for,
)
from inertia_market.wording import listing

ScenarioSource = Scenario | str | PathLike[str]

_TOP_KEYS = ("format", *Settings.model_fields)
_TABLE_EXTENSIONS = ("csv", "tsv", "txt", "xls", "xlsx")
_NOTES = "Start its name with _ if it is your own."


@uses_plugins
def load_scenario(source: str | PathLike[str], *, plugins: Plugins | None = None) -> Scenario:
    """Read a scenario, or build a built-in example by its name.

    Parameters
    ----------
    source
        A scenario folder, an .xlsx workbook, or the name of a built-in example, such as
        "illustrative", "ieee118", "low-inertia" or "low-inertia-year". A scenario folder with an
        example's name is read in preference to the example.
    plugins
        Plug-ins to use in place of the registered ones. The scenario remembers them.

    Returns
    -------
    Scenario
        The market's data, checked.

    Raises
    ------
    InputError
        If there is no such scenario, or its files are wrong. The message lists the problems.

    Examples
    --------
    >>> import inertia_market as im
    >>> im.load_scenario("illustrative")
    <Scenario 'illustrative': periods=24, generators=4, storage=2, wind=1, lines=0>
    """
    if not isinstance(source, str | PathLike):
        hint = " For a result's own, give its .scenario." if hasattr(source, "scenario") else ""
        raise InputError(
            f"A {type(source).__name__} is not a scenario. Give a Scenario, a folder, a workbook "
            f"or the name of a built-in example.{hint}"
        )
    path = Path(source)
    if source in EXAMPLES and not (path.is_dir() and SCENARIO_FOLDER.recognises(path)):
        return EXAMPLES[str(source)]()
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises if it may not look
        raise InputError(
            f"{path}: there is no such folder or workbook. Give one, or one of the built-in "
            f"examples, {listing(EXAMPLES)}."
        )
    if not (path.is_dir() or is_workbook(path)):
        raise InputError(
            f"{path}: this is a file. Give the folder that holds {SETTINGS_FILE}, or a workbook "
            "saved as .xlsx."
        )
    return _read_folder(path)


@uses_plugins
def scenario_from(source: ScenarioSource) -> Scenario:
    """A checked scenario that later edits to the caller's own cannot change."""
    if isinstance(source, Scenario):
        return with_plugins(checked_copy(source))
    return with_plugins(load_scenario(source))


def _read_folder(folder: Path) -> Scenario:
    entries = list_folder(folder)
    problems = list[str]()
    if SETTINGS_FILE not in entries:
        raise InputError(f"{folder}: {_without_settings(folder, entries)}")
    path = entries[SETTINGS_FILE]
    settings = Settings()
    values = {}
    with gathering(problems):
        values = spelt_keys(read_document(path), _TOP_KEYS)
        if not values:
            warn(f"{place_of(path)}: it is empty, so every setting is left at its default.")
    # A newer format may have other tables, about which we could say nothing true.
    check_format(values.pop("format", FORMAT), place_of(path))
    require(values.get("plugins"), place_of(path))
    with gathering(problems):
        name = folder.stem if is_workbook(folder) else folder.resolve().name
        settings = parse_section(Settings, {"name": name} | _as_typed(values), place_of(path))
    problems += _misnamed(folder, entries)
    sheets: dict[str, Sheet] = {}
    for table in table_keys():
        sheets[table] = _read_table(folder, entries.get(f"{table}.csv"), table, sheets)
    return scenario_of_clean(clean_tables(sheets, settings, problems), settings)


def _without_settings(folder: Path, entries: Mapping[str, Path]) -> str:
    if is_workbook(folder):
        return "it has no sheet 'settings'. 'inertia-market new --xlsx' writes one to start from."
    cure = (
        f"For the scenario of a result, give {entries['scenario']}."
        if "scenario" in entries
        else "'inertia-market new' writes a folder to start from."
    )
    return f"there is no {SETTINGS_FILE} in it. {cure}"


def _as_typed(values: Mapping[str, Any]) -> dict[str, Any]:
    """A blank is left out, and the name is text even if it is 2030."""
    typed: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            # A section of blanks is no section; one with no keys at all is a slip.
            if (inner := _as_typed(value)) or not value:
                typed[key] = inner
        elif key == "name" and type(value) in (int, float, str):
            typed[key] = str(value)
        elif value is not None:
            typed[key] = value
    return typed


def _read_table(folder: Path, path: Path | None, table: str, read: Mapping[str, Sheet]) -> Sheet:
    source = place_in(folder, f"{table}.csv") if path is None else place_of(path)
    if path is None and table not in REQUIRED_TABLES:
        sheet = absent_sheet(source, table)
    else:
        sheet = Sheet(source, broken=True)
    sheet.in_workbook = is_workbook(folder)
    if path is None:
        if sheet.broken:
            noun = "sheet" if sheet.in_workbook else "file"
            sheet.complain(f"the {noun} is missing. Every scenario needs one.")
        return sheet
    with gathering(sheet.problems):
        if table not in FARM_TABLES:
            found = read_sheet(path, [table_keys()[table], *["bus"] * (table in UNIT_TABLES)])
            if found.rows and len(found.header) == 1 and table in series_tables().keys() - {"load"}:
                warn(f"{source}: it has no column but the period, so it changes nothing.")
            return found
        if (farms := read["wind"].texts("name")) or not (read["wind"].rows or read["wind"].broken):
            return read_farm_sheet(path, farms)
    return sheet


def _misnamed(folder: Path, entries: Mapping[str, Path]) -> Iterator[str]:
    """A misnamed optional table would silently change the market."""
    absent = [f"{table}.csv" for table in table_keys() if f"{table}.csv" not in entries]
    known = [SETTINGS_FILE, *(f"{table}.csv" for table in table_keys())]
    used = {entries[file] for file in known if file in entries}
    for path in sorted(set(entries.values()) - used):
        stem, _, extension = path.name.strip().casefold().partition(".")
        if not (is_sheet(path) or extension.rpartition(".")[-1] in _TABLE_EXTENSIONS):
            continue
        if meant := get_close_matches(f"{stem}.csv", absent, n=1, cutoff=0.9):
            cure = f"Save it as CSV under the name {meant[0]}, or move it out of the folder."
            if is_sheet(path):
                cure = f"Name it '{sheet_for(meant[0])}', or start its name with _."
            if not (is_sheet(path) and stem.startswith("_")):
                yield f"{place_of(path)}: it would be ignored. {cure}"
        elif is_sheet(path):
            # The other sheets of a result are expected.
            if not (stem.startswith(("_", "note")) or "summary.json" in entries):
                warn(f"{place_of(path)}: no table has this name, so it is not read. {_NOTES}")
        elif meant := [file for file in absent if _resembles(stem, sheet_for(file))]:
            warn(f"{path}: it is not read. If it is meant as {meant[0]}, rename it.")


def _resembles(stem: str, table: str) -> bool:
    """Whether a name resembles a table's, as 'load 2030', dc_links and inflow do."""
    named = re.match(rf"{table}\b", stem) or re.fullmatch(rf"[a-z]+[ _-]{table}", stem)
    return bool(named) or (stem == "inflow" and table.endswith(stem))
