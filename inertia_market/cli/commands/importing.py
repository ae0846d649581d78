"""The import commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Group
from rich.table import Table

from inertia_market.cli import options
from inertia_market.cli.options import option
from inertia_market.cli.output import present
from inertia_market.report.terminal.style import plain, section

if TYPE_CHECKING:
    from inertia_market.scenarios.importers.imported import ImportedScenario

import_app = typer.Typer(
    name="import",
    help="Write a scenario from MATPOWER, PyPSA, PGLib-UC or RTS-GMLC data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Out = Annotated[Path, option("DIR", "The scenario folder to write, or NAME.xlsx.")]
WindFarms = Annotated[int, option("N", "Add this many wind farms.")]
WindMw = Annotated[float | None, option("MW", "Their total rating (default: 30% of the load).")]
StorageUnits = Annotated[int, option("N", "Add this many storage units.")]
StorageMw = Annotated[float | None, option("MW", "Their total rating (default: 5% of the load).")]
Inertia = Annotated[
    bool, typer.Option("--inertia", help="Add typical inertia constants and a requirement.")
]
# Beyond this, one commitment of all the periods is seldom what is wanted.
_LONGEST_RUN_H = 48
_SIZES = {
    "periods": "periods",
    "buses": "buses",
    "lines": "lines",
    "links": "links",
    "generators": "generators",
    "storage": "storage units",
    "wind": "wind farms",
}


def _source(description: str) -> Any:
    return typer.Argument(metavar="SOURCE", help=description, show_default=False)


@import_app.command()
def matpower(
    source: Annotated[Path, _source("A MATPOWER case, as a .m or .mat file.")],
    out: Out,
    load_profile: Annotated[
        str | None,
        option("day|CSV", "The built-in day, or a file with columns period, load and maybe wind."),
    ] = None,
    wind_farms: WindFarms = 0,
    wind_mw: WindMw = None,
    storage_units: StorageUnits = 0,
    storage_mw: StorageMw = None,
    inertia: Inertia = False,
    emergency_rating: Annotated[
        str, option("rateC|rateB", "The limit after a line's loss (default rateC).")
    ] = "rateC",
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Import a MATPOWER case, as its DC optimal power flow or as a study.

    A load profile, wind, storage or inertia makes it a study, in which the market commits the
    units. The profile is then the built-in day, unless another is given.
    """
    from inertia_market.scenarios.importers.matpower import import_matpower

    imported = import_matpower(
        source,
        load_profile=load_profile,
        wind_farms=wind_farms,
        wind_mw=wind_mw,
        storage_units=storage_units,
        storage_mw=storage_mw,
        inertia=inertia,
        emergency_rating=emergency_rating,
    )
    _save_and_present(imported, out, overwrite, json)


@import_app.command()
def pypsa(
    source: Annotated[Path, _source("A PyPSA network, as a netCDF file or a CSV folder.")],
    out: Out,
    wind_errors: Annotated[
        bool, typer.Option("--wind-errors", help="Give its wind generators typical errors.")
    ] = False,
    wind_farms: WindFarms = 0,
    wind_mw: WindMw = None,
    storage_units: StorageUnits = 0,
    storage_mw: StorageMw = None,
    inertia: Inertia = False,
    commit: Annotated[
        bool, typer.Option("--commit", help="Also commit the machines that are not committable.")
    ] = False,
    machine: Annotated[
        list[str] | None,
        option("NAME", "A carrier or generator to take for a machine too. Repeat it for more."),
    ] = None,
    keep_sizes: Annotated[
        bool, typer.Option("--keep-sizes", help="Take extendable assets' sizes as they stand.")
    ] = False,
    optimise_sizes: Annotated[
        bool, typer.Option("--optimise-sizes", help="Let PyPSA optimise those sizes first.")
    ] = False,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Import a PyPSA network, with its sizes fixed. This needs the extra 'pypsa'."""
    from inertia_market.scenarios.importers.pypsa import import_pypsa

    imported = import_pypsa(
        source,
        wind_errors=wind_errors,
        wind_farms=wind_farms,
        wind_mw=wind_mw,
        storage_units=storage_units,
        storage_mw=storage_mw,
        inertia=inertia,
        commit=commit,
        machines=machine or (),
        keep_sizes=keep_sizes,
        optimise_sizes=optimise_sizes,
    )
    _save_and_present(imported, out, overwrite, json)


@import_app.command()
def pglib_uc(
    source: Annotated[Path, _source("A PGLib-UC case, as a .json or .json.gz file.")],
    out: Out,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Import a unit commitment benchmark of PGLib-UC."""
    from inertia_market.scenarios.importers.pglib_uc import import_pglib_uc

    _save_and_present(import_pglib_uc(source), out, overwrite, json)


@import_app.command()
def rts_gmlc(
    source: Annotated[Path, _source("The folder RTS_Data.")],
    out: Out,
    start: Annotated[
        str | None, option("DATE", "The first day, such as 2020-07-15 (default: the data's first).")
    ] = None,
    days: Annotated[int, option("N", "How many days (default 1).")] = 1,
    largest_loss: Annotated[
        float | None,
        option("MW", "The loss that inertia must cover (default: the largest thermal unit)."),
    ] = None,
    wind_inertia: Annotated[
        float | None, option("SECONDS", "Wind's inertia constant at full output (default 4).")
    ] = None,
    storage_inertia: Annotated[
        float | None, option("SECONDS", "Storage's largest inertia constant (default 8).")
    ] = None,
    must_take: Annotated[
        bool, typer.Option("--must-take", help="Never curtail hydro or rooftop solar.")
    ] = False,
    hold_out: Annotated[
        bool, typer.Option("--hold-out", help="Fit the wind's errors on the other days alone.")
    ] = False,
    responses: Annotated[
        bool,
        typer.Option("--responses", help="Buy responses too, with the largest unit as the loss."),
    ] = False,
    emergency_rating: Annotated[
        str, option("STE|LTE", "The limit after a line's loss (default STE).")
    ] = "STE",
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Import days of RTS-GMLC, with its inertia and its real wind errors."""
    from inertia_market.scenarios.importers.rts_gmlc import import_rts_gmlc

    constants = {"wind_inertia": wind_inertia, "storage_inertia": storage_inertia}
    given = {name: value for name, value in constants.items() if value is not None}
    imported = import_rts_gmlc(
        source,
        start=start,
        days=days,
        largest_loss=largest_loss,
        must_take=must_take,
        hold_out=hold_out,
        responses=responses,
        emergency_rating=emergency_rating,
        **given,
    )
    _save_and_present(imported, out, overwrite, json)


def _save_and_present(
    imported: "ImportedScenario", out: Path, overwrite: bool, as_json: bool
) -> None:
    imported.save(out, overwrite=overwrite)
    summary = imported.summary | {"folder": str(out)}
    sizes = ", ".join(f"{noun}: {summary[key]:,}" for key, noun in _SIZES.items() if summary[key])
    hours = len(imported.scenario.load) * imported.scenario.settings.period_hours
    notes = Table.grid(padding=(0, 1))
    notes.add_column()
    notes.add_column(overflow="fold")
    for note in imported.notes:
        notes.add_row("-", plain(note))
    view = Group(
        plain(f"Wrote {summary['scenario']} to {out}", "bold"),
        plain(sizes.capitalize()),
        section("Assumed or left out", notes),
        plain(f'\nNext: inertia-market {"roll" if hours > _LONGEST_RUN_H else "run"} "{out}"'),
    )
    present(summary, view, as_json)
