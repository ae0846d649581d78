"""The flags of every command that clears a market, stated once."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from inertia_market.cli import options
from inertia_market.cli.options import option
from inertia_market.currency import currency_scope
from inertia_market.hooks import load_plugin

Command = Callable[..., None]
# What a command hands on to the Python API, as keyword arguments.
Run = dict[str, Any]
_CHOICES = ("formulation", "pricing", "engine")
RUN_FLAGS = {
    "case": options.Case,
    "formulation": options.Formulation,
    "pricing": options.Pricing,
    "secure": Annotated[
        bool | None,
        typer.Option("--secure", help="Keep lines, ramps and storage within the risk too."),
    ],
    "outages": Annotated[
        bool | None, typer.Option("--outages", help="Withstand the loss of any one line.")
    ],
    "commitment": options.Commitment,
    "gap": options.Gap,
    "time_limit": options.TimeLimit,
    "solver": options.Solver,
    "engine": options.Engine,
    "tolerance": options.Tolerance,
}


def run_flags(*without: str) -> Callable[[Command], Command]:
    """Puts the flags in place of a command's parameter `run`, which gets those that were given.

    A flag that the command states itself is left to it.
    """

    def decorate(command: Command) -> Command:
        declared = inspect.signature(command).parameters
        names = [name for name in RUN_FLAGS if name not in without and name not in declared]
        keyword = inspect.Parameter.KEYWORD_ONLY
        flags = [
            inspect.Parameter(n, keyword, default=None, annotation=RUN_FLAGS[n]) for n in names
        ]

        @wraps(command)
        def gathered(**values: Any) -> None:
            given = {name: values.pop(name) for name in names}
            given |= {name: options.name(given[name]) for name in _CHOICES if name in given}
            command(**values, run={n: value for n, value in given.items() if value is not None})

        spliced = [
            flag
            for name, parameter in declared.items()
            for flag in (flags if name == "run" else [parameter.replace(kind=keyword)])
        ]
        return with_parameters(gathered, spliced)

    return decorate


def with_parameters(command: Any, parameters: list[inspect.Parameter]) -> Command:
    """Typer reads a command's flags from its signature and its annotations."""
    command.__signature__ = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command  # type: ignore[no-any-return]


def with_plugins(command: Command) -> Command:
    """Adds --plugin, which is the only way in which a command runs a user's code."""

    @wraps(command)
    def loading(plugin: list[Path] | None, **values: Any) -> None:
        for file in plugin or []:
            load_plugin(file)
        with currency_scope():  # that of the command's scenario, and not one that a plug-in read
            command(**values)

    kind = Annotated[
        list[Path] | None,
        option("FILE", "Run this Python file first, to extend the market. May be repeated."),
    ]
    flag = inspect.Parameter(
        "plugin", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind
    )
    return with_parameters(loading, [*inspect.signature(command).parameters.values(), flag])
