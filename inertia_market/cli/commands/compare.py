"""The compare command."""

from collections.abc import Callable
from inspect import signature
from typing import Annotated

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.options import option
from inertia_market.cli.output import present, progress_display
from inertia_market.wording import listing


@run_flags("tolerance")
def compare(
    scenario: options.Scenario,
    run: Run,
    by: Annotated[
        str, option("WHAT", "case (default), for the paper's six; pricing; security; or payments.")
    ] = "case",
    case: options.Cases = None,
    persistence: Annotated[
        float | None, option("R", "With --by security: correlation of errors an hour apart.")
    ] = None,
    tariff: Annotated[
        list[float] | None,
        option("RATE", "With --by payments: a tariff for inertia. May be repeated."),
    ] = None,
    json: options.Json = False,
) -> None:
    """Set the six cases, or the rules of pricing, security or payment, side by side."""
    from inertia_market.report.terminal.compare import compare_view
    from inertia_market.studies import comparison as studies
    from inertia_market.studies.strategic.payments import compare_payments

    ways: dict[str, Callable[..., studies.Comparison]] = {
        "case": studies.compare,
        "pricing": studies.compare_pricing,
        "security": studies.compare_security,
        "payments": compare_payments,
    }
    if (way := options.name(by)) not in ways:
        raise api.InputError(f"--by: '{by}' is not allowed. Use one of: {listing(ways)}.")
    if way == "case":
        run["cases"] = case
    elif case and len(case) > 1:
        raise api.InputError(f"--by {way} takes one case. Drop the extra --case.")
    elif case:
        run["case"] = case[0]
    run |= {k: v for k, v in (("persistence", persistence), ("tariffs", tariff)) if v is not None}
    taken = signature(ways[way]).parameters
    if idle := [f"--{name.replace('tariffs', 'tariff')}" for name in run if name not in taken]:
        raise api.InputError(f"--by {way} cannot take {listing(idle)}. Drop that, or change --by.")
    with progress_display() as progress:
        comparison = ways[way](scenario, **run, progress=progress)
    present(comparison.summary, compare_view(comparison), json)


COMMANDS = (compare,)
