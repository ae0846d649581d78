"""One market day, from a scenario to a Result."""

from typing import Unpack

from inertia_market.progress import Reporter, silent
from inertia_market.scenarios.loading import ScenarioSource
from inertia_market.scenarios.run_options import Prepared, RunOptions, prepared, takes_run_options
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Options
from inertia_market.simulator.model import MarketModel
from inertia_market.simulator.posted_tables import CommitmentSource
from inertia_market.simulator.result import Result


@takes_run_options()
def run(
    scenario: ScenarioSource,
    *,
    commitment: CommitmentSource | None = None,
    progress: Reporter | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Clear the market, post prices, let every agent answer, and judge the equilibrium.

    An equilibrium that fails is a finding, not an error: see `summary["equilibrium"]`.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario folder or workbook, or a built-in example's name.
    commitment
        Which units are on, to be taken as given: a CSV file, or a table of 1 and 0 by period and
        unit. By default the operator chooses.
    progress
        A function that is called now and then with a `Progress`.
    **options
        The options of a run (`RunOptions`). One that is left out comes from the scenario, or else
        has its default.

    Returns
    -------
    Result
        The schedule, the prices, each agent's money and regret, and the verdict.

    Raises
    ------
    InputError
        If the scenario or an option is wrong.
    ClearingError
        If the market cannot clear, or no schedule is found in time.

    Examples
    --------
    G2 is needed, but the price does not cover its cost of being on. It would rather be off.

    >>> import inertia_market as im
    >>> hour = im.load_scenario("illustrative").between(19, 19)
    >>> result = im.run(hour)
    >>> round(result.total_cost), round(result.energy_price.loc["19", "system"])
    (249, 12)
    >>> round(result.agents.loc["G2", "regret_free_commitment"])
    50
    """
    return run_day(*prepared(scenario, options), commitment, progress or silent)


def run_day(
    scenario: Scenario, options: Options, commitment: CommitmentSource | None, report: Reporter
) -> Result:
    model = MarketModel(Prepared(scenario, options), commitment=commitment, progress=report, rng=0)
    model.step()
    return model.result
