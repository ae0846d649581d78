"""The parameters of a sweep that choose its scenario, or edit its units and periods."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from inertia_market.errors import InputError
from inertia_market.scenarios import editing
from inertia_market.scenarios.columns import agent_tables, unit_tables
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario, units_of
from inertia_market.scenarios.settings import Number
from inertia_market.tables.cells.packing import tidy_text
from inertia_market.tables.column import FLAG, Column
from inertia_market.wording import fold, suggestion

EDITS = ("with_copy", "without", "between")


@dataclass(frozen=True)
class Copy:
    unit: str
    name: str
    changes: dict[str, Any]

    def __str__(self) -> str:
        changes = ", ".join(f"{column} {value}" for column, value in self.changes.items())
        return f"{self.unit} as {self.name}" + f" ({changes})" * bool(changes)


def edit_values(key: str, given: object) -> list[tuple[Any, ...]]:
    """Each value is a tuple: of copies, of names or of two periods. An empty one edits nothing."""
    values = given if isinstance(given, list) else [given]
    if key == "between" and not any(v is None or isinstance(v, list | dict) for v in values):
        values = [values]
    read = {"with_copy": _copies, "without": _names, "between": _span}[key]
    return [() if value in (None, "", [], {}) else read(value) for value in values]


def shown_edit(key: str, value: tuple[Any, ...]) -> str:
    joint, nothing = (" to ", "all") if key == "between" else (" + ", "nothing")
    return joint.join(map(str, value)) or nothing


def column_value(key: str, value: object) -> object:
    """`key` is UNIT.COLUMN. None makes the cell blank."""
    name, columns = key.rpartition(".")[2], _columns(*agent_tables().values())
    if name not in columns:
        raise InputError(f"no unit has a column '{name}'. {suggestion(name, columns)}")
    if value is None:
        return None
    if (allowed := columns[name].allowed) is None:
        return str(value)
    try:
        return TypeAdapter(bool if allowed is FLAG else Number).validate_python(value)
    except ValidationError:
        kind = allowed.words if allowed is FLAG else "a number"
        raise InputError(f"{value!r} is not allowed. It must be {kind}.") from None


@uses_plugins
def edited(scenario: Scenario, edits: Mapping[str, Any]) -> Scenario:
    """Copies come first, so that a column of one can be varied, or its original retired."""
    for copy in edits.get("with_copy", ()):
        scenario = editing.with_copy(scenario, copy.unit, copy.name, copy.changes)
    changes: dict[str, dict[str, Any]] = {}
    for key in [key for key in edits if key not in EDITS]:
        unit, _, column = key.rpartition(".")
        changes.setdefault(unit, {})[column] = edits[key]
    for unit, columns in changes.items():
        scenario = editing.with_changes(scenario, unit, columns)
    if names := edits.get("without"):
        scenario = scenario.without(*names)
    if span := edits.get("between"):
        scenario = scenario.between(*span)
    return scenario


def edit_problems(
    scenarios: Sequence[Scenario], axes: Mapping[str, Sequence[Any]]
) -> Iterator[tuple[str, str]]:
    """By key, what fits none of the scenarios. What fits only some fails in the others' rows."""
    copies = [copy for value in axes.get("with_copy", ()) for copy in value]
    for key, values in axes.items():
        faults = [_faults(scenario, copies, key, values) for scenario in scenarios]
        for position in set(faults[0]).intersection(*faults):
            yield key, faults[0][position]


@uses_plugins
def _faults(
    scenario: Scenario, copies: list[Copy], key: str, values: Sequence[Any]
) -> dict[int, str]:
    """By the position of the value. Names are looked up, since an edit checks the whole market."""
    tables = agent_tables()
    table_of = {u: tables[kind] for kind, units in units_of(scenario).items() for u in units.index}
    for copy in copies:
        if copy.unit in table_of:
            table_of.setdefault(copy.name, table_of[copy.unit])

    def column_of(unit: str, name: str) -> Column:
        if unit not in table_of:
            raise InputError(f"no unit is called '{unit}'. {suggestion(unit, table_of)}")
        if name not in (columns := _columns(table_of[unit])):
            raise InputError(f"{unit} has no column '{name}'. {suggestion(name, columns)}")
        return columns[name]

    faults = {}
    for position, value in enumerate(values):
        try:
            if key == "with_copy":
                for copy in value:
                    for name in ("bus", *copy.changes):
                        _check_range(column_of(copy.unit, name), copy.changes.get(name))
            elif key == "without":
                editing.meant(scenario, [name for name in value if name not in table_of])
            elif key != "between":
                _check_range(column_of(*key.rsplit(".", 1)), value)
            elif value:
                editing.span(scenario, *value)
        except InputError as error:
            faults[position] = str(error).removeprefix(f"{key}: ")
    return faults


def _check_range(column: Column, value: object) -> None:
    allowed = column.allowed
    if allowed and isinstance(value, float) and allowed.rejects(np.array([value])).any():
        raise InputError(f"{value:g} is not allowed. {column.name} must be {allowed.words}.")


def _columns(*tables: str) -> dict[str, Column]:
    known = unit_tables()
    return {c.name: c for table in tables for c in known[table] if c.name != "name"}


def _names(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list) else [value]
    if any(isinstance(name, list | dict) for name in names):
        raise InputError(f"{value!r} is not allowed. Give a name, or a list of names.")
    return tuple(tidy_text(str(name)) for name in names)


def _span(value: object) -> tuple[Any, ...]:
    if isinstance(value, dict) and value.keys() == {"first", "last"}:
        return value["first"], value["last"]
    if isinstance(value, list) and len(value) == 2:
        return tuple(value)
    raise InputError(f"{value!r} is not allowed. Give the first and the last period: [1, 12].")


def _copies(value: object) -> tuple[Copy, ...]:
    """A table, a list of tables, or the arguments of `with_copy` as a list."""
    match value:
        case {"unit": unit, "name": name, **changes}:
            columns = {fold(str(column)): new for column, new in changes.items()}
            typed = {column: column_value(column, new) for column, new in columns.items()}
            return (Copy(tidy_text(str(unit)), tidy_text(str(name)), typed),)
        case [str(unit), str(name)]:
            return _copies({"unit": unit, "name": name})
        case [str(unit), str(name), dict(given)]:
            return _copies(given | {"unit": unit, "name": name})
        case [dict(), *_]:
            return tuple(copy for one in value for copy in _copies(one))
    raise InputError(
        f"{value!r} is not allowed. Give the unit, its copy's name and any changes: "
        '{ unit = "G1", name = "G5", linear_cost = 12 }.'
    )
