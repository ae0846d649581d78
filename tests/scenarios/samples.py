"""A scenario with every table, and ways to compare and edit saved ones."""

import pandas as pd
import xlsxwriter
from pandas.testing import assert_frame_equal

from inertia_market import Scenario
from inertia_market.scenarios.columns import TABLES
from tests.markets import BATTERY, FARM, A, B, line

HOURS = ["2025-03-04 22:00", "2025-03-04 23:00", "2025-03-05 00:00"]


def every_table():
    def hourly(**columns):
        return pd.DataFrame(columns, HOURS)

    def past(**columns):
        return pd.DataFrame(columns, [f"2024-06-{day} 12:00" for day in (11, 12, 13, 14)])

    turbines = {"turbine_mw": 2.5, "rotor_mass_kg": 40000, "rotor_radius_m": 45.5}
    units = [
        A | {"bus": "Süd", "p_max_mw": 2400.5, "must_run": True, "inertia_s": 4.5},
        B | {"bus": "Nord", "linear_cost": 0, "sells_reserve": False, "initial_on_h": -3},
    ]
    return Scenario(
        generators=pd.DataFrame(units),
        storage=pd.DataFrame([BATTERY | {"bus": "Süd", "efficiency": 0.9}]),
        wind=pd.DataFrame(
            [FARM | {"bus": "Süd"}, FARM | {"name": "Île", "bus": "Nord"} | turbines]
        ),
        lines=pd.DataFrame([line("Nord", "Süd", 1250) | {"phase_shift_deg": -1.5}]),
        cost_curves=pd.DataFrame(
            {"generator": "B", "output_mw": [0, 50, 100], "cost_per_h": [0, 1500.5, 4000]}
        ),
        startup_costs=pd.DataFrame({"generator": "B", "offline_h": [1, 4], "cost": [900, 1250]}),
        load=hourly(Nord=[50, 60.25, -5], Süd=[950, 1200, 1234]),
        generator_min=hourly(A=[0, 10.5, 0]),
        generator_max=hourly(A=[2400, 2000.5, 1800]),
        spinning_reserve=hourly(requirement_mw=[0, 0, 0]),
        wind_power=hourly(W=[10.5, 20, 30], Île=[5, 6.125, 7]),
        wind_inertia=hourly(W=[3, 3.5, 4]),
        wind_rotor_speed=hourly(Île=[1.2, 1.5, 1.4]),
        wind_error_mean=hourly(W=[-0.5, 0, 0.5]),
        wind_error_std=hourly(W=[1, 2, 2.5]),
        wind_errors=past(W=[-1.5, 2, 0.5, -1], Île=[1, -2.25, 0, 1]),
        wind_past_forecasts=past(W=[10, 20, 30.5, 40], Île=[5, 6, 7, 8]),
        wind_correlation=pd.DataFrame({"W": [1, -0.25], "Île": [-0.25, 1]}, ["W", "Île"]),
        settings={
            "name": "Küste",
            "risk": 0.1,
            "frequency": {"min_inertia_s": 1.5, "nominal_hz": 60},
            "uncertainty": {"distribution": "student-t"},
            "run": {"case": 5, "time_limit": 1200},
        },
    )


def assert_same(found, expected):
    assert found.settings == expected.settings
    for table in TABLES:
        assert_frame_equal(getattr(found, table), getattr(expected, table), check_exact=True)


def write_workbook(path, sheets, **options):
    """As another program would. A cell may be a function, given the sheet, row and column."""
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy hh:mm"} | options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    cell(sheet, row, column) if callable(cell) else sheet.write(row, column, cell)
    return path
