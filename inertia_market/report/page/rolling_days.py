"""The days of a rolled run: their figures, and which of them are notable."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from inertia_market.currency import in_currency
from inertia_market.report.figures.clock import Clock
from inertia_market.report.figures.groups import products_in
from inertia_market.report.figures.price_lines import price_table
from inertia_market.report.figures.quantities import (
    LEAST_AMOUNT,
    inertia_held,
    sold_by_agent,
)
from inertia_market.report.page.blocks import Table
from inertia_market.report.page.tables import price_decimals
from inertia_market.report.terminal.style import decimals_for, fixed, gap_text
from inertia_market.report.verdicts import SENSE_NAMES
from inertia_market.studies.rolling.day import DaySummary
from inertia_market.studies.rolling.stitching import RollingRun
from inertia_market.wording import dollars, quantity


class RolledDays:
    """`table` has a row for each day, by its number."""

    def __init__(self, run: RollingRun) -> None:
        self.run = run
        self.entries = {entry["day"]: entry for entry in run.summary["days"]}
        self.clock = Clock.of(run.scenario)
        self.products = products_in([run])
        self.prices = price_table(run)
        self.held = inertia_held(run)
        self.output = sold_by_agent(run, "energy_mw")
        labels = run.scenario.load.index
        self.edges = np.r_[labels.get_indexer(run.days["first_period"]), len(labels)]
        self.of_period = np.repeat(list(self.entries), np.diff(self.edges))
        self.table = self._figures()
        # A day need not start at midnight, so it goes by the date of its middle.
        middles = (self.edges[:-1] + self.edges[1:] - 1) // 2
        times = self.clock.times
        self.dates = (
            {} if times is None else dict(zip(self.entries, times[middles].date, strict=True))
        )

    def _figures(self) -> pd.DataFrame:
        run = self.run
        load = run.scenario.load.sum(axis=1).to_numpy()
        energy = self.prices["energy"].to_numpy()
        shed = self.output.loc[:, run.agents["kind"] == "load"].sum(axis=1).to_numpy()
        columns = {
            "load": load,
            "paid": load * energy,
            "energy_price": energy,
            "inertia_price": self.prices["inertia"].to_numpy(),
            "inertia": self.held.to_numpy(),
            "shed_mwh": shed * run.scenario.settings.period_hours,
        }
        by_day = pd.DataFrame(columns).groupby(self.of_period)
        sums = by_day.sum()
        means = by_day.mean()
        weighted = sums["paid"] / sums["load"].where(sums["load"] > 0)
        return means[["inertia_price"]].assign(
            energy_price=weighted.fillna(means["energy_price"]),
            least_inertia=by_day["inertia"].min(),
            shed_mwh=sums["shed_mwh"],
        )

    def name(self, day: int) -> str:
        """'Day 12, 2021-01-12'."""
        return f"Day {day}" + (f", {self.dates[day]}" if self.dates else "")

    def notable(self) -> Iterator[tuple[str, int, str]]:
        """What sets a day apart, the day, and by how much."""
        table = self.table
        energy, inertia = (self.products[name].price_unit for name in ("energy", "inertia"))
        extremes = [
            ("Dearest", "energy_price", 1, f"{energy} on average"),
            ("Cheapest", "energy_price", -1, f"{energy} on average"),
            ("Least inertia", "least_inertia", -1, "MW·s"),
            ("Dearest inertia", "inertia_price", 1, f"{inertia} on average"),
            ("Most load shed", "shed_mwh", 1, "MWh"),
        ]
        for words, column, sign, unit in extremes:
            if (table[column].abs() > LEAST_AMOUNT).any():
                day = int((sign * table[column]).idxmax())
                yield words, day, f"{quantity(round(table.loc[day, column], 6))} {unit}"
        for sense, name in SENSE_NAMES.items():
            if regrets := failing_regrets(self.run, sense):
                day = max(regrets, key=regrets.__getitem__)
                regret = f"a regret of {dollars(regrets[day])}"
                yield f"Worst failure under {name.lower()}", day, regret
        cut_short = [day for day, entry in self.entries.items() if entry["status"] == "time_limit"]
        if cut_short:
            yield "Stopped by the time limit", cut_short[0], f"the first of {len(cut_short)}"

    def by_day(self) -> Table:
        table = self.table
        money = self.run.days[["cost", "load_payment", "make_whole"]]
        cents = decimals_for(money.to_numpy().ravel())
        columns = {
            f"Energy, {self.products['energy'].price_unit}": (table["energy_price"], 2),
            in_currency("Cost, $"): (money["cost"], cents),
            in_currency("Load pays, $"): (money["load_payment"], cents),
            in_currency("Make-whole, $"): (money["make_whole"], cents),
        }
        if (inertia := self.products["inertia"]).is_bought:
            price = table["inertia_price"]
            columns[f"Inertia, {inertia.price_unit}"] = price, price_decimals(price)
        if self.held.any():
            columns["Least inertia, MW·s"] = table["least_inertia"], 0
        rows = [
            [
                self.name(day),
                *(fixed(values[day], decimals) for values, decimals in columns.values()),
                "unknown" if entry["gap"] is None else gap_text(entry["gap"]),
                *(outcome_in(entry, sense) for sense in SENSE_NAMES),
            ]
            for day, entry in self.entries.items()
        ]
        headers = ["Day", *columns, "Gap", *SENSE_NAMES.values()]
        return Table("Every day's figures", headers, rows, folded=True)


def failing_regrets(run: RollingRun, sense: str) -> dict[int, float]:
    """The largest regret of each day whose window is not an equilibrium in this sense."""
    verdicts = {entry["day"]: entry["equilibrium"].get(sense) for entry in run.summary["days"]}
    return {day: each["max_regret"] for day, each in verdicts.items() if each and not each["holds"]}


def outcome_in(entry: DaySummary, sense: str) -> str:
    verdict = entry["equilibrium"].get(sense)
    return "untested" if verdict is None else "holds" if verdict["holds"] else "fails"


def fails_every_sense(entry: DaySummary) -> bool:
    outcomes = {outcome_in(entry, sense) for sense in SENSE_NAMES}
    return "fails" in outcomes and "holds" not in outcomes
