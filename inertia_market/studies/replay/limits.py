"""How often each limit is exceeded when every resource follows its share, whatever that takes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from inertia_market.audit.chances import Chances
from inertia_market.numeric import Array, Mask
from inertia_market.studies.replay.inertia import Inertia
from inertia_market.studies.replay.schedule import Plan
from inertia_market.studies.replay.summary import WorstLimit
from inertia_market.tables.files import json_rows

KINDS = {
    "generator_max": "generator_max",
    "generator_min": "generator_min",
    "storage_discharge": "storage_power",
    "storage_charge": "storage_power",
    "inertia": "inertia",
    "line": "line",
    "storage_empty": "storage_energy",
    "storage_full": "storage_energy",
    "ramp_up": "ramp",
    "ramp_down": "ramp",
    "nadir": "nadir",
    "wind_max": "wind_power",
    "wind_min": "wind_power",
}
KIND_WORDS = {
    "generator_max": "Generator maximum",
    "generator_min": "Generator minimum",
    "storage_power": "Storage power",
    "inertia": "Inertia",
    "line": "Line flow",
    "storage_energy": "Storage level",
    "ramp": "Ramp",
    "nadir": "Nadir",
    "wind_power": "Wind farm's range",
}
# Every summary lists these. It lists the rest only where the market has such a limit.
USUAL_KINDS = [kind for kind in KIND_WORDS if kind != "wind_power"]
_CONFIDENCE = 0.95
# A limit is at or near its margin if its chance, at worst, is this part of the risk or more.
_NEAR = 0.5
# Counted apart from "line", since each direction has a promise of its own.
_BACKWARD = "line_backward"


class Violations:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        exposure = plan.exposure
        periods = len(plan.stored.scenario.load)
        units = exposure.generators
        stores = exposure.stores
        lines = exposure.lines
        self.inertia = inertia = Inertia(plan)
        risk = plan.stored.scenario.settings.risk
        ramps = (units.names[units.ramped], units.risk[units.ramped] * _if(units.promised))
        secured = inertia.areas if len(plan.stored.scenario.responses) else []
        # By limit: whose it is, and the risk that the market promises.
        self.subjects: dict[str, tuple[Sequence[str], Array | float]] = {
            "generator_max": (units.names, units.risk),
            "generator_min": (units.names, units.risk),
            "storage_discharge": (stores.names, stores.risks[0]),
            "storage_charge": (stores.names, stores.risks[1]),
            "inertia": (inertia.places, inertia.promised(inertia.needed)),
            "line": (lines.names, risk * _if(lines.promised)),
            _BACKWARD: (lines.names, risk * _if(lines.promised)),
            "storage_empty": (stores.names, stores.risks[0] * _if(stores.promised)),
            "storage_full": (stores.names, stores.risks[1] * _if(stores.promised)),
            "ramp_up": ramps,
            "ramp_down": ramps,
            "nadir": (secured, inertia.promised(inertia.for_nadir)),
            "wind_max": (exposure.farms.names, exposure.farms.risk),
            "wind_min": (exposure.farms.names, exposure.farms.risk),
        }
        self.counts = {
            k: np.zeros((periods, len(names))) for k, (names, _) in self.subjects.items()
        }
        # Each day's storage levels and generator outputs at the end of the latest period.
        self.level = stores.before[0]
        self._output = units.initial

    def count(self, t: int, errors: Array, constants: Array | None) -> Mask:
        """Returns the days with a line overloaded. `constants` are the farms' inertia, if known."""
        exposure = self.plan.exposure
        counts = self.counts
        total = errors @ exposure.farm_areas
        for units, above, below in (
            (exposure.generators, "generator_max", "generator_min"),
            (exposure.stores, "storage_discharge", "storage_charge"),
            (exposure.farms, "wind_max", "wind_min"),
        ):
            output = units.output[t]
            share = units.share[t]
            rooms = np.array([units.most[t] - output, output - units.least[t]]) + units.slack
            for number, ordered in enumerate(np.sort(total.T)):
                in_area = units.area == number
                counts[above][t, in_area] += _times_above(
                    ordered, share[in_area], rooms[0, in_area]
                )
                counts[below][t, in_area] += _times_above(
                    ordered, -share[in_area], rooms[1, in_area]
                )
        if constants is not None:
            short, deep = self.inertia.short(t, constants)
            counts["inertia"][t] += short.sum(axis=0)
            counts["nadir"][t] += deep.sum(axis=0)[: counts["nadir"].shape[1]]
        self._count_levels(t, total)
        self._count_ramps(t, total)
        return self._count_lines(t, errors)

    def _count_levels(self, t: int, total: Array) -> None:
        stores = self.plan.exposure.stores
        before = self.level if t else stores.before[0]
        self.level = stores.followed(t, before, total[:, stores.area])
        self.counts["storage_empty"][t] += (self.level < stores.lowest - stores.slack).sum(axis=0)
        self.counts["storage_full"][t] += (self.level > stores.highest + stores.slack).sum(axis=0)

    def _count_ramps(self, t: int, total: Array) -> None:
        units = self.plan.exposure.generators
        ramped = units.ramped
        slack = units.slack[units.ramped]
        output = units.output[t, ramped] + units.share[t, ramped] * total[:, units.area[ramped]]
        change = output - (self._output if t else units.initial[ramped])
        self._output = output
        self.counts["ramp_up"][t] += (change > units.rise[t, ramped] + slack).sum(axis=0)
        self.counts["ramp_down"][t] += (-change > units.fall[t, ramped] + slack).sum(axis=0)

    def _count_lines(self, t: int, errors: Array) -> Mask:
        lines = self.plan.exposure.lines
        shift = lines.per_error(t)
        forward, backward = (room[t] for room in lines.rooms)
        near = np.abs(errors).max(axis=0) @ np.abs(shift) > np.minimum(forward, backward)
        moved = errors @ shift[:, near]
        above, below = moved > forward[near], -moved > backward[near]
        self.counts["line"][t, near] += above.sum(axis=0)
        self.counts[_BACKWARD][t, near] += below.sum(axis=0)
        return np.asarray((above | below).any(axis=1))

    def table(self, draws: int) -> pd.DataFrame:
        """A row for each limit, subject and period, with Clopper and Pearson's interval."""
        worse = np.maximum(self.counts["line"], self.counts[_BACKWARD])
        table = self._rows({limit: self.counts[limit] for limit in KINDS} | {"line": worse})
        counts = table["rate"].to_numpy()
        tail = (1 - _CONFIDENCE) / 2
        # With so many limits, some would fail a 95% test by chance. This one allows for that.
        stricter = _lowest_rate(counts, draws, tail / max(table["promised"].count(), 1))
        return table.assign(
            rate=counts / draws,
            low=_lowest_rate(counts, draws, tail),
            high=1 - _lowest_rate(draws - counts, draws, tail),
            broken=stricter > table["promised"],
        )

    def pooled(self) -> dict[str, WorstLimit | None]:
        """For one path of wind: each kind's rate over its limits that were near their margins."""
        exposure = self.plan.exposure
        chances = Chances(exposure.scenario, exposure.market_results, exposure.days)
        units = exposure.generators
        stores = exposure.stores
        pairs = {
            ("generator_max", "generator_min"): chances.powers(units) / units.risk,
            ("storage_discharge", "storage_charge"): chances.powers(stores)
            / np.array(stores.risks)[:, None],
            ("line", _BACKWARD): chances.lines / exposure.scenario.settings.risk,
            ("storage_empty", "storage_full"): chances.levels[1] / np.array(stores.risks)[:, None],
            ("ramp_up", "ramp_down"): (chances.ramps(-1) / units.risk)[..., units.ramped],
            ("wind_max", "wind_min"): chances.powers(exposure.farms) / exposure.farms.risk,
        }
        parts = {
            k: part for limits, two in pairs.items() for k, part in zip(limits, two, strict=True)
        }
        rows = self._rows({limit: self.counts[limit] for limit in parts})
        rows["near"] = self._rows(parts)["rate"] >= _NEAR
        found = {
            kind: _pool(of_kind, rows["kind"].nunique()) for kind, of_kind in rows.groupby("kind")
        }
        return {kind: found.get(kind) for kind in (*USUAL_KINDS, *found)}

    def _rows(self, values: dict[str, Array]) -> pd.DataFrame:
        periods = self.plan.stored.scenario.load.index
        parts = []
        for limit, rates in values.items():
            names, risks = self.subjects[limit]
            name = limit.replace(_BACKWARD, "line")
            if len(names):
                columns = {
                    "kind": KINDS[name],
                    "limit": name,
                    "subject": np.tile(names, len(periods)),
                    "period": periods.repeat(len(names)),
                    "rate": rates.ravel(),
                    "promised": np.broadcast_to(risks, rates.shape).ravel(),
                }
                parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True)


