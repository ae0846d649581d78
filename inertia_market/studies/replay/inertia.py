"""The inertia that each area and zone needs, and what it has when the farms' falls short."""

import numpy as np
import pandas as pd

from inertia_market.audit.context import AuditContext
from inertia_market.numeric import Array, Mask
from inertia_market.scenarios.inertia import forecast_inertia, inertia_floors, zone_floors
from inertia_market.scenarios.network import area_at, area_names
from inertia_market.studies.replay.schedule import TOLERANCE, Plan


class Inertia:
    """`needed` is for each of the `places`, and `for_nadir` for each area, in MW·s by period."""

    def __init__(self, plan: Plan) -> None:
        scenario = plan.stored.scenario
        agents = plan.agents
        self.plan = plan
        self.areas = area_names(scenario)
        zones = zone_floors(scenario)
        zone = scenario.buses["zone"].reindex(agents["bus"]).to_numpy()
        in_area = np.eye(len(self.areas))[area_at(scenario, agents["bus"])]
        within = np.hstack([in_area, zone[:, None] == zones.columns.to_numpy()]).astype(float)
        self.places = [*self.areas, *(f"zone {name}" for name in zones.columns)]
        for_slope, self.for_nadir = self._for_the_loss(in_area)
        floors = np.maximum(inertia_floors(scenario), for_slope)
        self.needed = np.hstack([floors, zones.to_numpy(float)])
        sold = np.nan_to_num(plan.exposure.awarded("inertia_mws", agents))
        self._sold = sold @ within
        self._firm = plan.non_wind_inertia @ within
        self._farms = within[agents["kind"] == "wind"] * plan.wind["p_max_mw"][:, None]
        self._offered = self._offered_parts() * plan.wind_gives_inertia

    def short(self, t: int, constants: Array) -> tuple[Mask, Mask]:
        """By day: where the requirement is not met, and where the nadir is too deep."""
        present = (self._firm[t] + (constants * self._offered[t]) @ self._farms) * (1 + TOLERANCE)
        return present < self.needed[t], present[:, : len(self.areas)] < self.for_nadir[t]

    def promised(self, needed: Array) -> Array:
        """The largest of the farms' risks. A market that bought too little promised nothing."""
        settings = self.plan.stored.scenario.settings
        risk = self.plan.wind["risk"].max(initial=0) or settings.risk
        if settings.market.inertia_shortfall_price is None:
            return np.full(needed.shape, risk)
        bought = self._sold[:, : needed.shape[1]] * (1 + TOLERANCE)
        return np.where(bought < needed, np.nan, risk)

    def _offered_parts(self) -> Array:
        """A farm that asks a price may sell only part of its firm inertia, and gives that part."""
        stored = self.plan.stored
        farms = self.plan.stored.scenario.wind
        z = AuditContext(stored.scenario, stored.options, stored.market_results).z(farms["risk"])
        doubt = farms["inertia_error_mean_s"] + z * farms["inertia_error_std_s"]
        firm = ((forecast_inertia(stored.scenario) - doubt) * farms["p_max_mw"]).to_numpy(float)
        sold = self.plan.exposure.awarded("inertia_mws", farms)
        priced = farms["inertia_cost"] > 0
        part = np.divide(sold, firm, np.zeros(sold.shape), where=firm > 0).clip(max=1)
        return np.where(priced.to_numpy(bool), part, 1.0)

    def _for_the_loss(self, in_area: Array) -> tuple[Array, Array]:
        """What the first slope and the nadir need, given the responses that were bought."""
        scenario = self.plan.stored.scenario
        agents = self.plan.agents
        exposure = self.plan.exposure
        responses = scenario.responses
        limits = scenario.settings.frequency_limits
        if responses.empty:
            return np.zeros((2, len(scenario.load), len(self.areas)))  # type: ignore[return-value]
        lost = exposure.awarded("energy_mw", agents) * (agents.index == limits.lost_unit)
        loss = np.maximum(lost @ in_area, limits.largest_loss_mw or 0.0)
        held = [np.nan_to_num(exposure.awarded(f"{n}_mw", agents)) for n in responses.index]
        lacking = _energy_lacking(loss, np.stack([h @ in_area for h in held], axis=-1), responses)
        half = limits.nominal_hz / 2
        return half * loss / limits.max_rocof_hz_per_s, half * lacking / limits.max_deviation_hz


def _energy_lacking(loss: Array, held: Array, responses: pd.DataFrame) -> Array:
    """The MW·s that inertia must give until the responses have made up the loss."""
    delay, ramp = (responses[column].to_numpy(float) for column in ("delay_s", "ramp_s"))
    times = np.unique([0, *delay, *(delay + ramp)])
    unmet = loss[..., None] - held @ ((times[:, None] - delay) / ramp).clip(0, 1).T
    # Between those times it falls in a straight line, of which the part above zero counts.
    first, last = unmet[..., :-1].clip(min=0), unmet[..., 1:]
    part = np.divide(first, first - last, np.ones(first.shape), where=last < 0)
    return np.asarray((np.diff(times) * part * (first + last.clip(min=0)) / 2).sum(axis=-1))
