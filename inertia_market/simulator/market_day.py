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

    `scenario` is a Scenario, a folder or a built-in name. An option left as None comes from the
    scenario's [run] section, or else is the default: case 6, "corrected", "fixed", a gap of 1e-4,
    300 seconds and HiGHS. `commitment`, a CSV file or a table of periods by generators, is taken
    as given. `tolerance` is the largest regret, in $, that counts as none. `progress` is called
    now and then with a Progress. `agent_classes` maps a unit, or an owner, to your own subclass of
    an agent.

    Raises InputError for bad input, and ClearingError if there is no schedule to price.
    """
    return run_day(*prepared(scenario, options), commitment, progress or silent)


def run_day(
    scenario: Scenario, options: Options, commitment: CommitmentSource | None, report: Reporter
) -> Result:
    model = MarketModel(Prepared(scenario, options), commitment=commitment, progress=report, rng=0)
    model.step()
    return model.result
