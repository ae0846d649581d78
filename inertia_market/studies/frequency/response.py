"""The frequency after a sudden loss, with the inertia and the response of each period."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from typing import Unpack, cast

import numpy as np
import pandas as pd

from inertia_market.audit.exposure import TOLERANCE
from inertia_market.display import notebook_html
from inertia_market.numeric import Array
from inertia_market.progress import Reporter
from inertia_market.scenarios.checking.data_warnings import assumed_values
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.scenarios.settings import GOVERNOR_KEYS, parse_section
from inertia_market.simulator.folders import save_study, study_folder
from inertia_market.simulator.sources import Source, result_from
from inertia_market.simulator.stored import Stored
from inertia_market.simulator.summaries import Heading, Row, heading_of
from inertia_market.studies.frequency.event import Asked, Event, EventName, WindInertia
from inertia_market.studies.frequency.swing import simulate_swing
from inertia_market.tables.files import json_rows

FREQUENCY_FOLDER = study_folder("frequency response", ["trace", "periods"])
_TRACE_SECONDS = np.arange(601) / 20


class FrequencySummary(Heading):
    lost_unit: str | None
    nominal_hz: float
    max_rocof_hz_per_s: float
    max_deviation_hz: float
    droop: float
    damping: float
    governor_time_s: float
    fast_fraction: float
    loss_mw: float
    lost: str
    wind_inertia: str
    area: str | None
    answered_by: str
    within_limits: bool
    periods: list[Row]
    warnings: list[str]


@dataclass(eq=False, kw_only=True, repr=False)
class FrequencyResponse:
    """The frequency after a sudden loss in each period. `frequency_response` gives one.

    A period with no inertia has neither figures nor a trace, and is outside the limits. Of several
    synchronous areas, each period has the one that fares worst.

    Attributes
    ----------
    summary
        What `frequency --json` prints. `within_limits` is the verdict.
    periods
        Each period's loss, inertia, rate of change of frequency (RoCoF) and extreme frequency,
        against the limits.
    trace
        The frequency in Hz for 30 seconds or more, with a column for each period.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> found = im.frequency_response(im.run(hour), loss_mw=2)
    >>> print(round(found.trace["19"].min(), 1))
    49.5
    >>> found.save("loss")
    """

    _repr_html_ = notebook_html
    summary: FrequencySummary
    periods: pd.DataFrame
    trace: pd.DataFrame

    def __repr__(self) -> str:
        verdict = "within" if self.summary["within_limits"] else "outside"
        return f"<FrequencyResponse to {self.summary['loss_mw']:g} MW: {verdict} the limits>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the summary, and the tables as CSV files.

        Parameters
        ----------
        folder
            The folder to write, or a workbook if the name ends in .xlsx.
        overwrite
            Replace a saved response that is already there. Any other folder with files is left
            alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
        """
        save_study(self, FREQUENCY_FOLDER, folder, overwrite)


