"""The contents of scenario.toml, and the options of a run."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from inertia_market.currency import DEFAULT_CURRENCY
from inertia_market.errors import InputError, raise_problems
from inertia_market.hooks import PricingRule, registered
from inertia_market.tables.numerals import LARGEST, Notation, either_way, pack
from inertia_market.wording import fold, suggestion

FormulationName = Literal["corrected", "paper", "paper-code"]
EngineName = Literal["fast", "reference"]
PricingName = Literal["fixed", "relaxed", "convex-hull"]
GOVERNOR_KEYS = ("droop", "damping", "governor_time_s", "fast_fraction")
_LONGEST_CURRENCY = 8


def _as_number(value: object) -> object:
    """0,05 is a number, and true is not."""
    if isinstance(value, bool):
        raise ValueError("input should be a number")
    if isinstance(value, str) and "," in value:
        number = Notation.of([pack([value])]).number(value)
        return number if abs(number) < LARGEST else value
    return value


Number = Annotated[float, BeforeValidator(_as_number)]
WholeNumber = Annotated[int, BeforeValidator(_as_number)]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _in_our_spelling(cls, values: object) -> object:
        """Keys, and choices such as "Student T", may be in any letter case."""
        if not isinstance(values, Mapping):
            return values
        spelt = spelt_keys(values, cls.model_fields)
        for key, value in spelt.items():
            if isinstance(value, str) and key in cls.model_fields:
                choices = _choices(cls.model_fields[key].annotation)
                spelt[key] = next((c for c in choices if fold(c) == fold(value)), value)
        return spelt


def spelt_keys(values: Mapping[Any, Any], known: Collection[str]) -> dict[Any, Any]:
    """A key that is given in two spellings keeps the odd one, and so is refused as unknown."""
    spelt = {}
    for key, value in values.items():
        name = fold(key) if isinstance(key, str) and key not in known else key
        spelt[name if name in known and name not in values and name not in spelt else key] = value
    return spelt


def _choices(annotation: object) -> list[str]:
    if isinstance(annotation, str):
        return [annotation]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


class Frequency(Section):
    """The governor's settings are per unit of the system's rating."""

    min_inertia_s: Number | None = Field(
        default=None, ge=0, description="Least inertia, in s on the system's rating."
    )
    largest_loss_mw: Number | None = Field(
        default=None,
        ge=0,
        description="The sudden loss of supply that the frequency must withstand.",
    )
    lost_unit: Name | None = Field(
        default=None,
        description="A generator whose loss must be withstood. The loss is the greater of its "
        "schedule and `largest_loss_mw`. It needs `responses.csv`.",
    )
    nominal_hz: Number = Field(default=50, gt=0, description="The nominal frequency.")
    max_rocof_hz_per_s: Number = Field(
        default=0.5, gt=0, description="The fastest that the frequency may change after the loss."
    )
    max_deviation_hz: Number = Field(
        default=0.55, gt=0, description="The furthest that the frequency may move from nominal."
    )
    droop: Number = Field(
        default=0.05, gt=0, description="The governors' droop, per unit of the system's rating."
    )
    damping: Number = Field(
        default=1, ge=0, description="Load's damping, per unit of the system's rating."
    )
    governor_time_s: Number = Field(
        default=8, gt=0, description="The time constant of the governors' slow part."
    )
    fast_fraction: Number = Field(
        default=0.3, ge=0, le=1, description="The part of the governors' answer that comes at once."
    )
    rating_mw: list[Annotated[Number, Field(ge=0)]] | None = Field(
        default=None,
        description="The rating of each synchronous area, in place of the sum of its units' "
        "ratings. `Scenario.built` sets it, to freeze the requirement.",
    )

    @property
    def describes_governor(self) -> bool:
        return bool(self.model_fields_set & set(GOVERNOR_KEYS))


class Market(Section):
    storage_fixed_inertia_s: Number = Field(
        default=8, ge=0, description="Storage's inertia constant in case 3."
    )
    spinning_reserve_mw: Number = Field(
        default=0,
        ge=0,
        description="Room that generators hold above their schedules, in every period.",
    )
    value_of_lost_load: Number | None = Field(
        default=None, gt=0, description="$/MWh at which load may be shed. Without it, none may be."
    )
    inertia_shortfall_price: Number | None = Field(
        default=None,
        gt=0,
        description="$/h per MW·s at which inertia may go short. Without it, the requirement must "
        "be met.",
    )
    reserve_shortfall_price: Number | None = Field(
        default=None,
        gt=0,
        description="$/h for the whole error at which reserve may go short. Without it, the "
        "requirement must be met.",
    )
    inertia_tariff: Number | None = Field(
        default=None, ge=0, description="$/h per MW·s, posted in place of inertia's price."
    )
    stand_in_mw: Number | None = Field(
        default=None,
        gt=0,
        description="A limit of just this size stands for no limit, so a run warns if it is "
        "reached.",
    )
    carbon_price: Number = Field(default=0, ge=0, description="$ for each tonne emitted.")
    always_bought: list[str] | None = Field(
        default=None,
        description="Products that are bought even if no period requires any, such as "
        '`["inertia"]`. `roll` sets it for each day.',
    )
    offer_cap: dict[str, Annotated[Number, Field(ge=0)]] | None = Field(
        default=None,
        description="By product, in its own units: the most that an offer may ask, unless the "
        "true cost is more.",
    )
    mitigate_pivotal: bool = Field(
        default=False, description="A pivotal firm's offer is put back to the truth."
    )


class Uncertainty(Section):
    distribution: Literal["normal", "student-t", "chebyshev", "empirical"] = Field(
        default="normal", description="The model of the wind's error, which sets the margins."
    )
    degrees_of_freedom: Number = Field(
        default=5, gt=2, description="Of the `student-t` distribution."
    )
    correlation: Number | None = Field(
        default=None,
        ge=-1,
        le=1,
        description="Between the errors of every two farms. If it is not given, that of "
        "`wind_correlation.csv`, or of the history, or else none.",
    )
    inertia_correlation: Number = Field(
        default=0, ge=-1, le=1, description="Between farms' errors in inertia, in a replay."
    )
    forecast_levels: WholeNumber = Field(
        default=1,
        ge=1,
        description="The number of parts, by total forecast, into which the history of errors is "
        "split.",
    )


class Security(Section):
    """Which limits must hold after a wind error, besides each unit's power; or after an outage."""

    lines: bool = Field(
        default=False,
        description="Lines stay within their limits after a wind error. `--secure` turns this on.",
    )
    storage: bool = Field(
        default=False,
        description="Storage has the energy for its reserve share. `--secure` turns this on.",
    )
    ramps: bool = Field(
        default=False,
        description="Generators can ramp to their reserve share. `--secure` turns this on.",
    )
    storage_hours: Number | None = Field(
        default=None,
        gt=0,
        description="Storage has the energy for its share over this many of the latest hours. By "
        "default, over all of them.",
    )
    outages: bool = Field(
        default=False,
        description="The schedule withstands the loss of any one line, as with `--outages`.",
    )


