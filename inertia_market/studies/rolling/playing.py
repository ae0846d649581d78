"""One day of a rolling run on its MarketModel: the next in order, or any day from any state."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from inertia_market.agents.offer import Changes
from inertia_market.agents.user_classes import class_names
from inertia_market.errors import InputError
from inertia_market.progress import Progress
from inertia_market.scenarios.window import State
from inertia_market.simulator.calendar import Rolling
from inertia_market.simulator.model import MarketModel, floor_of
from inertia_market.simulator.result import Result
from inertia_market.studies.rolling.day import Day, kept_day
from inertia_market.studies.rolling.folder import RollingFolder
from inertia_market.studies.rolling.origin import Origin
from inertia_market.studies.rolling.resuming import is_outdated


@dataclass(frozen=True)
class Link:
    """A day of a stretch, with the states at both its ends."""

    origin: Origin
    day: Day
    end: State


def calendar_of(model: MarketModel) -> Rolling:
    calendar = floor_of(model).calendar
    assert isinstance(calendar, Rolling)
    return calendar


def next_day(model: MarketModel, folder: RollingFolder | None) -> Day:
    """It is taken from the folder, or else cleared and saved there."""
    floor, calendar = floor_of(model), calendar_of(model)
    scenario, window = calendar.plan.scenario, calendar.window
    calendar.reporter(floor.report)(Progress("starting"))
    saved = None

    def recall(made: Changes) -> Result | None:
        nonlocal saved
        classes = class_names(floor.participants.by_name)
        saved = folder.saved_day(window.day, calendar.part, made, classes) if folder else None
        return saved

    floor.recall = recall
    model.step()
    floor.participants.refuse_retirements("roll")
    if model.market is not scenario:
        raise InputError("An agent changed model.market, which roll keeps. Step a MarketModel.")
    if folder and saved is None:
        folder.save_day(window.day, model.result)
    assert floor.yesterday is not None
    is_old = saved is not None and is_outdated(saved.scenario, calendar.part)
    day = kept_day(floor.yesterday, window, is_old)
    # A day's problems refer to each other, and Python is slow to look for such garbage.
    gc.collect()
    return day


def turn_to(model: MarketModel, origin: Origin) -> None:
    calendar_of(model).turn_to(origin.day, origin.start, origin.held_end)
    _ = model.market  # a model whose market was asked for opens its day anew


def link_from(model: MarketModel, origin: Origin, folder: RollingFolder | None = None) -> Link:
    turn_to(model, origin)
    day = next_day(model, folder)
    end = calendar_of(model).state
    assert end is not None
    day = replace(day, stretch=origin.stretch, is_cleared_again=origin.is_cleared_again)
    return Link(origin, day, end)


@contextmanager
def sparing_collections() -> Iterator[None]:
    """Each day's collection need not go through the libraries' objects."""
    if gc.get_freeze_count():
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
