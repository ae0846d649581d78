"""What a user's own file can add to the market, and which of those plug-ins are in force.

The package uses the same hooks for the loss, for two pricing rules, and for wind and demand.
"""

import pickle
import re
import runpy
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias, TypeVar, cast

from inertia_market.errors import InputError
from inertia_market.wording import listing

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from inertia_market.numeric import Array

# The classes `Scenario` and `Units` are in layers above this one. A protocol cannot stand in for
# them, since a type checker would then refuse a user's function that is annotated with the class.
AnyScenario: TypeAlias = Any
AnyUnits: TypeAlias = Any


@dataclass(frozen=True)
class Product:
    """A plug-in for something more that the operator must buy, in MW, at a price of its own.

    Parameters
    ----------
    name
        The product's name. Its price is posted as `NAME_price`.
    required
        A function that is given the `Scenario`, and returns the least to buy: a number, one for
        each period, or a table by period with the column `system` or any zones.
    held
        Generators sell the product by keeping that much room "above" or "below" their output. With
        None, only your own technologies sell it.
    words
        What reports call it, in place of its name.

    Examples
    --------
    >>> import inertia_market as im
    >>> headroom = im.Product("headroom", required=lambda scenario: 5, held="above")
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour, plugins=[headroom])
    >>> round(result.total_cost - im.run(hour).total_cost)
    83
    """

    name: str
    required: "Callable[[AnyScenario], ArrayLike | pd.DataFrame]"
    _: KW_ONLY
    held: Literal["above", "below"] | None = None
    words: str = ""


@dataclass(frozen=True)
class Constraint:
    """A plug-in that limits, in each period, a weighted sum of what some units sell.

    Its shadow price is posted as `NAME_price`. Each unit pays that price on its weighted sales, and
    the money goes back to load.

    Parameters
    ----------
    name
        The plug-in's name, which also names its columns in a result.
    weights
        A function that is given the `Scenario`, and returns a weight by unit's name. A weight is a
        number, or one for each period.
    most
        A function that is given the `Scenario`, and returns the limit: a number, or one for each
        period.
    of
        The product whose sales are counted.
    words
        What reports call it, in place of its name.

    Examples
    --------
    >>> import inertia_market as im
    >>> cap = im.Constraint("cap", weights=lambda scenario: {"G1": 1}, most=lambda scenario: 9)
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour, plugins=[cap])
    >>> round(result.service_prices.loc["19", "cap_price"])
    5
    """

    name: str
    weights: "Callable[[AnyScenario], Mapping[str, ArrayLike]]"
    most: "Callable[[AnyScenario], ArrayLike]"
    _: KW_ONLY
    of: str = "energy"
    words: str = ""


@dataclass(frozen=True)
class PricingRule:
    """A plug-in that adds a choice for the option `pricing`.

    The prices are the duals of the market with each commitment kept within a range. `verify` makes
    no promise for such a rule, and says so.

    Parameters
    ----------
    name
        The value of `pricing` that chooses it.
    commitment
        A function that is given the cleared commitment, by period and unit, and returns the least
        and the most that it may be. `(0, 1)` is the relaxed rule. Without this function, the
        commitment is held as it was cleared.
    adjust
        A function that is given each product's table of prices, by period and place, and returns
        the tables that it changes, by product.

    Examples
    --------
    >>> import inertia_market as im
    >>> running = im.PricingRule("running", commitment=lambda cleared: (0, cleared))
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour, pricing="running", plugins=[running])
    >>> round(result.energy_price.loc["19", "system"])
    17
    """

    name: str
    _: KW_ONLY
    commitment: "Callable[[pd.DataFrame], tuple[ArrayLike, ArrayLike]] | None" = None
    adjust: "Callable[[dict[str, pd.DataFrame]], Mapping[str, pd.DataFrame]] | None" = None


@dataclass(frozen=True)
class Technology:
    """A plug-in that adds a kind of unit, with its own table, decisions, limits and costs.

    Parameters
    ----------
    name
        The kind's name. Its units are listed in NAME.csv, or in the scenario's table of that name,
        with `name`, `bus`, `owner` and the `columns`.
    columns
        The default of each further column, or None where it must be given.
    model
        A function that is given the `Units`, and states the decisions, limits, sales and costs of
        all of them at once.

    Examples
    --------
    >>> import pandas as pd
    >>> import inertia_market as im
    >>> def heat(units):
    ...     taken = units.decision("taken_mw", 0, units["max_mw"])
    ...     units.sell("energy", -taken)
    ...     units.pay(-40 * taken)
    >>> heater = im.Technology("heater", {"max_mw": None}, heat)
    >>> table = pd.DataFrame([{"name": "H", "bus": 1, "max_mw": 2}])
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour.with_tables(heater=table, plugins=[heater]))
    >>> round(result.dispatch.set_index("agent").loc["H", "taken_mw"])
    2
    """

    name: str
    columns: Mapping[str, float | None]
    model: Callable[[AnyUnits], None]