def _as_rule(name: object) -> object:
    rules = [*get_args(PricingName), *registered(PricingRule)]
    for rule in rules:
        if isinstance(name, str) and fold(name) == fold(rule):
            return rule
    known = f"{', '.join(map(repr, rules[:-1]))} or {rules[-1]!r}"
    raise ValueError(f"it should be {known}, or the rule of a plug-in given with --plugin FILE")


class Options(Section):
    """How a scenario is run. A scenario's [run] section sets its own; a run's arguments win."""

    case: WholeNumber = Field(
        default=6,
        ge=1,
        le=6,
        description="Who may sell reserve and inertia: one of the paper's six cases.",
    )
    formulation: FormulationName = Field(
        default="corrected",
        description="The corrected model, the paper's equations, or its authors' code.",
    )
    pricing: Annotated[str, BeforeValidator(_as_rule)] = Field(
        default="fixed",
        description="The pricing rule: `fixed`, `relaxed`, `convex-hull` or a plug-in's.",
    )
    gap: Number = Field(
        default=1e-4,
        ge=0,
        lt=1,
        description="The search stops when (cost - lower bound) / cost is at most this.",
    )
    time_limit: Number = Field(
        default=300,
        gt=0,
        description="Seconds for the search. The best schedule so far is then priced.",
    )
    solver: str = Field(
        default="HIGHS", description="The mixed-integer solver, by CVXPY's name for it."
    )
    engine: EngineName = Field(
        default="fast",
        description="Our own search, or `reference`, which hands each problem to CVXPY as it "
        "stands.",
    )
    tolerance: Number | None = Field(
        default=None,
        gt=0,
        description="The largest regret that counts as none, in $. By default it follows the size "
        "of the market and of the agent.",
    )
    # By unit or owner. Only an argument can give these, since a file never holds code.
    _agent_classes: Mapping[str, Callable[..., Any]] = PrivateAttr(default_factory=dict)

    @property
    def agent_classes(self) -> Mapping[str, Callable[..., Any]]:
        return self._agent_classes

    def overridden(self, values: Mapping[str, object], source: str = "options") -> "Options":
        given = {key: value for key, value in values.items() if value is not None}
        classes = given.pop("agent_classes", self._agent_classes)
        if not isinstance(classes, Mapping):
            raise InputError(
                'agent_classes: give a class for each unit or owner, such as {"G1": Cautious}. '
                "In Mesa's batch_run, put that dict in a list."
            )
        options = parse_section(Options, self.model_dump() | given, source)
        options._agent_classes = {str(name): chosen for name, chosen in classes.items()}
        return options


