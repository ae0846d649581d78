"""The assets of one kind, with a record of which attributes the importer has accounted for."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from inertia_market.scenarios.importers.draft import Draft
from inertia_market.wording import fold, listing

MOST_NAMES = 20
Values = TypeVar("Values", pd.Series, pd.DataFrame)
_SIZES = {"Generator": "p_nom", "StorageUnit": "p_nom", "Link": "p_nom", "Store": "e_nom"}
_SIZES |= {"Line": "s_nom", "Transformer": "s_nom"}
# What stands for an infinite rating, as a multiple of the peak load.
_AMPLE = 100
# These bear on investment, on the AC power flow or on clustering, and never on a dispatch.
_NO_BEARING = {
    *("name", "active", "type", "carrier", "control", "q_set", "weight", "length"),
    *("capital_cost", "overnight_cost", "discount_rate", "fom_cost", "terrain_factor"),
    *("build_year", "lifetime", "state_of_charge_initial_per_period", "e_initial_per_period"),
    *("cyclic_state_of_charge_per_period", "e_cyclic_per_period"),
    *(f"{size}_{bound}" for size in _SIZES.values() for bound in ("min", "max", "set", "mod")),
}


class Assets:
    """The active assets of one PyPSA component. Series are indexed by the scenario's periods.

    Whatever is never read through this object is reported by `report_unread`, so that an attribute
    of a later PyPSA cannot be dropped in silence. `problems` gathers what must be refused.
    """

    def __init__(
        self, network: Any, kind: str, periods: pd.Index, draft: Draft, problems: list[str]
    ) -> None:
        self.kind = kind
        self._periods = periods
        self._draft = draft
        self._problems = problems
        self._network = network
        self._component = network.components[kind]
        self._static = self._component.static
        self._read = set(_NO_BEARING)
        # In MWh, for storage whose level may be negative, since a scenario's may not.
        self.levels_raised_by = pd.Series(dtype=float)
        self.names: pd.Index = self._static.index
        self.refuse(self.names.duplicated(), "the name is repeated. Rename one.")
        self._static = self._static[~self.names.duplicated()]
        self.names = self._static.index
        self.leave_out(~self["active"], "inactive")
        for column in self._static.columns.intersection(["bus", "bus0", "bus1"]):
            unknown = ~self[column].isin(network.buses.index)
            self.refuse(unknown, f"{column} is not one of the buses. Correct it, or add the bus.")
        for attribute, curves in getattr(self._component, "piecewise", {}).items():
            if attribute not in _NO_BEARING:
                curved = self.names.isin(curves.columns.get_level_values(0))
                self.refuse(curved, f"{attribute} is piecewise. Give it one value.")

    def __getitem__(self, attribute: str) -> pd.Series:
        self.account_for(attribute)
        return self._static.loc[self.names, attribute]

    def get(self, attribute: str, default: object) -> pd.Series:
        """For an attribute that not every release of PyPSA has."""
        return self[attribute] if attribute in self._static else pd.Series(default, self.names)

    def account_for(self, *attributes: str) -> None:
        self._read.update(attributes)

    def by_period(self, attribute: str) -> pd.DataFrame:
        """A series where there is one, and else the static value."""
        static = self[attribute].to_numpy(dtype=float)
        values = np.tile(static, (len(self._periods), 1))
        given = self._component.dynamic.get(attribute, pd.DataFrame())
        varying = self.names.isin(given.columns)
        if varying.any():
            series = given[self.names[varying]].apply(pd.to_numeric, errors="coerce")
            values[:, varying] = series.to_numpy(dtype=float)
        table = pd.DataFrame(values, self._periods, self.names)
        if pd.notna(self._component.defaults.loc[attribute, "default"]):
            problem = f"{attribute} is blank, or not a number, in some snapshots. Fill it in."
            self.refuse(table.isna().any(), problem)
        return table

    def constant(self, attribute: str, values: pd.DataFrame | None = None) -> pd.Series:
        """One value for each asset, where the scenario has no place for a series."""
        values = self.by_period(attribute) if values is None else values
        varying = varies(values)
        self.warn(
            varying, f"{attribute} changes by snapshot, which cannot be stated. Its mean is used."
        )
        return values.iloc[0].mask(varying, values.mean())

    @property
    def size_name(self) -> str:
        return _SIZES[self.kind]

    def size(self) -> pd.Series:
        size = self[self.size_name]
        self.refuse(size < 0, f"{self.size_name} is negative. Make it 0 or more.")
        return size

    def extendable(self) -> pd.Series:
        return self[f"{self.size_name}_extendable"]

    def resize(self, chosen: pd.Series, size: pd.Series) -> None:
        """Change the assets' sizes here, but not in the user's network."""
        self._static = self._static.assign(**{self.size_name: self.size().mask(chosen, size)})

    def leave_out(self, chosen: pd.Series, reason: str) -> None:
        self.note(chosen, f"left out as {reason}.")
        self.names = self.names[~chosen.to_numpy(dtype=bool)]

    def report_unread(self) -> None:
        defaults = self._component.defaults
        inputs = defaults[defaults["status"].str.contains("Input") & defaults["static"]]
        for attribute, default in inputs["default"].drop(list(self._read), errors="ignore").items():
            values = self.get(attribute, default)
            differs = values.notna() & (values != default)
            series = self._component.dynamic.get(attribute, pd.DataFrame())
            series = series.reindex(columns=self.names)
            differs |= (series.notna() & (series != default)).any()
            self.warn(differs, f"{attribute} cannot be stated, and is left out.")
        for attribute, series in self._component.dynamic.items():
            place = f"{self._component.list_name}-{attribute}"
            if attribute not in defaults.index[defaults["varying"]] and series.size:
                self._draft.warnings.append(f"PyPSA has no series {place}, so it is left out.")
            elif len(strays := series.columns.difference(self._static.index)):
                self._draft.warnings.append(
                    f"{place} has columns for no {self.kind}, which are left out: "
                    f"{listing(strays, MOST_NAMES)}."
                )
        added = self._static.columns.difference([*defaults.index, *self._read, "v_nom"])
        if len(added) and len(self.names):
            misspelt = any(fold(str(column)) in defaults.index for column in added)
            (self._draft.warnings if misspelt else self._draft.notes).append(
                f"Columns of {self._component.list_name} that mean nothing to PyPSA are left out: "
                f"{listing(added, MOST_NAMES)}."
            )

    def note(self, chosen: Iterable[bool], text: str) -> None:
        self._draft.notes += self._about(chosen, text, 6)

    def warn(self, chosen: Iterable[bool], text: str) -> None:
        self._draft.warnings += self._about(chosen, text)

    def refuse(self, chosen: Iterable[bool], text: str) -> None:
        for problem in self._about(chosen, text):
            if (placed := f"{self._draft.source}, {problem}") not in self._problems:
                self._problems.append(placed)

    def _about(self, chosen: Iterable[bool], text: str, most: int = MOST_NAMES) -> list[str]:
        names = [f"'{name}'" for name in self.names[np.asarray(chosen, dtype=bool)]]
        return [f"{self.kind} {listing(names, most)}: {text}"] if names else []


def varies(values: pd.DataFrame) -> pd.Series:
    return values.max().gt(values.min()) | (values.isna().any() & values.notna().any())


def times(per_unit: Values, size: pd.Series) -> Values:
    """A product in which zero times an infinite size is zero."""
    return (per_unit * size).mask(per_unit == 0, 0.0)


def snapped(values: Values, limit: Values | float, tolerance: float = 1e-6) -> Values:
    """The limit where it differs only by rounding or a solver's noise: 0.57 × 100 is below 57."""
    return values.mask(np.isclose(values, limit, rtol=tolerance, atol=tolerance), limit)


