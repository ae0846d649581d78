"""The market as an environment for reinforcement learning. It needs the extra `rl`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Unpack

from pydantic import Field

from inertia_market.agents.misstatement import Misstatement
from inertia_market.errors import InputError
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import RunOptions, takes_run_options
from inertia_market.scenarios.settings import Number, Section, WholeNumber, parse_section
from inertia_market.simulator.offer_validation import check_names
from inertia_market.studies.strategic.exchange import PaymentName, open_exchange

if TYPE_CHECKING:
    from inertia_market.studies.strategic.parallel_env import MarketEnv


class Episode(Section):
    max_markup: Number = Field(default=1, ge=0)
    max_withhold: Number = Field(default=1, ge=0, le=1)
    days: WholeNumber = Field(default=30, ge=1)
    seed: WholeNumber = Field(default=0, ge=0)


@takes_run_options()
def market_env(
    scenario: ScenarioSource | Sequence[ScenarioSource],
    firms: str | Iterable[str] | None = None,
    *,
    max_markup: float = 1.0,
    max_withhold: float = 1.0,
    max_add: Mapping[str, float] | None = None,
    days: int = 30,
    seed: int = 0,
    payments: PaymentName = "prices",
    **options: Unpack[RunOptions],
) -> "MarketEnv":
    """Make a PettingZoo parallel environment, in which a step is one market day.

    It needs the extra `rl`. A firm's action is a markup, a part to withhold, and an amount to add
    to the cost of each product in `max_add`. Each goes from 0 to its most, and one whose most is 0
    is left out. A firm observes today's total load and wind, and yesterday's prices and its own
    sales. Its reward is the day's profit at true cost, or 0 if the market cannot clear.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name. Given a list of
        them, each day is drawn from the list.
    firms
        The units or owners that act. By default they are all the firms with a generator. All others
        tell the truth.
    max_markup
        The largest markup, as a fraction of cost.
    max_withhold
        The largest part of its capacity that a firm may withhold.
    max_add
        The most that may be added to the cost of each product, such as `{"inertia": 0.1}`.
    days
        The length of an episode.
    seed
        The seed of the days that are drawn, and of the spaces' samples.
    payments
        How firms are paid: at "prices", with "make-whole" payments as well, "pay-as-bid", by
        "two-settlement" or by "vcg".
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    pettingzoo.ParallelEnv
        The environment. Its `action_names`, `observation_names` and `state_names` name the entries
        of each space.

    Raises
    ------
    InputError
        If PettingZoo is not installed, a scenario or an option is wrong, no action is left, or the
        scenarios differ in their firms, units, products or number of periods.

    Examples
    --------
    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> env = im.market_env(hour, firms="G2", max_withhold=0)
    >>> observations, _ = env.reset(seed=1)
    >>> observations, rewards, *_ = env.step({"G2": [0.1]})
    >>> round(rewards["G2"])
    -41
    """
    if not (find_spec("pettingzoo") and find_spec("gymnasium")):
        raise InputError("market_env needs PettingZoo. Run: pip install 'inertia-market[rl]'")
    from inertia_market.studies.strategic.parallel_env import MarketEnv

    given = {"max_markup": max_markup, "max_withhold": max_withhold, "days": days, "seed": seed}
    episode = parse_section(Episode, given, "options")
    adders = Misstatement(add=max_add or {})
    limits = {"markup": episode.max_markup, "withhold": episode.max_withhold}
    limits |= {f"add {product}": most for product, most in adders.add.items()}
    if min(limits.values()) < 0 or not any(limits.values()):
        raise InputError(
            "max_markup, max_withhold, max_add: give at least one above 0, none below."
        )
    sources: Sequence[Any] = scenario if isinstance(scenario, list | tuple) else [scenario]
    exchanges = [open_exchange(s, options, {"payments": payments}, None, None) for s in sources]
    if not exchanges:
        raise InputError("scenario: the list is empty. Give at least one.")
    if len(exchanges) > 1 and (classes := exchanges[0].remembering_classes()):
        raise InputError(
            f"agent_classes: {classes[0]} remembers its days, and each scenario has agents of its "
            "own. Give one scenario."
        )
    names = firms if firms is None or isinstance(firms, str) else list(firms)
    shapes = [(e.players(names), len(e.rules.periods), list(e.rules.products)) for e in exchanges]
    if any(shape != shapes[0] for shape in shapes):
        raise InputError(
            "scenario: the days must have the same firms, units, products and number of periods."
        )
    widest = replace(adders, markup=episode.max_markup, withhold=episode.max_withhold)
    check_names(
        widest, [unit for units in shapes[0][0].values() for unit in units], exchanges[0].scenario
    )
    limits = {name: most for name, most in limits.items() if most}
    return MarketEnv(exchanges, shapes[0][0], limits, episode.days, episode.seed)
