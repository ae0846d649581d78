"""A sweep's TOML file, or the same as a dict, and the runs that it asks for."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sized
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from inertia_market.errors import InputError, gathering, raise_problems
from inertia_market.hooks import given_plugins, loaded_agent_classes, loaded_files
from inertia_market.scenarios.examples import EXAMPLES
from inertia_market.scenarios.loading import scenario_from
from inertia_market.scenarios.plugin_scope import remembered_plugins
from inertia_market.scenarios.scenario import Scenario, scenario_files
from inertia_market.scenarios.settings import (
    Options,
    Section,
    WholeNumber,
    parse_section,
    spelt_keys,
)
from inertia_market.studies.sweeps.agent_classes import AgentClasses, check_classes
from inertia_market.studies.sweeps.describing import digest
from inertia_market.studies.sweeps.edits import edit_problems
from inertia_market.studies.sweeps.parameters import SETTINGS, Axis, Point, axis_of, is_edit, named
from inertia_market.tables.files import read_text, read_toml
from inertia_market.tables.limits import MOST_DRAWS, MOST_RUNS
from inertia_market.tables.versions import FORMAT, check_format

SweepSource = str | PathLike[str] | Mapping[str, Any]


class _File(Section):
    scenario: Any
    samples: WholeNumber | None = Field(default=None, ge=1, le=MOST_RUNS)
    sample_seed: WholeNumber = Field(default=0, ge=0)
    draws: WholeNumber = Field(default=2000, ge=2, le=MOST_DRAWS)
    parameters: dict[str, Any]


@dataclass(frozen=True)
class SweepPlan:
    # By the label that the parameter `scenario` gives each. Without that parameter there is one.
    scenarios: dict[str, Scenario]
    file: _File
    axes: dict[str, Axis]
    agent_classes: AgentClasses

    @classmethod
    def read(cls, source: SweepSource, agent_classes: AgentClasses | None = None) -> Self:
        if isinstance(source, Mapping):
            place, folder, values = "sweep", Path(), _plain(source)
        elif isinstance(source, str | PathLike):
            place, folder, values = str(source), Path(source).parent, read_toml(Path(source))
        else:
            raise InputError(
                f"A {type(source).__name__} is not a sweep. Give a TOML file, or a dict such as "
                '{"scenario": "illustrative", "parameters": {"case": [1, 6]}}.'
            )
        values = spelt_keys(values, ["format", *_File.model_fields])
        if isinstance(values.get("scenario"), list | dict):
            values.setdefault("parameters", {})
        if isinstance(varied := values.get("parameters"), dict) and "scenario" in dict(
            named(varied)
        ):
            values.setdefault("scenario", None)
        check_format(values.pop("format", FORMAT), place)
        file = parse_section(_File, values, place)
        problems = list[str]()
        axes: dict[str, Axis] = {}
        first: dict[str, str] = {}
        parameters = list(named(file.parameters))
        sources, is_varied = _sources(file, dict(parameters).get("scenario"), place)
        if is_varied:
            axes["scenario"] = list(sources)
        for key, given in parameters:
            if key == "scenario":
                continue
            with gathering(problems):
                axis = axis_of(key, given, file.samples is not None, f"{place}, [parameters]")
                meant = SETTINGS[key][1] if key in SETTINGS else key
                if meant in first:
                    raise InputError(f"{place}: {first[meant]} and {key} are one. Remove either.")
                axes[key] = axis
                first[meant] = key
        if (size := _size(file, axes)) > MOST_RUNS:
            problems.append(
                f"{place}: the grid has {size:,} runs. Set samples to at most {MOST_RUNS:,}."
            )
        scenarios = {}
        for label, market in sources.items():
            if isinstance(market, str) and (market not in EXAMPLES or (folder / market).is_dir()):
                market = folder / market
            with gathering(problems):
                scenarios[label] = scenario_from(market)
        raise_problems(problems)
        edits = {key: axis for key, axis in axes.items() if is_edit(key)}
        faults = dict.fromkeys(edit_problems(list(scenarios.values()), edits))
        raise_problems([f"{place}, [parameters], key {key}: {fault}" for key, fault in faults])
        given = loaded_agent_classes() if agent_classes is None else agent_classes
        classes = Options().overridden({"agent_classes": given}).agent_classes
        check_classes(classes, scenarios.values(), edits)
        return cls(scenarios, file, axes, classes)

    @property
    def size(self) -> int:
        return _size(self.file, self.axes)

    @property
    def fingerprint(self) -> str:
        """Changes whenever a finished run might no longer be the run that is asked for."""
        asked = self.file.model_dump(exclude={"scenario"})
        if "scenario" in self.axes:
            asked["scenario"] = self.axes["scenario"]
        # A zone changes no run, and the journals of earlier releases were written without one.
        markets = [
            scenario_files(one.with_settings(time_zone=None) if one.settings.time_zone else one)
            for one in self.scenarios.values()
        ]
        parts = [asked, *markets, *map(read_text, loaded_files())]
        plugins = [given_plugins() or remembered_plugins(one) for one in self.scenarios.values()]
        # Only where there is any, so that the journals of other sweeps keep their fingerprints.
        if self.agent_classes or any(plugins):
            parts.append(digest([self.agent_classes, [one and one.by_name for one in plugins]]))
        return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()

    def points(self) -> Iterator[Point]:
        if self.file.samples is None:
            rows: Iterator[Any] = itertools.product(*self.axes.values())
        else:
            rng = np.random.default_rng(self.file.sample_seed)
            rows = ([_draw(axis, rng) for axis in self.axes.values()] for _ in range(self.size))
        return (dict(zip(self.axes, row, strict=True)) for row in rows)


def _sources(file: _File, parameter: Any, place: str) -> tuple[dict[str, Any], bool]:
    """Each scenario by its label, and whether the table has a column for it."""
    given = file.scenario if parameter is None else parameter
    if given is None or given in ([], {}):
        raise InputError(f"{place}, key scenario: missing. Add it.")
    if parameter is None and not isinstance(given, list | dict):
        return {"": given}, False
    if isinstance(given, dict):
        return {str(label): source for label, source in given.items()}, True
    sources = given if isinstance(given, list) else [given]
    names = [one.settings.name if isinstance(one, Scenario) else str(one) for one in sources]
    labels = [f"{n} ({at})" if names.count(n) > 1 else n for at, n in enumerate(names, start=1)]
    return dict(zip(labels, sources, strict=True)), True


def _size(file: _File, axes: Mapping[str, Sized]) -> int:
    return file.samples or math.prod(len(axis) for axis in axes.values())


def _draw(axis: Axis, rng: np.random.Generator) -> Any:
    return rng.uniform(*axis) if isinstance(axis, tuple) else axis[rng.integers(len(axis))]


def _plain(value: Any) -> Any:
    """As TOML would give it: a tuple, a range or an array is a list."""
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(inner) for inner in itertools.islice(value, MOST_RUNS + 1)]
    return value.tolist() if hasattr(value, "tolist") else value
