"""The frequency response, for a terminal."""

from collections.abc import Iterator

import numpy as np
from rich.console import Group

from inertia_market.report.terminal.run import heading
from inertia_market.report.terminal.style import fixed, grid, note, plain, section
from inertia_market.studies.frequency.response import FrequencyResponse
from inertia_market.wording import period_list, quantity

_MOST_PERIODS = 48
_WIND = {
    "expected": "Farms that sell inertia are taken to have what is expected of them.",
    "low": "Farms that sell inertia are taken to have the least that their risk allows for.",
    "bought": "Farms are taken to have the inertia that they sold, as far as their risk allows.",
}
_ANSWER = {
    "responses": "Only the responses that were bought answer the loss.",
    "governors": "Only running generators have governors, and each stops when it has no room.",
}


def frequency_view(found: FrequencyResponse) -> Group:
    summary = found.summary
    table = found.periods
    extreme = "nadir" if summary["lost"] == "generation" else "zenith"
    depth = (table["extreme_hz"] - summary["nominal_hz"]).abs().where(table["arrested"], np.inf)
    shown = table[table.index.isin(depth.nlargest(_MOST_PERIODS).index)]
    varies = table["loss_mw"].nunique() > 1

    def marked(column: str, within: str) -> list[object]:
        pairs = zip(shown[column], shown[within], strict=True)
        return [plain(fixed(value, 3), "" if ok else "bold red") for value, ok in pairs]

    def megawatts(column: str) -> list[str]:
        return [fixed(value, 0 if summary["loss_mw"] >= 100 else 1) for value in shown[column]]

    answer = "Response\nMW" if summary["answered_by"] == "responses" else "Room\nMW"
    columns = {
        "Period": shown.index,
        **({"Area": shown["area"]} if "area" in shown else {}),
        **({"Loss\nMW": megawatts("loss_mw")} if varies else {}),
        "Inertia\nMW·s": [fixed(value, 0) for value in shown["inertia_mws"]],
        answer: megawatts("response_mw"),
        "RoCoF\nHz/s": marked("rocof_hz_per_s", "rocof_ok"),
        f"{extreme.title()}\nHz": marked("extreme_hz", "deviation_ok"),
        "After\ns": [fixed(value, 1) for value in shown["extreme_at_s"]],
        "Within\nlimits": np.where(shown["rocof_ok"] & shown["deviation_ok"], "yes", "no").tolist(),
    }
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    size = f"{'up to ' * varies}{quantity(round(summary['loss_mw'], 2))} MW of {summary['lost']}"
    which = "" if len(shown) == len(table) else f", in the {len(shown)} worst periods"
    parts = [*map(plain, _verdicts(found, extreme)), note(" ".join(_assumptions(found)))]
    title = f"After a sudden loss of {size}{which}"
    return Group(heading(summary), section(title, grid(list(columns), rows), *parts))


def _verdicts(found: FrequencyResponse, extreme: str) -> Iterator[str]:
    summary = found.summary
    table = found.periods
    periods = list(found.periods.index)
    for what, limit, column in (
        ("RoCoF", f"{summary['max_rocof_hz_per_s']:g} Hz/s", "rocof_ok"),
        (extreme, f"{summary['max_deviation_hz']:g} Hz of nominal", "deviation_ok"),
    ):
        if table[column].all():
            yield f"The {what} is within {limit} in every period."
        else:
            yield f"The {what} is beyond {limit} in {period_list(periods, ~table[column])}."
    if (runs_away := ~table["arrested"] & table["extreme_hz"].notna()).any():
        yield (
            f"Nothing stops the frequency in {period_list(periods, runs_away)}. The table has it "
            f"after {found.trace.index[-1]:g} s."
        )


def _assumptions(found: FrequencyResponse) -> Iterator[str]:
    summary = found.summary
    yield _ANSWER[summary["answered_by"]]
    if summary["lost_unit"] is not None:
        yield f"{summary['lost_unit']} trips, and its inertia is gone."
    elif summary["lost"] == "generation":
        yield "No generator's inertia goes with the loss: --lost-unit NAME trips one."
    yield _WIND[summary["wind_inertia"]]
    if "area" in found.periods and summary["area"] is None:
        yield "Each period shows the synchronous area that fares worst: --area NAME picks one."
