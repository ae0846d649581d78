"""The arguments and options that commands share. The Python API checks their values."""

from pathlib import Path
from typing import Annotated, Any

import typer

Scenario = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario folder, an .xlsx workbook, or illustrative, ieee118 or low-inertia.",
    ),
]
Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE", help="A result folder or workbook, or a scenario to run first."
    ),
]


def option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description, show_default=False)


Case = Annotated[
    int | None,
    option("1..6", "Who sells reserve and inertia, from generators alone (1) to all (6, default)."),
]
Formulation = Annotated[str | None, option("NAME", "corrected (default), paper or paper-code.")]
Pricing = Annotated[str | None, option("RULE", "fixed (default), relaxed or convex-hull.")]
Commitment = Annotated[Path | None, option("CSV", "Take the commitment in this file as given.")]
Gap = Annotated[
    float | None,
    option("G", "Stop once no schedule can be cheaper by this fraction (default 0.0001)."),
]
TimeLimit = Annotated[
    float | None, option("SECONDS", "Stop the search for a commitment after this (default 300).")
]
Solver = Annotated[
    str | None, option("NAME", "HIGHS (default), or another that CVXPY finds, such as SCIP.")
]
Engine = Annotated[
    str | None, option("NAME", "fast (default), or reference, which hands each problem to CVXPY.")
]
Tolerance = Annotated[
    float | None,
    option("DOLLARS", "The largest regret that counts as none (default: a millionth of the cost)."),
]
Out = Annotated[Path | None, option("DIR", "Write every table to this folder, or to NAME.xlsx.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier one that is there.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
Cases = Annotated[list[int] | None, option("1..6", "Only this case. May be repeated.")]
StoredCase = Annotated[int | None, option("1..6", "Judge by this case, not the stored one.")]
StoredFormulation = Annotated[
    str | None, option("NAME", "Judge by this formulation, not the stored one.")
]


def name(text: str | None) -> Any:
    """A choice as the Python API spells it."""
    return text if text is None else text.strip().lower()


def names(**choices: str | None) -> dict[str, Any]:
    return {key: name(text) for key, text in choices.items()}