Plugin = Product | Constraint | PricingRule | Technology
# What `plugins=` takes.
Plugins = Plugin | Iterable[Plugin]
T = TypeVar("T", bound=Plugin)
# Names that head the columns or the files of every market.
RESERVED = ("energy", "reserve", "inertia", "loss", "charge", "discharge", "commitment")
_TAKEN = (*RESERVED, "generator", "storage", "wind", "load", "demand", "fixed", "relaxed")
_WORKER_CURE = "Give its file with --plugin, or run with --workers 0."
_REGISTERED: dict[str, Plugin] = {}
_FILES: list[Path] = []
# The `agent_classes` of the files that --plugin has named.
_AGENT_CLASSES: dict[str, Callable[..., Any]] = {}


class PluginSet:
    """The checked plug-ins of one call. A scenario remembers them, so they pickle with it."""

    def __init__(self, plugins: Plugins) -> None:
        several = isinstance(plugins, Iterable) and not isinstance(plugins, str)
        self.by_name: dict[str, Plugin] = {}
        for plugin in cast(Iterable[Plugin], plugins if several else [plugins]):
            if not isinstance(plugin, Plugin):
                raise InputError(
                    f"plugins: {plugin!r} is not a plug-in. Give a list of Constraint, Product, "
                    "PricingRule or Technology objects."
                )
            if self.by_name.get(str(plugin.name), plugin) is not plugin:
                raise InputError(f"plugins: two are called '{plugin.name}'. Rename either.")
            _check(plugin)
            self.by_name[plugin.name] = plugin

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, ({name: _packed(plugin) for name, plugin in self.by_name.items()},)


def _packed(plugin: Plugin) -> bytes:
    """Only cloudpickle, which comes with the extras that have workers, can send a lambda."""
    pickler = import_module("cloudpickle") if find_spec("cloudpickle") else pickle
    try:
        return bytes(pickler.dumps(plugin))
    except Exception as error:
        raise InputError(
            f"The plug-in '{plugin.name}' cannot be sent to a worker ({error}). {_WORKER_CURE}"
        ) from None


def _unpacked(packed: Mapping[str, bytes]) -> PluginSet:
    plugins = []
    for name, data in packed.items():
        try:
            plugins.append(pickle.loads(data))
        except Exception as error:
            raise InputError(
                f"A worker cannot load the plug-in '{name}' ({error}). {_WORKER_CURE}"
            ) from None
    return PluginSet(plugins)


# Each thread and task has its own. None stands for the register.
_GIVEN = ContextVar[PluginSet | None]("plugins", default=None)


@contextmanager
def in_force(plugins: PluginSet | None) -> Iterator[None]:
    """These take the place of the register for the length of the block. None changes nothing."""
    token = _GIVEN.set(plugins or _GIVEN.get())
    try:
        yield
    finally:
        _GIVEN.reset(token)


def given_plugins() -> PluginSet | None:
    """Those that have taken the register's place, if any have."""
    return _GIVEN.get()


def plugins_in_force() -> PluginSet:
    return _GIVEN.get() or PluginSet(_REGISTERED.values())


def _by_name() -> Mapping[str, Plugin]:
    given = _GIVEN.get()
    return _REGISTERED if given is None else given.by_name


def register(*plugins: Plugin) -> None:
    """Add plug-ins to every market from now on, until `unregister` takes them away.

    A call that is given `plugins=`, or a scenario that remembers some, has those instead.

    Parameters
    ----------
    *plugins
        Each is a `Constraint`, a `Product`, a `PricingRule` or a `Technology`. It replaces a
        registered one of the same kind and name.

    Raises
    ------
    InputError
        If one is no plug-in, is badly formed, or has the name of a plug-in of another kind.

    Examples
    --------
    >>> import inertia_market as im
    >>> im.register(im.Product("headroom", required=lambda scenario: 5, held="above"))
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> "headroom_price" in im.run(hour).service_prices
    True
    >>> im.unregister("headroom")
    """
    for plugin in plugins:
        if not isinstance(plugin, Plugin):
            raise InputError(
                f"{plugin!r} cannot be registered. Give a Constraint, a Product, a PricingRule or "
                "a Technology."
            )
        _check(plugin)
        if type(earlier := _REGISTERED.get(plugin.name, plugin)) is not type(plugin):
            raise InputError(
                f"A {type(earlier).__name__} is already called '{plugin.name}'. Give the "
                f"{type(plugin).__name__} another name."
            )
        _REGISTERED[plugin.name] = plugin


