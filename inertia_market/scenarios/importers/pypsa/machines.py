"""Which of PyPSA's generators are machines. It also models wind, imports and lost load so."""

import re
from collections.abc import Sequence

import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.importers.additions import is_machine
from inertia_market.scenarios.importers.draft import Draft
from inertia_market.scenarios.importers.pypsa.assets import MOST_NAMES, is_stand_in
from inertia_market.wording import listing, suggestion

_MACHINE_WORDS = {
    *("gas", "ocgt", "ccgt", "cc", "ct", "gt", "ngcc", "igcc", "lng", "chp", "steam", "thermal"),
    *("coal", "hardcoal", "lignite", "peat", "oil", "diesel", "nuclear", "uranium", "geothermal"),
    *("biomass", "biogas", "bioenergy", "waste", "hydro", "hydropower", "ror", "river", "phs"),
    "reservoir",
}
# These may stand beside a machine's word. With any other, as in "gas import", it is not known.
_QUALIFIERS = {
    *("hard", "brown", "black", "natural", "fossil", "solid", "heavy", "light", "fuel", "ccs"),
    *("run", "of", "pumped", "storage", "water", "open", "combined", "cycle", "fired", "new"),
    *("power", "plant", "turbine", "engine", "generator", "unit", "peaker", "existing"),
}
_LOST_LOAD = re.compile(r"unserved|unmet|not served|voll|\bshed", re.IGNORECASE)
_NO_PLANT = re.compile(r"slack|dummy|backstop|import|export|market|supply|curtail", re.IGNORECASE)
_AC_BUS = re.compile(r"ac|elec(tric(ity|al)?)?|power", re.IGNORECASE)
_CURE = "Name any that are machines, or their carriers, with --machine (machines in Python)."


def on_ac_bus(buses: pd.Series, bus_carriers: pd.Series) -> pd.Series:
    return buses.map(bus_carriers).map(_AC_BUS.fullmatch).astype(bool)


def sort_machines(draft: Draft, bus_carriers: pd.Series, named: Sequence[str]) -> pd.DataFrame:
    """By generator: whether it is a `machine`, `guessed` to be one, or `unknown`.

    It also settles which of them sell reserve. `named` are carriers or generators.
    """
    units = draft.tables["generators"]
    carriers = units["technology"]
    names = units["name"]
    for word in sorted(set(named) - {*carriers, *names}):
        raise InputError(
            f"--machine (machines in Python): no generator has the carrier or the name '{word}'. "
            + suggestion(word, filter(None, [*carriers.unique(), *names]))
        )
    blank = carriers == ""
    labels = carriers.mask(blank, names).str.replace("_", " ")
    words = labels.map(lambda label: set(re.findall(r"[^\W\d_]+", label.casefold())))
    dispatchable = is_machine(labels) & ~labels.str.contains(_LOST_LOAD)
    plausible = dispatchable & ~labels.str.contains(_NO_PLANT)
    known = plausible & words.map(lambda found: bool(found & _MACHINE_WORDS))
    known &= blank | words.map(lambda found: found <= _MACHINE_WORDS | _QUALIFIERS)
    able = on_ac_bus(units["bus"], bus_carriers) & units["sells_reserve"] & (units["p_max_mw"] > 0)
    able &= ~is_stand_in(draft, units["p_max_mw"])
    machine = (able & (known | carriers.isin(named))) | names.isin(named)
    available = draft.tables["generator_max"]
    follows_weather = units["must_run"] & names.isin(available.columns[available.nunique() > 1])
    firm = dispatchable & ~follows_weather
    units["sells_reserve"] &= machine | firm
    # A network that labels none of its plants would otherwise have no machine at all.
    guessed = able & plausible & firm & blank & (not machine.any())
    machine |= guessed
    unknown = able & plausible & ~machine
    return pd.DataFrame({"machine": machine, "guessed": guessed, "unknown": unknown})


def report_machines(draft: Draft, sorts: pd.DataFrame) -> None:
    units = draft.tables["generators"]

    def described(chosen: pd.Series) -> str:
        groups = units.loc[chosen, "name"].groupby(units["technology"], sort=False)
        return "; ".join(
            listing((f"'{name}'" for name in names), 3 if carrier else MOST_NAMES)
            + (f" (carrier '{carrier}')" if carrier else " (no carrier)")
            for carrier, names in groups
        )

    rest = ~sorts["machine"] & ~sorts["unknown"]
    for remarks, chosen, opening, cure in (
        (draft.warnings, sorts["guessed"], "Taken for machines, for want of a label", _CURE),
        (draft.warnings, sorts["unknown"], "Not known to be machines, so not taken for any", _CURE),
        (draft.notes, rest, "Not machines of a finite size on an AC bus", ""),
    ):
        if chosen.any():
            remarks.append(f"{opening}: {described(chosen)}. {cure}".strip())


def check_some_machine(draft: Draft, sorts: pd.DataFrame) -> None:
    if not sorts["machine"].any():
        carriers = filter(None, draft.tables["generators"]["technology"].unique())
        found = listing((f"'{carrier}'" for carrier in carriers), MOST_NAMES) or "blank"
        raise InputError(
            f"{draft.source}: no generator is known to be a machine on an AC bus, so none has "
            f"inertia. Their carriers are {found}. {_CURE} Or leave out --inertia."
        )
