"""The frequency command."""

from typing import Annotated

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.options import option
from inertia_market.cli.output import progress_display, save_and_present


@run_flags("commitment", "tolerance")
def frequency(
    source: options.Source,
    run: Run,
    loss: Annotated[
        float | None, option("MW", "Default: the loss that the market was cleared for.")
    ] = None,
    lost: Annotated[str, option("WHAT", "generation (default) or load.")] = "generation",
    lost_unit: Annotated[
        str | None, option("NAME", "Trip this generator: its output, inertia and response go.")
    ] = None,
    wind_inertia: Annotated[
        str | None,
        option(
            "LEVEL",
            "expected (default); low, the least that the risk allows for; or bought (default "
            "with responses).",
        ),
    ] = None,
    area: Annotated[
        str | None, option("NAME", "One synchronous area (default: each period's worst).")
    ] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Simulate the frequency after a sudden loss, in each period."""
    from inertia_market.report.terminal.frequency import frequency_view
    from inertia_market.studies.frequency.response import FREQUENCY_FOLDER

    if out is not None:
        FREQUENCY_FOLDER.check_target(out, overwrite)
    with progress_display() as progress:
        found = api.frequency_response(
            source,
            loss_mw=loss,
            lost=options.name(lost),
            wind_inertia=options.name(wind_inertia),
            lost_unit=lost_unit,
            area=area,
            progress=progress,
            **run,
        )
    save_and_present(found, frequency_view(found), out, overwrite, json)


COMMANDS = (frequency,)