def worst_limits(violations: pd.DataFrame) -> dict[str, WorstLimit | None]:
    """The highest rate of each kind, and whether any limit of that kind breaks its own promise."""
    found: dict[str, WorstLimit | None] = dict.fromkeys(USUAL_KINDS)
    for kind, rows in violations.groupby("kind"):
        (worst,) = json_rows(rows.drop(columns="kind").nlargest(1, "rate"))
        found[kind] = {
            "limit": worst["limit"],
            "subject": worst["subject"],
            "period": worst["period"],
            "rate": worst["rate"],
            "promised": worst["promised"],
            "low": worst["low"],
            "high": worst["high"],
            "broken": bool(rows["broken"].any()),
        }
    return found


def _pool(rows: pd.DataFrame, kinds: int) -> WorstLimit:
    """One error drives all of a period's limits, so the interval counts periods, not limits."""
    near = rows[rows["near"]]
    rate = float(near["rate"].mean()) if len(near) else 0.0
    periods = near["period"].nunique()
    times = rows.groupby("subject")["rate"].transform("sum") * rows["rate"]
    (worst,) = json_rows(rows.loc[[times.idxmax()], ["limit", "subject", "period"]])
    count = np.array(rate * periods)
    tail = (1 - _CONFIDENCE) / 2
    promised = (near if len(near) else rows)["promised"].mean()
    return {
        "limit": worst["limit"],
        "subject": worst["subject"],
        "period": worst["period"],
        "promised": None if pd.isna(promised) else round(float(promised), 12),
        "rate": rate,
        "low": float(_lowest_rate(count, periods, tail)),
        "high": float(1 - _lowest_rate(periods - count, periods, tail)),
        "broken": bool(_lowest_rate(count, periods, tail / kinds) > promised),
        "pooled": len(near),
        "exceeded": int(near["rate"].sum()),
        "exceeded_elsewhere": int(rows["rate"].sum() - near["rate"].sum()),
    }


def _if(promised: bool) -> float:
    return 1.0 if promised else np.nan


def _lowest_rate(counts: Array, draws: int, tail: float) -> Array:
    some = np.where(counts > 0, counts, 1)
    return np.where(counts > 0, betaincinv(some, draws - counts + 1, tail), 0.0)


def _times_above(ordered: Array, share: Array, room: Array) -> Array:
    """For each unit, how many of the sorted errors have share × error > room."""
    edge = np.divide(room, share, np.zeros_like(room), where=share != 0)
    rising = len(ordered) - np.searchsorted(ordered, edge, side="right")
    falling = np.searchsorted(ordered, edge, side="left")
    return np.select([share > 0, share < 0], [rising, falling], len(ordered) * (room < 0))
