"""A market for energy, reserve and inertia, and a check of its equilibrium.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from inertia_market.errors import ClearingError, InputError, MarketError
from inertia_market.progress import Progress

if TYPE_CHECKING:
    from inertia_market.scenarios.loading import load_scenario
    from inertia_market.scenarios.scenario import Scenario
    from inertia_market.simulator.comparison import Comparison, compare, compare_pricing
    from inertia_market.simulator.discovery import Discovery, discover
    from inertia_market.simulator.explanation import Explanation, explain
    from inertia_market.simulator.frequency import FrequencyResponse, frequency_response
    from inertia_market.simulator.replay import Replay, replay
    from inertia_market.simulator.result import Result
    from inertia_market.simulator.running import run
    from inertia_market.simulator.stored import load_result
    from inertia_market.simulator.verification import Verification, verify

__all__ = [
    "ClearingError",
    "Comparison",
    "Discovery",
    "Explanation",
    "FrequencyResponse",
    "InputError",
    "MarketError",
    "Progress",
    "Replay",
    "Result",
    "Scenario",
    "Verification",
    "compare",
    "compare_pricing",
    "discover",
    "explain",
    "frequency_response",
    "load_result",
    "load_scenario",
    "replay",
    "run",
    "verify",
]

# Mesa, CVXPY and pandas take seconds to import, which `--help` should not wait for.
_HOMES = {
    "load_scenario": "scenarios.loading",
    "Scenario": "scenarios.scenario",
    "Comparison": "simulator.comparison",
    "compare": "simulator.comparison",
    "compare_pricing": "simulator.comparison",
    "Discovery": "simulator.discovery",
    "discover": "simulator.discovery",
    "Explanation": "simulator.explanation",
    "explain": "simulator.explanation",
    "FrequencyResponse": "simulator.frequency",
    "frequency_response": "simulator.frequency",
    "Replay": "simulator.replay",
    "replay": "simulator.replay",
    "Result": "simulator.result",
    "run": "simulator.running",
    "load_result": "simulator.stored",
    "Verification": "simulator.verification",
    "verify": "simulator.verification",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
