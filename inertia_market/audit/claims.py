"""The audit of awards that were made on offers other than the truth."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from inertia_market.audit import SYSTEM_CHECKS, UNIT_CHECKS
from inertia_market.audit.context import AuditContext
from inertia_market.scenarios.scenario import Scenario


@dataclass(frozen=True)
class Claims:
    """Three scenarios, each with the wind's errors as the farms claim them."""

    # Each unit's limits as offered.
    offered: Scenario
    # The true requirements and network.
    system: Scenario
    # Each unit's true limits.
    true_units: Scenario
    changed: Collection[str]


def breaches_of_offers(context: AuditContext, claims: Claims) -> list[str]:
    breaches: list[str] = []
    for scenario, checks in ((claims.offered, UNIT_CHECKS), (claims.system, SYSTEM_CHECKS)):
        part = replace(context, scenario=scenario, breaches=breaches, undersellers=claims.changed)
        for check in checks:
            check(part)
    return breaches


def breaches_of_truth(context: AuditContext, claims: Claims) -> dict[str, str]:
    """For each unit that could not keep to its award, one limit that it would break.

    Inertia comes first, since the studies of frequency cannot see that it is lacking.
    """
    part = replace(context, scenario=claims.true_units, breaches=[], undersellers=claims.changed)
    for check in UNIT_CHECKS:
        check(part)
    first: dict[str, str] = {}
    for breach in sorted(part.breaches, key=lambda words: ": inertia" not in words):
        for name in (name for name in claims.changed if breach.startswith(f"{name}: ")):
            first.setdefault(name, breach.removeprefix(f"{name}: "))
    return first
