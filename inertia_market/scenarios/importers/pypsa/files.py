"""A network from a netCDF file or a CSV folder, read by PyPSA itself, quietly and offline."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from inertia_market.errors import InputError, raise_problems
from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.pypsa import stamps
from inertia_market.scenarios.importers.pypsa.assets import MOST_NAMES
from inertia_market.tables.files import list_folder
from inertia_market.tables.limits import check_bytes
from inertia_market.wording import listing

_CURE = "Give a file written by export_to_netcdf, or a folder written by export_to_csv_folder."
_NETCDF_MARKS = (b"\x89HDF", b"CDF")
_OTHER_FILES = ("network", "snapshots", "investment_periods")


@contextmanager
def quiet_pypsa() -> Iterator[Any]:
    """The module pypsa, which would otherwise log each step and ask online for a newer release."""
    root = logging.getLogger()
    logger = logging.getLogger("pypsa")
    level = logger.level
    handler = logging.NullHandler()
    root.addHandler(handler)  # or PyPSA sets up logging for the whole program
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                pypsa = import_module("pypsa")
            except ImportError:
                raise InputError(
                    "Reading this format needs PyPSA. Install it: "
                    "pip install 'inertia-market[pypsa]'"
                ) from None
            with pypsa.option_context("general.allow_network_requests", False):
                yield pypsa
    finally:
        logger.setLevel(level)
        root.removeHandler(handler)


def check_source(path: Path) -> None:
    if path.is_dir():
        if not (path / "buses.csv").is_file():
            raise InputError(f"{path}: there is no buses.csv in it. {_CURE}")
        for file in path.glob("*.csv"):
            _check_header(file)
    elif not _start(path).startswith(_NETCDF_MARKS):
        raise InputError(f"{path}: this is not a netCDF file. {_CURE}")


def _start(path: Path) -> bytes:
    try:
        check_bytes(path, path.stat().st_size)
        with path.open("rb") as file:
            return file.readline(10_000)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). {_CURE}") from None


def _check_header(file: Path) -> None:
    """Check for headers that PyPSA would misread without complaint."""
    header = _start(file)
    if b"," not in header and (b";" in header or b"\t" in header or header.startswith(b"sep=")):
        raise InputError(
            f"{file}, row 1: PyPSA reads only commas between cells. Save it as CSV with commas, "
            "and with a point in decimals."
        )
    cells = header.strip().split(b",")
    if "-" not in file.stem and b"bus" in header and b"name" in cells[1:] and cells[0]:
        raise InputError(f"{file}: PyPSA takes the first column for the names. Move name there.")


def read_network(draft: Draft, pypsa: Any, path: Path) -> Any:
    network = pypsa.Network()
    if path.is_dir():
        stamps.supply_snapshots(draft, network, path)
    read = network.import_from_csv_folder if path.is_dir() else network.import_from_netcdf
    try:
        read(path.resolve())  # a relative path might pass for an address
    except Exception as error:  # its readers pass on whatever pandas or netCDF raise
        raise_problems(list(_faults(network, path)))
        reason = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"{path}: PyPSA cannot read it ({reason:.200}). {_CURE}") from None
    if path.is_dir():
        stamps.align_series(draft, network, path)
    if unread := _unread_files(network, path):
        draft.warnings.append(f"PyPSA does not read {listing(unread, MOST_NAMES)}.")
    _warn_if_old(draft, path)
    return network


def _warn_if_old(draft: Draft, path: Path) -> None:
    """PyPSA reads an old file by today's meanings. It wrote no folder that lacks network.csv."""
    if not path.is_dir():
        with import_module("xarray").open_dataset(path.resolve()) as dataset:
            version = dataset.attrs.get("network_pypsa_version")
    elif (path / "network.csv").is_file():
        version = pd.read_csv(path / "network.csv", dtype=str).iloc[0].get("pypsa_version")
    else:
        return
    if pd.isna(version):
        origin = "The file states no pypsa_version, so it may be from an old PyPSA."
    elif str(version).lstrip("v").partition(".")[0] == "0":
        origin = f"The file is from an old PyPSA, version {version}."
    else:
        return
    draft.warnings.append(
        f"{origin} It is read by today's meanings, and some have changed: p_set, for one, now "
        "fixes the dispatch. Check it against PyPSA's release notes, and look at the columns that "
        "are left out."
    )


def _faults(network: Any, folder: Path) -> Iterator[str]:
    """PyPSA's errors name no file, so look for the usual causes."""
    components = {network.components[kind].list_name: kind for kind in network.all_components}
    for file in sorted(folder.glob("*.csv")):
        owner, _, attribute = file.stem.partition("-")
        if owner not in (*components, "snapshots") or file.stem.endswith("-pw"):
            continue
        try:
            table = pd.read_csv(file, index_col=0, dtype=str)
        except (ValueError, OSError):
            yield f"{file}: it is not a table. Save it as UTF-8 CSV, with the header in row 1."
            continue
        # The snapshots have been read once there are buses.
        if attribute and len(network.buses) and len(table) != (count := len(network.snapshots)):
            cure = "Give one for each"
            if not (folder / "snapshots.csv").is_file():
                cure += ", and list them in snapshots.csv, which is missing"
            yield f"{file}: it has {len(table)} rows, for {count} snapshots. {cure}."
        if owner in components and not attribute:
            kinds = network.components[components[owner]].defaults["typ"]
            table = table.loc[:, table.columns.isin(kinds.index[kinds.isin([float, int])])]
        if owner in components:
            wrong = table.notna() & table.apply(pd.to_numeric, errors="coerce").isna()
            for row, column in zip(*wrong.to_numpy(dtype=bool).nonzero(), strict=True):
                yield (
                    f"{file}, row {row + 2}, column {table.columns[column]}: "
                    f"'{table.iat[row, column]:.40}' is not a number. Write one, with a point in "
                    "decimals."
                )


def _unread_files(network: Any, path: Path) -> list[str]:
    """The CSV files that PyPSA passes over without a word."""
    known = {
        *_OTHER_FILES,
        *(network.components[kind].list_name for kind in network.all_components),
    }
    known = {name for name in known if (path / f"{name}.csv").is_file()}
    files = list_folder(path).values() if path.is_dir() else ()
    return sorted(
        file.name
        for file in files
        if file.suffix.casefold() == ".csv"
        and (file.suffix != ".csv" or file.stem.partition("-")[0] not in known)
    )
