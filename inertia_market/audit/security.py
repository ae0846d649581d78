"""The lines after a wind error, and after the loss of one of them."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from inertia_market.audit.context import AuditContext
from inertia_market.audit.system import flows_from
from inertia_market.numeric import Array
from inertia_market.scenarios import topology
from inertia_market.scenarios.network import area_at, contingencies, line_limits
from inertia_market.scenarios.scenario import agent_buses
from inertia_market.scenarios.uncertainty import wind_errors

_OUTAGES_AT_ONCE = 200


def audit_security(context: AuditContext) -> None:
    scenario = context.scenario
    lines = context.scenario.lines
    if lines.empty:
        return
    flows = context.market_results.flows[lines.index].to_numpy()
    names = [f"Line {n}" for n in lines.index]
    size = max(np.abs(scenario.load.to_numpy()).sum(axis=1).max(), np.abs(flows).max(), 1)
    if scenario.settings.security.lines and len(scenario.wind):
        rise, fall = _margins(context)
        forward, backward = line_limits(scenario)
        excess = np.maximum(flows + rise - forward, fall - flows - backward)
        context.at_most_zero(
            names, excess, size, "the flow, with its margin, is above limit_mw", "MW"
        )
    if scenario.settings.security.outages:
        excess, lost = _after_outages(context, flows)
        lost = lost.where(lines.loc[lost, "circuits"].to_numpy() == 1, "a circuit of " + lost)
        names = [f"{name}, if {other} is lost" for name, other in zip(names, lost, strict=True)]
        context.at_most_zero(names, excess, size, "the flow is above its emergency limit", "MW")


def _shift_factors(context: AuditContext, buses: pd.Series) -> Array:
    """Buses × lines. A bus that only links reach moves no line."""
    lines = context.scenario.lines
    return flows_from(
        lines, 1.0 * np.equal.outer(buses.to_numpy(), np.array(topology.nodes(lines), dtype=object))
    )


def _margins(context: AuditContext) -> tuple[Array, Array]:
    """How far each flow rises and falls, at the market's risk."""
    scenario = context.scenario
    errors = wind_errors(context.scenario)
    buses = pd.Series(agent_buses(scenario))
    shares = context.market_results.awarded("reserve_share", buses.index).to_numpy()
    buses = buses[shares.any(axis=0)]
    shares = shares[:, shares.any(axis=0)]
    at_farms = _shift_factors(context, scenario.wind["bus"])
    farm_area = area_at(scenario, scenario.wind["bus"])
    answer = shares @ _shift_factors(context, buses)
    for number, area in enumerate(context.errors):  # what goes short is made up at the farms
        covered = shares[:, area_at(scenario, buses) == number].sum(axis=1, keepdims=True)
        answer += (1 - covered) * area.shares @ at_farms
    together = np.equal.outer(farm_area, area_at(scenario, scenario.lines["from_bus"]))
    z = float(context.z(pd.Series([np.nan]))[0])
    margins = np.zeros((2, *answer.shape))
    for t in range(len(answer)):
        change = together * answer[t] - at_farms
        if scenario.settings.uncertainty.distribution == "empirical":
            past = np.sort(errors.past_errors(t) @ change, axis=0)
            count = _tail_share(z) * len(past)
            weights = np.clip(count - np.arange(len(past)), 0, 1) / count
            margins[:, t] = weights @ past[::-1], -weights @ past
        else:
            spread = z * np.sqrt((change * (errors.covariance(t) @ change)).sum(axis=0).clip(min=0))
            margins[:, t] = spread + errors.mean[t] @ change, spread - errors.mean[t] @ change
    return margins[0], margins[1]


def _tail_share(z: float) -> float:
    normal = NormalDist()
    if z < 1e-9:
        return 1.0
    return float(
        brentq(
            lambda s: normal.pdf(normal.inv_cdf(s)) - z * s,
            normal.cdf(-z) or 1e-300,
            1 - 1e-15,
            xtol=1e-15,
        )
    )


def _after_outages(context: AuditContext, flows: Array) -> tuple[Array, pd.Index]:
    """Each line's worst excess, by period; and the outage behind its worst of all."""
    lines = context.scenario.lines
    forward, backward = line_limits(context.scenario, emergency=True)
    outages = np.flatnonzero(contingencies(context.scenario))
    worst = np.full(flows.shape, -np.inf)
    cause = np.zeros(flows.shape, dtype=np.intp)
    for first in range(0, len(outages), _OUTAGES_AT_ONCE):
        lost = outages[first : first + _OUTAGES_AT_ONCE]
        itself = (np.arange(len(lost)), lost)
        ends = lines.iloc[lost]
        circuits = ends["circuits"].to_numpy(dtype=float)
        # Sending power from one end to the other, until one circuit carries just that, is as if
        # that circuit were not there.
        sent = _shift_factors(context, ends["from_bus"]) - _shift_factors(context, ends["to_bus"])
        for t, before in enumerate(flows):
            after = before + sent * (before[lost] / (circuits - sent[itself]))[:, None]
            excess = np.maximum(after - forward[t], -after - backward[t])
            excess[itself] = np.where(circuits > 1, excess[itself], -np.inf)
            cause[t] = np.where(
                excess.max(axis=0) > worst[t], lost[excess.argmax(axis=0)], cause[t]
            )
            worst[t] = np.maximum(worst[t], excess.max(axis=0))
    return worst, lines.index[cause[worst.argmax(axis=0), np.arange(len(lines))]]
