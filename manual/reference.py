"""The pages of docs/reference, made from the code: `make reference`."""

import inspect
import json
import re
from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import Any, get_args

from pydantic.fields import FieldInfo
from typer.main import get_command

from inertia_market.cli.app import app
from inertia_market.scenarios import columns
from inertia_market.scenarios.settings import Section, Settings
from inertia_market.tables.column import FLAG, Column
from manual import ROOT, python_names
from manual.markdown import page, table

_BOUNDS = {"gt": "above {}", "ge": "{} or more", "lt": "below {}", "le": "at most {}"}


def pages() -> dict[str, str]:
    return {
        "commands.md": page("Command reference", _commands()),
        "columns.md": page("Tables and columns", _tables()),
        "settings.md": page("Settings", _settings()),
        "python.md": python_names.index(),
    }


def write(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, text in pages().items():
        (folder / name).write_text(text, "utf-8")


def _commands() -> Iterator[str]:
    yield (
        "`inertia-market COMMAND --help` prints the same. "
        "[Commands and Python](../usage.md) has what the commands share."
    )
    group: Any = get_command(app)
    for purpose, commands in group.by_purpose().items():
        yield f"## {purpose}"
        for name, command in commands.items():
            yield from _command(name, command)


def _command(name: str, command: Any) -> Iterator[str]:
    yield f"### {name}"
    yield inspect.cleandoc(command.help).replace("\b\n", "")
    if hasattr(command, "commands"):
        for inner, subcommand in command.commands.items():
            yield from _command(f"{name} {inner}", subcommand)
        return
    context = command.context_class(command)
    yield f"    inertia-market {name} {' '.join(command.collect_usage_pieces(context))}"
    records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
    rows = ((f"`{re.sub(' <list.*>| <path>| <str>', '', flag)}`", text) for flag, text in records)
    yield table(("Argument or option", "Meaning"), rows)


def _tables() -> Iterator[str]:
    yield (
        "Each table is a CSV file in a scenario's folder, a sheet of its workbook, or a DataFrame. "
        f"Only {' and '.join(f'`{name}.csv`' for name in columns.REQUIRED_TABLES)} are required. "
        "[Files](../files.md) says how they fit together."
    )
    for name, listed in (columns.UNIT_TABLES | columns.POINT_TABLES).items():
        yield f"## {name}.csv"
        yield columns.TABLE_MEANINGS[name]
        yield table(("Column", "Meaning", "Values", "If blank"), map(_column, listed))
    for title, ranges in (("Series", columns.SERIES_TABLES), ("Wind errors", columns.FARM_TABLES)):
        yield f"## {title}"
        rows = ((f"`{n}.csv`", columns.TABLE_MEANINGS[n], r.words) for n, r in ranges.items())
        yield table(("File", "Holds", "Values"), rows)


def _column(column: Column) -> tuple[str, ...]:
    if column.blank is None:
        blank = "required"
    elif isnan(column.blank):
        blank = "optional"
    else:
        blank = json.dumps(bool(column.blank)) if column.allowed is FLAG else f"{column.blank:g}"
    values = column.allowed.words if column.allowed else "text"
    return f"`{column.name}`", column.meaning, values, blank


def _settings() -> Iterator[str]:
    yield (
        "These are the keys of `scenario.toml`, of a workbook's `settings` sheet, and of "
        "`Scenario(settings=…)`. Those of the first table go above any section."
    )
    yield _keys(Settings)
    for name, field in Settings.model_fields.items():
        if section := _section(field):
            yield f"## [{name}]"
            yield field.description or ""
            yield _keys(section)


def _section(field: FieldInfo) -> type[Section] | None:
    kinds = (field.annotation, *get_args(field.annotation))
    return next((k for k in kinds if inspect.isclass(k) and issubclass(k, Section)), None)


def _keys(section: type[Section]) -> str:
    rows = (
        (
            f"`{name}`",
            field.description or "",
            _values(field),
            "" if field.default is None else f"`{json.dumps(field.default)}`",
        )
        for name, field in section.model_fields.items()
        if not _section(field)
    )
    return table(("Key", "Meaning", "Values", "Default"), rows)


def _values(field: FieldInfo) -> str:
    if field.annotation is bool:
        return FLAG.words
    choices = [f"`{choice}`" for choice in get_args(field.annotation) if isinstance(choice, str)]
    bounds = [
        words.format(getattr(rule, bound))
        for bound, words in _BOUNDS.items()
        for rule in field.metadata
        if hasattr(rule, bound)
    ]
    return ", ".join(choices or bounds)


if __name__ == "__main__":
    write(ROOT / "docs" / "reference")
