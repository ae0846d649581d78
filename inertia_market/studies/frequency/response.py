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
    """`periods` has each period's loss, inertia, RoCoF and extreme frequency, against the limits.

    `trace` is the frequency in Hz for 30 seconds or more, with a column for each period. A period
    with no inertia has neither figures nor a trace, and is outside the limits. Of several
    synchronous areas, each period has the one that fares worst.
    """

    _repr_html_ = notebook_html
    summary: FrequencySummary
    periods: pd.DataFrame
    trace: pd.DataFrame

    def __repr__(self) -> str:
        verdict = "within" if self.summary["within_limits"] else "outside"
        return f"<FrequencyResponse to {self.summary['loss_mw']:g} MW: {verdict} the limits>"

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables as CSV files. An earlier response is replaced only with `overwrite`."""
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
    """Simulate a sudden loss of generation or of load in each period of a Result or its folder.

    A scenario is run first, with the `options`. The responses that were bought answer the loss;
    where there are none, the governors of the running generators do.

    The loss is by default the scenario's, or else the one that its inertia requirement covers at
    the RoCoF limit. `lost_unit` trips that generator instead. Farms have their "expected" inertia,
    the "low" one that each exceeds with all but its own risk, or as much of that as was "bought",
    which is the default with responses.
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
