"""A PGLib-UC file, read and checked. The keys are those of the library's MODEL.pdf."""

import gzip
import json
import math
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from inertia_market.errors import InputError, raise_problems
from inertia_market.scenarios.settings import Number, Section, WholeNumber
from inertia_market.tables.limits import MOST_BYTES, check_bytes
from inertia_market.tables.text.decoding import cannot_read, read_text

# The library rounds a curve's outputs to hundredths of a MW.
_ROUNDING_MW = 0.01
_CHUNK_BYTES = 1 << 20


class Start(Section):
    lag: Number = Field(ge=0)
    cost: Number = Field(ge=0)


class Point(Section):
    mw: Number
    cost: Number


class Thermal(Section):
    name: str = ""
    must_run: Literal[0, 1]
    power_output_minimum: Number
    power_output_maximum: Number = Field(ge=0)
    ramp_up_limit: Number = Field(ge=0)
    ramp_down_limit: Number = Field(ge=0)
    ramp_startup_limit: Number
    ramp_shutdown_limit: Number
    time_up_minimum: Number = Field(ge=0)
    time_down_minimum: Number = Field(ge=0)
    power_output_t0: Number
    unit_on_t0: Literal[0, 1]
    time_up_t0: Number = Field(ge=0)
    time_down_t0: Number = Field(ge=0)
    startup: list[Start]
    piecewise_production: list[Point] = Field(min_length=1)


class Renewable(Section):
    name: str = ""
    power_output_minimum: list[Number]
    power_output_maximum: list[Number]


class Instance(Section):
    time_periods: WholeNumber = Field(ge=1)
    demand: list[Number]
    reserves: list[Number] | None = None
    thermal_generators: dict[str, Thermal] = Field(min_length=1)
    renewable_generators: dict[str, Renewable] = Field(default_factory=dict)


def read_instance(path: Path) -> Instance:
    values = _read_json(path)
    if not isinstance(values, dict) or "thermal_generators" not in values:
        raise InputError(
            f"{path}: it has no key thermal_generators, so it is not a PGLib-UC case. Give one of "
            "that library's .json files."
        )
    try:
        instance = Instance.model_validate(values)
    except ValidationError as error:
        problems = [_describe(detail) for detail in error.errors()]
    else:
        problems = [*_wrong_lengths(instance), *_contradictions(instance)]
    raise_problems([f"{path}, key {problem}" for problem in problems])
    return instance


def _read_json(path: Path) -> object:
    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(values := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}, key {key}: it appears twice. Rename or remove one.")
        return values

    try:
        return json.loads(_json_text(path), object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not JSON ({error.msg}). "
            "Give a whole PGLib-UC .json file."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply. Give a PGLib-UC .json file.") from None


def _json_text(path: Path) -> str:
    """The text, gzipped or not whatever the name: a browser may unpack a file and keep the .gz."""
    try:
        with gzip.open(path) as file:
            try:
                file.peek(1)
            except gzip.BadGzipFile:
                return read_text(path)
            size = 0
            while size <= MOST_BYTES and (part := file.read(_CHUNK_BYTES)):
                size += len(part)
            check_bytes(f"{path}, unpacked", size)
            file.seek(0)
            content = file.read()
        return content.decode(json.detect_encoding(content))
    except (EOFError, gzip.BadGzipFile, zlib.error, UnicodeDecodeError):
        raise InputError(
            f"{path}: it is damaged or cut short, or does not hold JSON. Get the whole file again."
        ) from None
    except OSError as error:
        raise cannot_read(path, error) from None


def _describe(detail: Mapping[str, Any]) -> str:
    key = ".".join(map(str, detail["loc"]))
    if detail["type"] == "extra_forbidden":
        return f"{key}: PGLib-UC has no such key, and it may matter. Correct or remove it."
    if detail["type"] == "missing":
        return f"{key}: missing. Add it."
    if detail["type"] == "too_short":
        return f"{key}: empty. Give it at least one entry."
    wanted = detail["msg"].partition("should be ")[2]
    wanted = "an object in braces" if "dictionary" in wanted else wanted or "a number"
    return f"{key}: {json.dumps(detail['input']):.40} is not allowed. It must be {wanted}."


def _wrong_lengths(instance: Instance) -> Iterator[str]:
    series = {"demand": instance.demand, "reserves": instance.reserves}
    for name, unit in instance.renewable_generators.items():
        series[f"renewable_generators.{name}.power_output_minimum"] = unit.power_output_minimum
        series[f"renewable_generators.{name}.power_output_maximum"] = unit.power_output_maximum
    for key, values in series.items():
        if values is not None and len(values) != instance.time_periods:
            yield (
                f"{key}: it has {len(values)} values, but time_periods is "
                f"{instance.time_periods}. Give one for each period."
            )


def _contradictions(instance: Instance) -> Iterator[str]:
    for name, unit in instance.thermal_generators.items():
        place = f"thermal_generators.{name}"
        state, hours = ("on", "time_up_t0") if unit.unit_on_t0 else ("off", "time_down_t0")
        if getattr(unit, hours) == 0:
            yield f"{place}.{hours}: 0, though the unit starts {state}. Make it 1 or more."
        outputs = [point.mw for point in unit.piecewise_production]
        ends = (outputs[0], unit.power_output_minimum), (outputs[-1], unit.power_output_maximum)
        if not all(math.isclose(*pair, abs_tol=_ROUNDING_MW) for pair in ends):
            yield (
                f"{place}.piecewise_production: it runs from {outputs[0]:g} to {outputs[-1]:g} MW. "
                "Make it run from power_output_minimum to power_output_maximum."
            )
