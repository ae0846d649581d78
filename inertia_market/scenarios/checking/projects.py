"""Checks on what may be built or closed, and on the days that stand for the year."""

import numpy as np

from inertia_market.scenarios.checking.checked_so_far import Draft
from inertia_market.scenarios.columns import agent_tables, copy_names
from inertia_market.scenarios.days import day_numbers, periods_a_day
from inertia_market.scenarios.settings import Settings
from inertia_market.tables.limits import MOST_COPIES, MOST_PROJECTS


def check_projects(draft: Draft, settings: Settings) -> None:
    sheet = draft.sheets["projects"]
    tables = list(agent_tables().values())
    if not (sheet.rows and draft.legible("projects", *tables)):
        return
    if len(sheet.rows) > MOST_PROJECTS:
        sheet.complain(
            f"it has {len(sheet.rows):,} projects, and the limit is {MOST_PROJECTS}. Let one "
            "project, with several copies, stand for units that are alike."
        )
        return
    _check_counts(draft)
    units = draft.records["projects"]["unit"]
    names = dict.fromkeys(draft.names(*tables))
    draft.check_known("projects", "unit", names, "generator, storage, demand or other unit")
    faults = {
        "a farm cannot be a project, since its error changes every other unit's limits. Remove "
        "the row, and sweep wind_share instead.": np.isin(units, draft.names("wind")),
        "the lost unit cannot be a project, since it sets the requirement. Remove the row.": (
            units == settings.frequency_limits.lost_unit
        ),
        "an earlier row has this unit. Remove one.": (
            draft.frame("projects").duplicated("unit").to_numpy()
        ),
    }
    for problem, wrong in faults.items():
        for _, row in sheet.rows_where(wrong, "unit"):
            sheet.complain(problem, row, "unit")
    if not draft.sound("projects"):
        return
    for row, unit, most in zip(sheet.rows, units, draft.records["projects"]["most"], strict=True):
        if taken := [name for name in copy_names(unit, int(most))[1:] if name in names]:
            problem = f"a copy would be called '{taken[0]}', as another unit is. Rename that unit."
            sheet.complain(problem, row, "unit")


def _check_counts(draft: Draft) -> None:
    sheet = draft.sheets["projects"]
    projects = draft.records["projects"]
    for column in ("in_service", "most"):
        for at, row in sheet.rows_where(projects[column] % 1 != 0, column):
            problem = f"{projects[column][at]:g} is no whole number of copies. Round it."
            sheet.complain(problem, row, column)
    both = "in_service and most"
    for at, row in sheet.rows_where(projects["in_service"] > projects["most"], both):
        sheet.complain(
            f"in_service ({projects['in_service'][at]:g}) is above most "
            f"({projects['most'][at]:g}). Lower the first or raise the second.",
            row,
            both,
        )
    if (copies := projects["most"].sum()) > MOST_COPIES:
        sheet.complain(
            f"the projects may have {copies:,.0f} copies in all, and the limit is "
            f"{MOST_COPIES:,}. Lower this, and make each copy larger.",
            sheet.rows[int(projects["most"].argmax())],
            "most",
        )


def check_day_weights(draft: Draft, settings: Settings) -> None:
    sheet = draft.sheets["day_weights"]
    if not (sheet.rows and draft.legible("day_weights", "load")):
        return
    periods = draft.series["load"].index
    if (length := periods_a_day(len(periods), settings.period_hours)) is None:
        sheet.complain(
            f"periods of {settings.period_hours:g} h do not make up days. Change period_hours, or "
            "remove this table."
        )
        return
    first_periods = periods[::length].tolist()
    days = draft.records["day_weights"]["day"].tolist()
    numbers = day_numbers(days, first_periods, settings.clock)
    for at, row in sheet.rows_where(np.array([number is None for number in numbers]), "day"):
        sheet.complain(
            f"there is no day '{days[at]}'. Give a number from 1 to {len(first_periods)}, or the "
            "date of a day's first period as load.csv spells it.",
            row,
            "day",
        )
    first_rows: dict[int | None, int] = {}
    pairs = zip(numbers, sheet.rows, strict=True)
    repeated = [first_rows.setdefault(day, row) != row and day is not None for day, row in pairs]
    for at, row in sheet.rows_where(np.array(repeated), "day"):
        sheet.complain(f"row {first_rows[numbers[at]]} has this day too. Remove one.", row, "day")
    if draft.sound("day_weights") and not draft.records["day_weights"]["weight"].any():
        sheet.complain("every weight is 0. Give some day a weight.", column="weight")
