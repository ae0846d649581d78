"""A market for energy, reserve and inertia, and a check of its equilibrium.

The names in `__all__` are the public interface. Everything else may change.
"""

import gc
import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from inertia_market.errors import ClearingError, InputError, MarketError
from inertia_market.progress import Progress

if TYPE_CHECKING:
    from inertia_market.agents.learning import MarketView, Strategy
    from inertia_market.agents.misstatement import Misstatement
    from inertia_market.formulation.units import Units
    from inertia_market.hooks import (
        Constraint,
        PricingRule,
        Product,
        Technology,
        register,
        unregister,
    )
    from inertia_market.report import figures
    from inertia_market.report.page.writing import write_report
    from inertia_market.scenarios.importers.imported import ImportedScenario
    from inertia_market.scenarios.importers.matpower import import_matpower
    from inertia_market.scenarios.importers.pglib_uc import import_pglib_uc
    from inertia_market.scenarios.importers.pypsa import import_pypsa
    from inertia_market.scenarios.importers.rts_gmlc import import_rts_gmlc
    from inertia_market.scenarios.loading import load_scenario
    from inertia_market.scenarios.scenario import Scenario
    from inertia_market.simulator.export import UnitCommitment, build_model
    from inertia_market.simulator.market_day import run
    from inertia_market.simulator.result import Result
    from inertia_market.simulator.stored import load_result
    from inertia_market.simulator.verification import Verification, verify
    from inertia_market.studies.comparison import (
        Comparison,
        compare,
        compare_pricing,
        compare_security,
    )
    from inertia_market.studies.discovery.rounds import Discovery, discover
    from inertia_market.studies.explanation import Explanation, explain
    from inertia_market.studies.frequency.response import FrequencyResponse, frequency_response
    from inertia_market.studies.profit_curve import ProfitCurve, profit_curve
    from inertia_market.studies.real_time import TwoSettlement, settle
    from inertia_market.studies.replay import Replay, replay
    from inertia_market.studies.rolling.run import roll
    from inertia_market.studies.rolling.stitching import RollingRun
    from inertia_market.studies.strategic.deviation import Deviation, deviate
    from inertia_market.studies.strategic.environment import market_env
    from inertia_market.studies.strategic.equilibria.nash import Nash, nash
    from inertia_market.studies.strategic.learning import Learning, learn
    from inertia_market.studies.strategic.payments import compare_payments
    from inertia_market.studies.strategic.power import MarketPower, market_power
    from inertia_market.studies.strategic.vcg import VcgPayments, vcg_payments
    from inertia_market.studies.sweeps.sweep import sweep
    from inertia_market.web.dashboard.serving import serve_dashboard
    from inertia_market.web.game.serving import serve_game

__all__ = [
    "ClearingError",
    "Comparison",
    "Constraint",
    "Deviation",
    "Discovery",
    "Explanation",
    "FrequencyResponse",
    "ImportedScenario",
    "InputError",
    "Learning",
    "MarketError",
    "MarketPower",
    "MarketView",
    "Misstatement",
    "Nash",
    "PricingRule",
    "Product",
    "ProfitCurve",
    "Progress",
    "Replay",
    "Result",
    "RollingRun",
    "Scenario",
    "Strategy",
    "Technology",
    "TwoSettlement",
    "UnitCommitment",
    "Units",
    "VcgPayments",
    "Verification",
    "build_model",
    "compare",
    "compare_payments",
    "compare_pricing",
    "compare_security",
    "deviate",
    "discover",
    "explain",
    "figures",
    "frequency_response",
    "import_matpower",
    "import_pglib_uc",
    "import_pypsa",
    "import_rts_gmlc",
    "learn",
    "load_result",
    "load_scenario",
    "market_env",
    "market_power",
    "nash",
    "profit_curve",
    "register",
    "replay",
    "roll",
    "run",
    "serve_dashboard",
    "serve_game",
    "settle",
    "sweep",
    "unregister",
    "vcg_payments",
    "verify",
    "write_report",
]

# Mesa, CVXPY and pandas take seconds to import, which `--help` should not wait for.
_HOMES = {
    "UnitCommitment": "simulator.export",
    "build_model": "simulator.export",
    "import_pypsa": "scenarios.importers.pypsa",
    "TwoSettlement": "studies.real_time",
    "settle": "studies.real_time",
    "compare_payments": "studies.strategic.payments",
    "compare_security": "studies.comparison",
    "Units": "formulation.units",
    "Constraint": "hooks",
    "PricingRule": "hooks",
    "Product": "hooks",
    "Technology": "hooks",
    "register": "hooks",
    "unregister": "hooks",
    "serve_game": "web.game.serving",
    "MarketView": "agents.learning",
    "market_env": "studies.strategic.environment",
    "Nash": "studies.strategic.equilibria.nash",
    "nash": "studies.strategic.equilibria.nash",
    "load_scenario": "scenarios.loading",
    "Scenario": "scenarios.scenario",
    "ImportedScenario": "scenarios.importers.imported",
    "import_matpower": "scenarios.importers.matpower",
    "import_pglib_uc": "scenarios.importers.pglib_uc",
    "import_rts_gmlc": "scenarios.importers.rts_gmlc",
    "RollingRun": "studies.rolling.stitching",
    "roll": "studies.rolling.run",
    "Comparison": "studies.comparison",
    "compare": "studies.comparison",
    "compare_pricing": "studies.comparison",
    "Discovery": "studies.discovery.rounds",
    "discover": "studies.discovery.rounds",
    "Explanation": "studies.explanation",
    "explain": "studies.explanation",
    "FrequencyResponse": "studies.frequency.response",
    "frequency_response": "studies.frequency.response",
    "Replay": "studies.replay",
    "replay": "studies.replay",
    "Result": "simulator.result",
    "run": "simulator.market_day",
    "load_result": "simulator.stored",
    "Verification": "simulator.verification",
    "verify": "simulator.verification",
    "Misstatement": "agents.misstatement",
    "Strategy": "agents.learning",
    "Deviation": "studies.strategic.deviation",
    "deviate": "studies.strategic.deviation",
    "MarketPower": "studies.strategic.power",
    "market_power": "studies.strategic.power",
    "VcgPayments": "studies.strategic.vcg",
    "vcg_payments": "studies.strategic.vcg",
    "Learning": "studies.strategic.learning",
    "learn": "studies.strategic.learning",
    "sweep": "studies.sweeps.sweep",
    "ProfitCurve": "studies.profit_curve",
    "profit_curve": "studies.profit_curve",
    "write_report": "report.page.writing",
    "serve_dashboard": "web.dashboard.serving",
}


def _loaded(module: str) -> ModuleType:
    """Imports make many objects and no garbage. Looking for it would be a fifth of their time."""
    if module in sys.modules or not gc.isenabled() or gc.get_freeze_count():
        return import_module(module)
    gc.disable()
    try:
        return import_module(module)
    finally:
        gc.freeze()
        gc.unfreeze()  # which makes them all old, without a pass over them
        gc.enable()


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "figures":
            return _loaded(f"{__name__}.report.figures")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_loaded(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