def _as_currency(given: object) -> str:
    label = given.strip() if isinstance(given, str) else ""
    if not (0 < len(label) <= _LONGEST_CURRENCY and label.isprintable()):
        raise ValueError(
            f"it should be a symbol or a code of 1 to {_LONGEST_CURRENCY} printable characters, "
            'such as "£" or "CHF"'
        )
    return label


def _as_time_zone(given: object) -> str:
    name = str(given).strip()
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            'it should name a zone of the IANA database, such as "Europe/London" or "UTC"'
        ) from None
    return name


class Settings(Section):
    name: str = Field(
        default="scenario", description="The scenario's name. By default, that of its folder."
    )
    currency: Annotated[str, BeforeValidator(_as_currency)] = Field(
        default=DEFAULT_CURRENCY,
        description="The symbol or code, such as `£` or `CHF`, that is shown in place of $. It "
        "converts nothing.",
    )
    risk: Number = Field(
        default=0.05,
        gt=0,
        le=0.5,
        description="The chance with which each limit may be exceeded in each period.",
    )
    period_hours: Number = Field(default=1, gt=0, description="The length of every period.")
    time_zone: Annotated[str, BeforeValidator(_as_time_zone)] | None = Field(
        default=None,
        description="The local clock, such as `Europe/London`. Stamps without an offset are read "
        "on it, and so are dates. By default, the zone of a DataFrame of load that has one.",
    )
    base_mva: Number = Field(default=100, gt=0, description="The base of the lines' reactances.")
    frequency: Frequency | None = Field(
        default=None,
        description="What inertia is bought for. The inertia required is the most that any key "
        "asks for.",
    )
    market: Market = Field(
        default=Market(),
        description="Further products, prices set in advance, and limits on offers.",
    )
    uncertainty: Uncertainty = Field(
        default=Uncertainty(), description="The model of the wind's error."
    )
    security: Security = Field(
        default=Security(),
        description="Which limits must hold after a wind error or an outage, besides each unit's "
        "power.",
    )
    run: Options = Field(
        default=Options(),
        description="This scenario's defaults for the options of a run. A command's options win.",
    )
    plugins: list[str] | None = Field(
        default=None,
        description="The names of the plug-ins' constraints, products and technologies that it "
        "needs.",
    )

    @property
    def buys_inertia(self) -> bool:
        """Whether these settings ask for inertia. A scenario's tables can also ask for it."""
        frequency = self.frequency_limits
        return bool(frequency.min_inertia_s or frequency.largest_loss_mw or frequency.lost_unit)

    @property
    def clock(self) -> ZoneInfo | None:
        """The zone that `time_zone` names, if it is set."""
        return ZoneInfo(self.time_zone) if self.time_zone else None

    @property
    def frequency_limits(self) -> Frequency:
        """The [frequency] section, or its defaults where there is none."""
        return self.frequency or Frequency(min_inertia_s=0)

    def as_given(self) -> dict[str, Any]:
        """The keys that were set, nested as in scenario.toml."""
        return self.model_dump(exclude_unset=True, exclude_none=True)


S = TypeVar("S", bound=Section)


def parse_section(section: type[S], values: Mapping[str, object], source: str) -> S:
    try:
        return section.model_validate(values)
    except ValidationError as error:
        problems = [f"{source}, {_describe(section, detail)}" for detail in error.errors()]
    raise_problems(problems)
    raise AssertionError("a ValidationError has at least one problem")


def _describe(section: type[Section], detail: Mapping[str, Any]) -> str:
    key = ".".join(map(str, detail["loc"]))
    if detail["type"] == "extra_forbidden":
        known = _keys(section)
        misplaced = [name for name in known if name.split(".")[-1] == detail["loc"][-1]]
        if misplaced:
            parent = misplaced[0].rpartition(".")[0]
            place = f"under [{parent}]" if parent else "above the first [section]"
            return f"key {key}: it does not belong here. Move it {place}."
        return f"key {key}: unknown key. {suggestion(key, known)}"
    if detail["type"] == "missing":
        return f"key {key}: missing. Add it."
    if detail["type"] == "model_type":
        return f"key {key}: this must be a section. Write [{key}], with its keys below."
    rule = detail["msg"].removeprefix("Value error, ")
    if isinstance(detail["input"], Mapping) and detail["type"] == "value_error":
        return f"section [{key}]: something is missing. {rule}."
    if isinstance(text := detail["input"], str) and re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        return f"key {key}: {either_way(text)}"
    _, found, wanted = rule.partition("should be ")
    wanted = re.sub(r"^a valid (number|integer),.*", r"a plain \1", wanted)
    cure = f"It must be {wanted}" if found else rule
    return f"key {key}: {detail['input']!r} is not allowed. {cure}."


def _keys(section: type[Section], prefix: str = "") -> list[str]:
    keys = []
    for name, field in section.model_fields.items():
        keys.append(prefix + name)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                keys += _keys(kind, f"{prefix}{name}.")
    return keys
