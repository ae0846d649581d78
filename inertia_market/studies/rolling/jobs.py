"""One day of a stretch, as a worker clears it."""

import gc
from dataclasses import dataclass
from typing import Any

from inertia_market.errors import ClearingError
from inertia_market.scenarios.run_options import Prepared
from inertia_market.scenarios.window import State
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.simulator.rolling.plan import Plan
from inertia_market.studies.rolling.folder import DayFiles, day_files
from inertia_market.studies.rolling.origin import Origin
from inertia_market.studies.rolling.playing import Link, calendar_of, link_from, turn_to
from inertia_market.studies.sweeps.agent_classes import packed_classes, unpacked_classes


@dataclass(frozen=True)
class Job:
    """A run-up is cleared only for the state that it leaves."""

    origin: Origin
    is_run_up: bool = False


@dataclass(frozen=True)
class Cleared:
    link: Link
    files: DayFiles | None


Answer = Cleared | State | ClearingError


class Workshop:
    """What every job needs. A worker keeps a model for each of its threads, from day to day."""

    def __init__(self, plan: Plan, saves: bool) -> None:
        options = plan.options.overridden({"agent_classes": {}})
        self._market = Prepared(plan.scenario, options)
        self._classes = packed_classes(plan.options.agent_classes)
        self._pace = plan.pace
        self._commitment = plan.commitment
        self._saves = saves
        self._idle: list[MarketModel] = []

    def __getstate__(self) -> dict[str, Any]:
        """Dask may copy it from a worker that has already made its models."""
        return vars(self) | {"_idle": []}

    def clear(self, job: Job) -> Answer:
        try:
            model = self._idle.pop()
        except IndexError:
            model = self._new_model()
        answer = answer_of(model, job, self._saves)
        self._idle.append(model)
        return answer

    def _new_model(self) -> MarketModel:
        if not gc.get_freeze_count():
            gc.freeze()  # as in `sparing_collections`, for as long as the worker lives
        scenario, options = self._market
        options = options.overridden({"agent_classes": unpacked_classes(self._classes)})
        return MarketModel(
            Prepared(scenario, options),
            step_hours=self._pace.step,
            look_ahead=self._pace.look_ahead,
            commitment=self._commitment,
            check_equilibrium=False,  # a run-up needs none, and a day asks for its result
            rng=0,
        )


def answer_of(model: MarketModel, job: Job, saves: bool) -> Answer:
    """A day that cannot clear is an answer, since its start may be to blame."""
    try:
        if job.is_run_up:
            return _run_up(model, job.origin)
        link = link_from(model, job.origin)
    except ClearingError as error:
        return ClearingError(str(error))
    return Cleared(link, day_files(model.result, job.origin) if saves else None)


def _run_up(model: MarketModel, origin: Origin) -> State:
    turn_to(model, origin)
    calendar = calendar_of(model)
    calendar.explains_shortage = False
    floor_of(model).recall = lambda made: None
    model.step()
    assert calendar.state is not None
    return calendar.state
