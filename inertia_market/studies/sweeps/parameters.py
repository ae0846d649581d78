"""What a sweep can vary, and the values that it is given for each."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from pydantic import Field

from inertia_market.agents.misstatement import Misstatement
from inertia_market.errors import InputError
from inertia_market.scenarios.settings import (
    Frequency,
    Market,
    Number,
    Options,
    Section,
    Security,
    Settings,
    Uncertainty,
    WholeNumber,
    parse_section,
    spelt_keys,
)
from inertia_market.studies.strategic.exchange import PaymentName
from inertia_market.studies.strategic.learning import MethodName
from inertia_market.studies.sweeps.edits import EDITS, column_value, edit_values, shown_edit
from inertia_market.wording import fold, suggestion

# A parameter's values, or the ends of the range that it is drawn from.
Axis = list[Any] | tuple[float, float]
# One run's value of each parameter that is given. The others are the scenario's.
Point = dict[str, Any]


class Play(Section):
    """One entry of `strategy`: who misstates what, or who learns."""

    agent: str | list[str] | None = None
    learn: MethodName | None = None
    days: WholeNumber = Field(default=200, ge=1)
    markup: Number = Field(default=0, ge=-1)
    withhold: Number = Field(default=0, ge=0, le=1)
    inertia: Number = Field(default=0, ge=-1)
    forecast: Number = Field(default=0, ge=-1)
    error: Number = Field(default=0, ge=-1)
    self_commit: bool = False
    add: dict[str, Number] = Field(default_factory=dict)
    periods: list[str | int] | str | int = Field(default_factory=list)

    @property
    def misstatement(self) -> Misstatement:
        return Misstatement(
            **{field.name: getattr(self, field.name) for field in fields(Misstatement)}
        )

    def __str__(self) -> str:
        who = " + ".join([self.agent] if isinstance(self.agent, str) else self.agent or [])
        what = f"{self.learn} for {self.days} days" if self.learn else str(self.misstatement)
        return f"{who}: {what}" if who else what


class SweepParameters(Section):
    """The parameters that are neither an option of `run` nor a key of a section of settings."""

    wind_share: Number | None = Field(default=None, ge=0)
    risk: Number | None = Field(default=None, gt=0, le=0.5)
    min_inertia_s: Number | None = Field(default=None, ge=0)
    storage_scale: Number | None = Field(default=None, ge=0)
    secure: bool | None = None
    outages: bool | None = None
    payments: PaymentName = "prices"
    strategy: Play = Play()
    seed: WholeNumber = Field(default=0, ge=0)


_SECTIONS: dict[str, type[Section]] = {
    "security": Security,
    "market": Market,
    "frequency": Frequency,
    "uncertainty": Uncertainty,
}
# A setting goes by section.key, or by its key alone.
SETTINGS = {
    name: (section, key)
    for section, kind in _SECTIONS.items()
    for key in kind.model_fields
    for name in (f"{section}.{key}", key)
    if name not in SweepParameters.model_fields
}
# These hold code, and are the same for every run.
_NOT_VARIED = ("agent_classes", "plugins")
_OPTIONS = [name for name in Options.model_fields if name not in _NOT_VARIED]
_NAMES = [*SweepParameters.model_fields, *_OPTIONS, *SETTINGS, *EDITS, "scenario"]


def is_edit(key: str) -> bool:
    """Whether it is one of EDITS, or a unit's column, as in Gas1.linear_cost."""
    return key in EDITS or (key not in _NAMES and "." in key and not _is_in_section(key))


def _is_in_section(key: str) -> bool:
    return key.partition(".")[0] in _SECTIONS


def shown(point: Point) -> dict[str, Any]:
    """As the table of results has it."""
    texts = {key: shown_edit(key, point[key]) for key in point.keys() & EDITS}
    return point | texts | ({"strategy": str(point["strategy"])} if "strategy" in point else {})


def named(parameters: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads security.lines, or Gas1.linear_cost, as a table within the table."""
    for key, given in spelt_keys(parameters, [*_NAMES, *_SECTIONS]).items():
        if key not in _NAMES and isinstance(given, Mapping) and not _is_range(given):
            yield from ((f"{key}.{fold(str(inner))}", value) for inner, value in given.items())
        else:
            yield key, given


def _is_range(given: Mapping[str, Any]) -> bool:
    return bool(spelt_keys(given, ["low", "high"]).keys() & {"low", "high"})


def axis_of(key: str, given: object, sampled: bool, place: str) -> Axis:
    if key in _NOT_VARIED:
        raise InputError(
            f"{place}, key {key}: it cannot be varied. Give it to sweep as an argument, or with "
            "--plugin FILE."
        )
    if key not in _NAMES and not is_edit(key):
        raise InputError(f"{place}, key {key}: unknown key. {suggestion(str(key), _NAMES)}")
    if given == []:
        raise InputError(f"{place}, key {key}: the list is empty. Give a value, or remove the key.")
    if key in EDITS:
        with _placed(f"{place}, key {key}"):
            return edit_values(key, given)
    if isinstance(given, dict) and key != "strategy":
        given = spelt_keys(given, ["low", "high"])
        if given.keys() != {"low", "high"} or not sampled:
            raise InputError(
                f"{place}, key {key}: a range needs low and high, and samples at the top."
            )
        low, high = (_checked(key, given[end], place) for end in ("low", "high"))
        if not (isinstance(low, float) and isinstance(high, float) and low <= high):
            raise InputError(
                f"{place}, key {key}: this range cannot be drawn from. List the values."
            )
        return low, high
    return [_checked(key, one, place) for one in (given if isinstance(given, list) else [given])]


@contextmanager
def _placed(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _checked(key: str, value: object, place: str) -> Any:
    if is_edit(key):
        with _placed(f"{place}, key {key}"):
            return column_value(key, value)
    if key in SETTINGS:
        section, key = SETTINGS[key]
        settings = parse_section(Settings, {section: {key: value}}, place)
        return getattr(getattr(settings, section), key)
    value = {} if key == "strategy" and fold(str(value)) == "truthful" else value
    kind = SweepParameters if key in SweepParameters.model_fields else Options
    found = getattr(parse_section(kind, {key: value}, place), key)
    if isinstance(found, Play) and (found.learn or not found.agent):
        misstatement = found.misstatement
        if misstatement.departures() or misstatement.periods:
            raise InputError(f"{place}, key strategy: a misstatement needs an agent, and no learn.")
    return found
