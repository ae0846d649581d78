"""Which paths are workbooks, and which sheet stands for which file of a folder."""

from pathlib import Path

from inertia_market.wording import fold

# These sheets have a key and a value on each row.
_DOCUMENTS = {"settings": "scenario.toml", "summary": "summary.json"}
# Starts the name of each property that notes a sheet as ours.
ALSO_SAVED = "inertia-market file "


def is_workbook(path: Path) -> bool:
    """Whether or not it exists yet. A folder is a folder, whatever it is called."""
    return path.suffix.strip().casefold() in (".xlsx", ".xlsm") and not path.is_dir()


def is_sheet(path: Path) -> bool:
    """A sheet is addressed as if it were a file: market.xlsx/load."""
    return is_workbook(path.parent)


def place_of(path: Path) -> str:
    """A file or a sheet, as a message names it."""
    return f"{path.parent}, sheet {path.name}" if is_sheet(path) else str(path)


def place_in(folder: Path, file: str) -> str:
    """Where this file would be, in a folder or a workbook."""
    return place_of(folder / (sheet_for(file) if is_workbook(folder) else file))


def file_for(sheet: str) -> str:
    name = fold(sheet).removesuffix(".csv")
    return _DOCUMENTS.get(name, f"{name}.csv")


def sheet_for(file: str) -> str:
    name = file.rpartition("/")[2]
    return next(
        (sheet for sheet, document in _DOCUMENTS.items() if document == name), Path(name).stem
    )