@takes_run_options("tolerance")
def frequency_response(
    result: Source | Stored,
    *,
    loss_mw: float | None = None,
    lost: EventName = "generation",
    wind_inertia: WindInertia | None = None,
    lost_unit: str | None = None,
    area: str | None = None,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> FrequencyResponse:
    """Simulate the frequency after a sudden loss of generation or of load, in each period.

    The responses that were bought answer the loss. Where the market has none, the governors of the
    running generators do.

    Parameters
    ----------
    result
        A `Result` or its folder or workbook, or a scenario, which is run first.
    loss_mw
        The size of the loss. By default it is the scenario's, or else the one that its inertia
        requirement covers at the limit on the rate of change of frequency.
    lost
        "generation" or "load".
    wind_inertia
        The inertia that farms have: the "expected" one, the "low" one that each exceeds with all
        but its own risk, or as much of that as was "bought". The default is "bought" in a market
        with responses, and otherwise "expected".
    lost_unit
        A generator to trip, by default the scenario's `lost_unit`. The loss is its schedule, unless
        `loss_mw` is given.
    area
        A synchronous area, named by its zone or else by its first bus. By default each period has
        the one that fares worst.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`), for a scenario. A result takes only `plugins`.

    Returns
    -------
    FrequencyResponse
        Each period's figures against the limits, and the frequency over time.

    Raises
    ------
    InputError
        If the result, the scenario or an option is wrong.
    ClearingError
        If a scenario that is run first cannot clear.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> im.frequency_response(im.run(hour), loss_mw=2)
    <FrequencyResponse to 2 MW: within the limits>
    """
    given = {"loss_mw": loss_mw, "lost": lost, "wind_inertia": wind_inertia}
    asked = parse_section(Asked, given | {"lost_unit": lost_unit, "area": area}, "options")
    source, warnings = result_from(cast(Source, result), options, progress)
    stored = Stored.of(source)
    event = Event(stored, asked)
    periods = stored.scenario.load.index
    slowest = np.max(stored.scenario.responses[["delay_s", "ramp_s"]].to_numpy().sum(1), initial=1)
    seconds = _TRACE_SECONDS * np.ceil(1.2 * slowest / _TRACE_SECONDS[-1])
    rows, traces = zip(*(_worst_area(event, t, seconds) for t in range(len(periods))), strict=True)
    table = pd.DataFrame(rows, periods).round(8)
    summary: FrequencySummary = {
        **heading_of(stored.scenario, stored.options),
        "lost_unit": event.unit,
        "nominal_hz": event.limits.nominal_hz,
        "max_rocof_hz_per_s": event.limits.max_rocof_hz_per_s,
        "max_deviation_hz": event.limits.max_deviation_hz,
        "droop": event.limits.droop,
        "damping": event.limits.damping,
        "governor_time_s": event.limits.governor_time_s,
        "fast_fraction": event.limits.fast_fraction,
        "loss_mw": float(table["loss_mw"].max()),
        "lost": asked.lost,
        "wind_inertia": event.wind_inertia,
        "area": asked.area,
        "answered_by": "responses" if event.responds else "governors",
        "within_limits": bool(table[["rocof_ok", "deviation_ok"]].all(axis=None)),
        "periods": json_rows(table.reset_index()),
        "warnings": [*_warnings(event, table), *stored.overstated_inertia(), *warnings],
    }
    trace = pd.DataFrame(
        np.column_stack(traces).round(8), pd.Index(seconds, name="seconds"), list(periods)
    )
    return FrequencyResponse(summary=summary, periods=table, trace=trace)


def _worst_area(event: Event, t: int, seconds: Array) -> tuple[Row, Array]:
    """A period's row and trace."""
    limits = event.limits
    sign = -1 if event.falls else 1
    found = []
    for area in event.areas:
        inertia = event.inertia[t, area]
        loss = event.loss[t, area]
        answer = event.answer(t, area)
        swing = simulate_swing(inertia, loss, answer, limits.nominal_hz, seconds)
        steep = swing.rocof / limits.max_rocof_hz_per_s
        deep = swing.depth / limits.max_deviation_hz if swing.stops else np.inf
        row: Row = {
            "inertia_mws": inertia,
            "inertia_s": inertia / (event.ratings[area] or np.nan),
            "rocof_hz_per_s": sign * swing.rocof + 0.0,
            "extreme_hz": np.maximum(limits.nominal_hz + sign * swing.depth, 0),
            "extreme_at_s": swing.deepest_at,
            "rocof_ok": bool(steep <= 1 + TOLERANCE),
            "deviation_ok": bool(deep <= 1 + TOLERANCE),
            "loss_mw": loss,
            "response_mw": answer.most,
            "arrested": bool(swing.stops),
        }
        if len(event.area_names) > 1:
            row["area"] = event.area_names[area]
        trace = (limits.nominal_hz + sign * swing.trace).clip(min=0)
        found.append((np.fmax(steep, deep), row, trace))
    return max(found, key=lambda each: each[0])[1:]


def _warnings(event: Event, table: pd.DataFrame) -> Iterator[str]:
    if event.responds:
        return
    if assumed := assumed_values(event.limits, GOVERNOR_KEYS):
        yield f"The nadir or zenith assumes {assumed}. Set them in [frequency] of scenario.toml."
    if not event.scenario.responses.empty:
        yield "The responses that were bought only add power, so governors answer a loss of load."
    elif event.falls and not table["deviation_ok"].all():
        yield (
            "The market bought no response, so nothing made the running generators keep room for "
            "the loss. To secure the nadir, add responses.csv and response_offers.csv."
        )