def not_above(values: Values, most: Values | float) -> Values:
    """Clip to `most` the values that exceed it only by noise."""
    return values.mask(values > most, snapped(values, most))


def not_below_zero(values: Values) -> Values:
    """Clip to 0 the values that are negative only by noise."""
    return values.mask(values < 0, snapped(values, 0.0))


def stand_in(draft: Draft, assets: Assets, unlimited: pd.Series) -> float:
    """The MW that stand for an infinite size. The scenario keeps it, so that a run can warn."""
    mw = _AMPLE * max(float(draft.tables["load"].abs().sum(axis=1).max()), 1)
    mw = float(f"{mw:.6g}")
    assets.note(
        unlimited, f"its power has no limit, and is given {mw:g} MW. A run warns if that binds."
    )
    if unlimited.any():
        draft.settings["market"] = {"stand_in_mw": mw}
    return mw


def is_stand_in(draft: Draft, mw: pd.Series) -> pd.Series:
    return mw == draft.settings.get("market", {}).get("stand_in_mw")


def distinct_names(*kinds: Assets) -> list[pd.Series]:
    """PyPSA lets assets of two kinds share a name. The later kind's then starts with its kind."""
    taken: set[str] = set()
    renamed = []
    for assets in kinds:
        names = assets.names.to_series()
        shared = names.isin(taken)
        assets.note(shared, f"another asset has the name, so '{assets.kind}' is put before it.")
        renamed.append(names.mask(shared, f"{assets.kind} " + names.astype(str)))
        taken |= set(renamed[-1])
    return renamed
