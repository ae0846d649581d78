"""The time stamps of a CSV folder's series, which PyPSA ignores: it reads rows by position."""

from pathlib import Path
from typing import Any

import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.importers.draft import Draft


def supply_snapshots(draft: Draft, network: Any, folder: Path) -> None:
    """Before a folder with no snapshots.csv is read, take them from its longest series."""
    if (folder / "snapshots.csv").is_file():
        return
    labels = {file: _labels(file) for file in _series_files(network, folder)}
    if not any(map(len, labels.values())):
        return
    # Among equally long series, prefer one with time stamps.
    file = max(labels, key=lambda file: (len(labels[file]), _moments(labels[file]) is not None))
    moments = _moments(labels[file])
    snapshots = labels[file] if moments is None else moments.sort_values().tz_localize(None)
    if snapshots.is_unique:
        network.set_snapshots(snapshots)
        draft.warnings.append(
            f"snapshots.csv is missing, so the snapshots are the rows of {file.name}, each with "
            "PyPSA's default weight of 1 h."
        )


def align_series(draft: Draft, network: Any, folder: Path) -> None:
    """After the folder is read, put each series' rows at the snapshots that they name."""
    snapshots = network.snapshots
    listed = folder / "snapshots.csv"
    if isinstance(snapshots, pd.MultiIndex):
        return
    numbers = pd.RangeIndex(len(snapshots)).astype(str)
    keys = [*([_labels(listed)] if listed.is_file() else []), snapshots.astype(str), numbers]
    for file, (component, attribute) in _series_files(network, folder).items():
        labels = _labels(file)
        if attribute not in component.dynamic or any(labels.equals(key) for key in keys):
            continue
        rows = next((rows for key in keys if (rows := _rows_of(key, labels)) is not None), None)
        if rows is None and pd.read_csv(file, index_col=0, nrows=1).columns.empty:
            raise InputError(
                f"{file}: PyPSA takes its only column for the snapshots, and reads no values. Put "
                "a column of snapshots before it."
            )
        if rows is None:
            draft.warnings.append(
                f"{file.name}: its rows, from '{labels[0]:.40}' to '{labels[-1]:.40}', are not "
                f"stamped with the snapshots, from '{snapshots[0]}' to '{snapshots[-1]}'. They "
                "are read by position, as PyPSA does. Check that this is meant."
            )
        elif rows != sorted(rows):
            series = component.dynamic[attribute]
            component.dynamic[attribute] = series.iloc[rows].set_axis(series.index)
            draft.warnings.append(
                f"{file.name}: its rows are not in the order of the snapshots. They are read by "
                "their stamps. PyPSA reads them by position, and so solves another problem."
            )


def _series_files(network: Any, folder: Path) -> dict[Path, tuple[Any, str]]:
    """Each series that PyPSA reads, with its component and attribute."""
    return {
        file: (component, file.stem.partition("-")[2])
        for component in (network.components[kind] for kind in sorted(network.all_components))
        if (folder / f"{component.list_name}.csv").is_file()
        for file in sorted(folder.glob(f"{component.list_name}-*.csv"))
        if not file.stem.endswith("-pw")
    }


def _labels(file: Path) -> pd.Index:
    try:
        table = pd.read_csv(file, usecols=[0], index_col=False, dtype=str, keep_default_na=False)
    except (ValueError, OSError):  # PyPSA fails on it too, and it is named then
        return pd.Index([], dtype=str)
    return pd.Index(table.iloc[:, 0].str.strip())


def _moments(labels: pd.Index) -> pd.Index | None:
    if labels.str.fullmatch(r"[\d.]{0,6}").any():  # a row's number is not a year
        return None
    for form in ({"format": "ISO8601"}, {}, {"dayfirst": True}):
        moments = pd.to_datetime(labels, utc=True, errors="coerce", **form)
        if moments.notna().all():
            return moments
    return None


def _rows_of(wanted: pd.Index, labels: pd.Index) -> list[int] | None:
    """The row that has each wanted label, however its time is written; None if one is missing."""
    for first, second in ((wanted, labels), (_moments(wanted), _moments(labels))):
        if first is not None and second is not None and second.is_unique:
            rows: list[int] = second.get_indexer(first).tolist()
            if sorted(rows) == list(range(len(labels))):
                return rows
    return None