def _check(plugin: Plugin) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", str(plugin.name)) or plugin.name in _TAKEN:
        raise InputError(
            f"A plug-in cannot be called {plugin.name!r}. Use small letters, digits and _, "
            "and no name of a built-in product, agent or rule."
        )
    if isinstance(plugin, Technology):
        _check_columns(plugin)


def _check_columns(technology: Technology) -> None:
    subject, columns = f"The technology '{technology.name}'", technology.columns
    if not isinstance(columns, Mapping) or not all(
        isinstance(name, str) and (default is None or isinstance(default, Real))
        for name, default in columns.items()
    ):
        raise InputError(
            f"{subject}: give each column's name with its default, which is a number or None, as "
            "in {'max_mw': None}."
        )
    for name in columns.keys() & {"name", "bus", "owner"}:
        raise InputError(f"{subject}: every table has the column '{name}'. Leave it out.")


def unregister(*names: str) -> None:
    """Take registered plug-ins away.

    Parameters
    ----------
    *names
        Their names. One that is not registered is passed over. With no names, all plug-ins go, and
        so do the agent classes that a plug-in's file gave.

    Examples
    --------
    >>> import inertia_market as im
    >>> im.register(im.PricingRule("mine"))
    >>> im.unregister("mine")
    """
    for name in names or list(_REGISTERED):
        _REGISTERED.pop(name, None)
    if not names:
        _AGENT_CLASSES.clear()
    if not (_REGISTERED or _AGENT_CLASSES):
        _FILES.clear()


def registered(kind: type[T]) -> dict[str, T]:
    """Those in force: the ones that this call was given, or else the register's."""
    return {name: plugin for name, plugin in _by_name().items() if isinstance(plugin, kind)}


def market_plugins() -> list[str]:
    """The names of the plug-ins that change what is cleared, and so belong to a scenario."""
    return [name for name, plugin in _by_name().items() if not isinstance(plugin, PricingRule)]


def require(names: Any, place: str) -> None:
    names = [names] if isinstance(names, str) else names if isinstance(names, list | tuple) else []
    if missing := [f"'{name}'" for name in names if str(name) not in _by_name()]:
        cure = (
            "Give the file that registers it with --plugin FILE, or import that file first."
            if _GIVEN.get() is None
            else "Add it to plugins=, which takes the place of all that is registered."
        )
        raise InputError(f"{place}: it needs the plug-in {listing(missing)}. {cure}")


def load_plugin(file: Path) -> None:
    """Run a user's file, which is done only when it is asked for by name."""
    if not file.is_file():
        raise InputError(f"{file}: there is no such file. Give --plugin a Python file.")
    before = dict(_REGISTERED)
    try:
        classes = runpy.run_path(str(file), run_name="plugin").get("agent_classes", {})
    except Exception as error:
        raise plugin_error(str(file), error) from error
    example = 'agent_classes = {"G1": Cautious}'
    if not isinstance(classes, Mapping):
        raise InputError(f"{file}: agent_classes must be a dict, as in {example}.")
    if not classes and all(before.get(name) is plugin for name, plugin in _REGISTERED.items()):
        raise InputError(
            f"{file}: it registers nothing. Call inertia_market.register in it, or set {example}."
        )
    load_agent_classes(classes)
    _FILES.append(file.resolve())


def load_agent_classes(classes: Mapping[str, Callable[..., Any]]) -> None:
    _AGENT_CLASSES.update(classes)


def loaded_agent_classes() -> dict[str, Callable[..., Any]]:
    """By unit or owner: the default for a call that is given none."""
    return dict(_AGENT_CLASSES)


def loaded_files() -> list[Path]:
    """The plug-in files that were run, for another process to load."""
    return list(_FILES)


def in_label_order(values: Any, *axes: Iterable[object]) -> "Array":
    """A user's numbers. A pandas axis with the same labels in another order is put in ours."""
    import numpy as np

    numbers = np.asarray(values, dtype=float)
    for axis, (given, wanted) in enumerate(zip(getattr(values, "axes", ()), axes, strict=False)):
        position = {str(label): at for at, label in enumerate(given)}
        labels = [str(label) for label in wanted]
        if len(given) == len(labels) and position.keys() == set(labels):
            numbers = numbers.take([position[label] for label in labels], axis)
    return numbers


def plugin_error(subject: str, error: Exception) -> InputError:
    """What went wrong in a user's own code, and on which of its lines."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = ("inertia_market", "site-packages", "<frozen")
    users = [frame for frame in frames if not any(part in frame.filename for part in ours)]
    place = f" ({Path(users[-1].filename).name}, line {users[-1].lineno})" if users else ""
    if isinstance(error, InputError):  # which gives its own cure
        return InputError(f"{subject}{place}: {error}{'.' * (not str(error).endswith(('.', '?')))}")
    return InputError(f"{subject}{place}: {type(error).__name__}: {error}. Mend the plug-in.")
