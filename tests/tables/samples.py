"""A scenario with the tables that `every_table` lacks."""

import pandas as pd

from tests.markets import line
from tests.scenarios.samples import HOURS, every_table


def more_tables():
    def hourly(**columns):
        return pd.DataFrame(columns, HOURS)

    def rows(header, *values):
        return pd.DataFrame(values, columns=header.split())

    start = every_table().with_unit("A", owner="Müller AG")
    secured = start.with_settings(frequency={"largest_loss_mw": 120.5})
    return secured.with_tables(
        lines=pd.DataFrame([line("Nord", "Süd", 1250), line("Süd", "Ost", 80.5)]),
        links=rows(
            "name from_bus to_bus max_mw min_mw efficiency cost reverse_cost",
            ["Câble", "Nord", "Ost", 1400, None, 0.97, None, None],
            ["K2", "Süd", "Nord", 50.5, -20, None, 2.5, -1.5],
        ),
        buses=rows(
            "name zone x y",
            ["Nord", "Küste", 9.99, 53.55],
            ["Süd", "Land", -11.5, 48.1],
            ["Ost", None, None, None],
        ),
        responses=rows("name ramp_s delay_s", ["fast", 0.5, 0.25], ["slow", 10, None]),
        response_offers=rows(
            "agent response max_mw cost", ["B", "slow", 1200, 1.5], ["S", "fast", 12.5, None]
        ),
        demand=rows(
            "name bus max_mw value slope energy_mwh",
            ["Hütte", "Süd", 1100, 70.5, 0.25, None],
            ["Cars", "Ost", 50, 0, None, 60.5],
        ),
        contracts=rows(
            "owner bus mw strike", ["Müller AG", "Süd", 1000, 42.5], ["B", "Nord", -10.5, 40]
        ),
        demand_max=hourly(Hütte=[1100, 900.5, 0]),
        wind_actual=hourly(W=[9.5, 22, 0], Île=[5, 6.5, 7]),
        inertia_requirement=hourly(system=[1500, 2500.5, 0], Küste=[0, 100, 250.5]),
        line_limit=hourly(LNordSüd=[1250, 1000.5, 900]),
        link_min=hourly(K2=[-20, 0, 10.5]),
        link_max=hourly(Câble=[1400, 0, 700.5]),
        generator_cost=hourly(A=[10.5, -2, 1200]),
        generator_inertia=hourly(A=[9000, 1200.5, 0]),
        storage_inflow=hourly(S=[0, 1.5, 12]),
        storage_held=hourly(S=[0.5, 0, 0]),
        projects=rows(
            "unit annual_cost in_service most", ["B", 1200.5, 1, 3], ["S", 90, None, None]
        ),
        day_weights=rows("day weight", [1, 2.5]),
    )
