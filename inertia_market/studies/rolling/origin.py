"""How a day came to be cleared in a run of stretches, which is saved beside its result."""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.window import FREE_END, State
from inertia_market.simulator.rolling.joins import HeldEnd
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.tables.files import read_text


@dataclass(frozen=True)
class Origin:
    """`stretch` is the first day of its stretch. Only day 1 has no `start`."""

    day: int
    start: State | None
    stretch: int
    is_cleared_again: bool = False
    held_end: HeldEnd | None = None


def origin_text(origin: Origin) -> str:
    record: dict[str, object] = {
        "stretch": origin.stretch,
        "cleared_again": origin.is_cleared_again,
        "start": None,
        "held_end": None,
    }
    if origin.start is not None:
        record["start"] = {name: _listed(values) for name, values in vars(origin.start).items()}
    if (end := origin.held_end) is not None:
        record["held_end"] = {
            "period": end.period,
            "generators": {name: _listed(values) for name, values in end.generators.items()},
            "level_mwh": _listed(end.level_mwh),
        }
    return json.dumps(record) + "\n"


def read_origin(path: Path, plan: Plan, day: int) -> Origin:
    try:
        record = json.loads(read_text(path))
        start = None if day == 1 else _state(record["start"], plan)
        held_end = None if record["held_end"] is None else _held_end(record["held_end"], plan, day)
        return Origin(day, start, int(record["stretch"]), bool(record["cleared_again"]), held_end)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(
            f"{path}: it is damaged. Delete that day's folder to have it cleared again."
        ) from None


def _listed(values: Any) -> Any:
    """JSON has null for a blank."""
    numbers = np.asarray(values, dtype=float)
    return np.where(np.isnan(numbers), np.array(None), numbers).tolist()


def _series(values: Any, table: pd.DataFrame) -> pd.Series:
    return pd.Series(np.array(values, dtype=float).reshape(len(table)), table.index)


def _state(record: Any, plan: Plan) -> State:
    market = plan.market
    tables = {"level_mwh": market.storage, "margin_mwh": market.storage, "taken_mwh": market.demand}
    names = [field.name for field in fields(State) if field.name != "held_mwh"]
    values = {name: _series(record[name], tables.get(name, market.generators)) for name in names}
    values["may_not_stop"] = values["may_not_stop"] == 1
    held = np.array(record["held_mwh"], dtype=float).reshape(plan.held_periods, len(market.storage))
    return State(**values, held_mwh=held)


def _held_end(record: Any, plan: Plan, day: int) -> HeldEnd:
    market = plan.market
    if (period := int(record["period"])) not in [window.start for window in plan.windows[day:]]:
        raise ValueError(period)
    columns = {name: _series(record["generators"][name], market.generators) for name in FREE_END}
    return HeldEnd(period, pd.DataFrame(columns), _series(record["level_mwh"], market.storage))
