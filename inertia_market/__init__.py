"""A market for energy, reserve and inertia, and a check of its equilibrium.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from inertia_market.errors import ClearingError, InputError, MarketError
from inertia_market.progress import Progress

if TYPE_CHECKING:
    from inertia_market.agents.learning import Strategy
    from inertia_market.agents.misstatement import Misstatement
    from inertia_market.report import figures
    from inertia_market.report.dashboard.serving import serve_dashboard
    from inertia_market.report.page.writing import write_report
    from inertia_market.scenarios.importers.imported import ImportedScenario
    from inertia_market.scenarios.importers.matpower import import_matpower
    from inertia_market.scenarios.importers.pglib_uc import import_pglib_uc
    from inertia_market.scenarios.importers.rts_gmlc import import_rts_gmlc
    from inertia_market.scenarios.loading import load_scenario
    from inertia_market.scenarios.scenario import Scenario
    from inertia_market.simulator.comparison import Comparison, compare, compare_pricing
    from inertia_market.simulator.discovery import Discovery, discover
    from inertia_market.simulator.explanation import Explanation, explain
    from inertia_market.simulator.frequency import FrequencyResponse, frequency_response
    from inertia_market.simulator.profit_curve import ProfitCurve, profit_curve
    from inertia_market.simulator.replay import Replay, replay
    from inertia_market.simulator.result import Result
    from inertia_market.simulator.rolling.running import roll
    from inertia_market.simulator.rolling.stitching import RollingRun
    from inertia_market.simulator.running import run
    from inertia_market.simulator.stored import load_result
    from inertia_market.simulator.strategic.deviating import Deviation, deviate
    from inertia_market.simulator.strategic.learning import Learning, learn
    from inertia_market.simulator.strategic.power import MarketPower, market_power
    from inertia_market.simulator.strategic.vcg import VcgPayments, vcg_payments
    from inertia_market.simulator.sweeps.running import sweep
    from inertia_market.simulator.verification import Verification, verify

__all__ = [
    "ClearingError",
    "Comparison",
    "Deviation",
    "Discovery",
    "Explanation",
    "FrequencyResponse",
    "ImportedScenario",
    "InputError",
    "Learning",
    "MarketError",
    "MarketPower",
    "Misstatement",
    "ProfitCurve",
    "Progress",
    "Replay",
    "Result",
    "RollingRun",
    "Scenario",
    "Strategy",
    "VcgPayments",
    "Verification",
    "compare",
    "compare_pricing",
    "deviate",
    "discover",
    "explain",
    "figures",
    "frequency_response",
    "import_matpower",
    "import_pglib_uc",
    "import_rts_gmlc",
    "learn",
    "load_result",
    "load_scenario",
    "market_power",
    "profit_curve",
    "replay",
    "roll",
    "run",
    "serve_dashboard",
    "sweep",
    "vcg_payments",
    "verify",
    "write_report",
]

# Mesa, CVXPY and pandas take seconds to import, which `--help` should not wait for.
_HOMES = {
    "load_scenario": "scenarios.loading",
    "Scenario": "scenarios.scenario",
    "ImportedScenario": "scenarios.importers.imported",
    "import_matpower": "scenarios.importers.matpower",
    "import_pglib_uc": "scenarios.importers.pglib_uc",
    "import_rts_gmlc": "scenarios.importers.rts_gmlc",
    "RollingRun": "simulator.rolling.stitching",
    "roll": "simulator.rolling.running",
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
    "Misstatement": "agents.misstatement",
    "Strategy": "agents.learning",
    "Deviation": "simulator.strategic.deviating",
    "deviate": "simulator.strategic.deviating",
    "MarketPower": "simulator.strategic.power",
    "market_power": "simulator.strategic.power",
    "VcgPayments": "simulator.strategic.vcg",
    "vcg_payments": "simulator.strategic.vcg",
    "Learning": "simulator.strategic.learning",
    "learn": "simulator.strategic.learning",
    "sweep": "simulator.sweeps.running",
    "ProfitCurve": "simulator.profit_curve",
    "profit_curve": "simulator.profit_curve",
    "write_report": "report.page.writing",
    "serve_dashboard": "report.dashboard.serving",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "figures":
            return import_module(f"{__name__}.report.figures")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
