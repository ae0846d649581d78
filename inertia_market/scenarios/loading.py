"""Reading a scenario from a folder, or taking a built-in one by name."""

from difflib import get_close_matches
from os import PathLike
from pathlib import Path

from inertia_market.errors import InputError, raise_problems
from inertia_market.scenarios.checks import absent_sheet, clean_tables
from inertia_market.scenarios.columns import FARM_TABLES, KEYS, REQUIRED_TABLES, TABLES, UNIT_TABLES
from inertia_market.scenarios.examples import EXAMPLES
from inertia_market.scenarios.files import list_folder, read_farm_sheet, read_sheet, read_toml
from inertia_market.scenarios.scenario import SCENARIO_FOLDER, SETTINGS_FILE, Scenario, checked_copy
from inertia_market.scenarios.settings import FORMAT, Settings, check_format, parse_section
from inertia_market.scenarios.sheet import Sheet
from inertia_market.wording import listing

ScenarioSource = Scenario | str | PathLike[str]


def load_scenario(source: str | PathLike[str]) -> Scenario:
    """Read a scenario folder, or build the example `illustrative` or `ieee118`.

    A scenario folder with an example's name is read in preference to the example.
    """
    path = Path(source)
    if source in EXAMPLES and not (path.is_dir() and SCENARIO_FOLDER.recognises(path)):
        return EXAMPLES[str(source)]()
    if not path.exists():
        raise InputError(
            f"{path}: there is no such folder. Give a scenario folder, or one of the built-in "
            f"examples, {listing(EXAMPLES)}."
        )
    if not path.is_dir():
        raise InputError(f"{path}: this is a file. Give the folder that holds {SETTINGS_FILE}.")
    return _read_folder(path)


def scenario_from(source: ScenarioSource) -> Scenario:
    """A checked scenario that later edits to the caller's own cannot change."""
    return checked_copy(source) if isinstance(source, Scenario) else load_scenario(source)


def _read_folder(folder: Path) -> Scenario:
    entries = list_folder(folder)
    if SETTINGS_FILE not in entries:
        cure = (
            f"For the scenario of a result, give {entries['scenario']}."
            if "scenario" in entries
            else "'inertia-market new' writes a folder to start from."
        )
        raise InputError(f"{folder}: there is no {SETTINGS_FILE} in it. {cure}")
    settings = _read_settings(entries[SETTINGS_FILE], default_name=folder.resolve().name)
    _check_file_names(folder, entries)
    sheets: dict[str, Sheet] = {}
    for table in TABLES:
        path = entries.get(f"{table}.csv")
        if path is None:
            sheets[table] = absent_sheet(str(folder / f"{table}.csv"), table)
        elif table in FARM_TABLES:
            sheets[table] = read_farm_sheet(path, sheets["wind"].texts("name"))
        else:
            sheets[table] = read_sheet(path, [KEYS[table], *["bus"] * (table in UNIT_TABLES)])
    return Scenario(**clean_tables(sheets, settings), settings=settings.as_given())


def _read_settings(path: Path, default_name: str) -> Settings:
    values = read_toml(path)
    check_format(values.pop("format", FORMAT), str(path))
    return parse_section(Settings, {"name": default_name} | values, str(path))


def _check_file_names(folder: Path, entries: dict[str, Path]) -> None:
    absent = [f"{table}.csv" for table in TABLES if f"{table}.csv" not in entries]
    problems = [
        f"{folder / file}: the file is missing. Every scenario needs one."
        for file in absent
        if file.removesuffix(".csv") in REQUIRED_TABLES
    ]
    # A misnamed optional table would silently change the market.
    for name in entries.keys() - set(SCENARIO_FOLDER.files):
        stem, _, extension = name.partition(".")
        meant = get_close_matches(f"{stem}.csv", absent, n=1, cutoff=0.9)
        if meant and extension.rpartition(".")[-1] in ("csv", "tsv", "txt", "xls", "xlsx"):
            problems.append(
                f"{entries[name]}: it would be ignored. Save it as CSV under the name {meant[0]}, "
                "or move it out of the folder."
            )
    raise_problems(sorted(problems))
