"""Commands in which offers need not be true."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import inertia_market as api
from inertia_market.cli import options
from inertia_market.cli.flags import Run, run_flags
from inertia_market.cli.options import option
from inertia_market.cli.output import progress_display, save_and_present
from inertia_market.errors import InputError

Agents = Annotated[list[str] | None, option("NAME", "A unit or an owner. May be repeated.")]
Payments = Annotated[
    str, option("RULE", "prices (default), make-whole, pay-as-bid, two-settlement or vcg.")
]
EnergyPenalty = Annotated[float, option("RATE", "$ for each MWh sold but not delivered.")]
InertiaPenalty = Annotated[float, option("RATE", "$ for each MW·s sold for an hour but not there.")]
Periods = Annotated[
    list[str] | None, option("LABEL", "Offer falsely only in this period. May be repeated.")
]


def _adders(texts: list[str] | None) -> list[tuple[str, float]]:
    pairs = []
    for text in texts or []:
        product, _, amount = text.rpartition("=")
        try:
            pairs.append((product.strip() or "energy", float(amount)))
        except ValueError:
            raise InputError(
                f"--add: '{text}' is not a product and an amount. Write it as inertia=0.05."
            ) from None
    return pairs


@run_flags()
def deviate(
    scenario: options.Scenario,
    agent: Agents = None,
    markup: Annotated[float, option("FRACTION", "0.2 offers every cost × 1.2.")] = 0,
    withhold: Annotated[float, option("FRACTION", "0.2 offers 80% of the capacity.")] = 0,
    inertia: Annotated[float, option("FRACTION", "0.5 claims half as much again; -1, none.")] = 0,
    forecast: Annotated[float, option("FRACTION", "0.2 claims a forecast × 1.2.")] = 0,
    error: Annotated[float, option("FRACTION", "-0.5 claims half the error's deviation.")] = 0,
    self_commit: Annotated[bool, typer.Option("--self-commit", help="Insist on running.")] = False,
    add: Annotated[
        list[str] | None,
        option("PRODUCT=AMOUNT", "inertia=0.05 asks that many $/h more for each MW·s."),
    ] = None,
    period: Periods = None,
    payments: Payments = "prices",
    energy_penalty: EnergyPenalty = 0,
    inertia_penalty: InertiaPenalty = 0,
    actual: Annotated[Path | None, option("CSV", "For two-settlement: the wind that blew.")] = None,
    days: Annotated[int | None, option("N", "For two-settlement: days of wind to draw.")] = None,
    seed: Annotated[int | None, option("N", "The same seed draws the same days.")] = None,
    *,
    run: Run,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """See what a false offer gains, and what it harms."""
    from inertia_market.report.terminal.strategy import deviation_view
    from inertia_market.studies.strategic.deviation import DEVIATION_FOLDER

    if out is not None:
        DEVIATION_FOLDER.check_target(out, overwrite)
    adders = _adders(add)
    if len(dict(adders)) < len(adders):
        raise InputError("--add: a product is named twice. Give each one amount.")
    misstatement = api.Misstatement(
        markup=markup,
        withhold=withhold,
        inertia=inertia,
        forecast=forecast,
        error=error,
        self_commit=self_commit,
        add=dict(adders),
        periods=period or (),
    )
    with progress_display() as progress:
        found = api.deviate(
            scenario,
            agent or [],
            misstatement,
            **options.names(payments=payments),
            energy_penalty=energy_penalty,
            inertia_penalty=inertia_penalty,
            actual=actual,
            days=days,
            seed=seed,
            **run,
            progress=progress,
        )
    save_and_present(found, deviation_view(found), out, overwrite, json)


@run_flags("commitment")
def market_power(
    scenario: options.Scenario,
    agent: Agents = None,
    max_markup: Annotated[float, option("FRACTION", "The largest markup to try (default 1).")] = 1,
    false_claims: Annotated[
        bool, typer.Option("--false-claims", help="Also overstate inertia and misstate wind.")
    ] = False,
    product: Annotated[str | None, option("NAME", "Misstate only this, such as inertia.")] = None,
    max_add: Annotated[
        float | None, option("AMOUNT", "The most to add to that product's cost.")
    ] = None,
    period: Periods = None,
    payments: Payments = "prices",
    energy_penalty: EnergyPenalty = 0,
    inertia_penalty: InertiaPenalty = 0,
    *,
    run: Run,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Rank firms by their best deviation, and name the pivotal.

    It clears the market about 20 to 60 times for each firm.
    """
    from inertia_market.report.terminal.strategy import power_view
    from inertia_market.studies.strategic.power import POWER_FOLDER

    if out is not None:
        POWER_FOLDER.check_target(out, overwrite)
    with progress_display() as progress:
        found = api.market_power(
            scenario,
            agents=agent,
            max_markup=max_markup,
            false_claims=false_claims,
            product=product,
            max_add=max_add,
            periods=period or (),
            **options.names(payments=payments),
            energy_penalty=energy_penalty,
            inertia_penalty=inertia_penalty,
            **run,
            progress=progress,
        )
    save_and_present(found, power_view(found), out, overwrite, json)


@run_flags("commitment", "tolerance")
def vcg(
    scenario: options.Scenario,
    *,
    run: Run,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Show what it would cost to make truthful offers pay best."""
    from inertia_market.report.terminal.strategy import vcg_view
    from inertia_market.studies.strategic.vcg import VCG_FOLDER

    if out is not None:
        VCG_FOLDER.check_target(out, overwrite)
    with progress_display() as progress:
        found = api.vcg_payments(
            scenario,
            **run,
            progress=progress,
        )
    save_and_present(found, vcg_view(found), out, overwrite, json)


@run_flags("commitment")
def learn(
    scenario: options.Scenario,
    agent: Agents = None,
    method: Annotated[
        str, option("NAME", "q-learning (default), roth-erev or best-response.")
    ] = "q-learning",
    markup: Annotated[
        list[float] | None, option("FRACTION", "One for the menu; repeat it (default 0.1 to 1).")
    ] = None,
    withhold: Annotated[
        list[float] | None, option("FRACTION", "One for the menu; repeat it.")
    ] = None,
    add: Annotated[
        list[str] | None, option("PRODUCT=AMOUNT", "One for the menu, as inertia=0.05; repeat it.")
    ] = None,
    period: Periods = None,
    days: Annotated[int, option("N", "Market days to play (default 200).")] = 200,
    seed: Annotated[int, option("N", "The same seed gives the same play (default 0).")] = 0,
    payments: Payments = "prices",
    *,
    run: Run,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Let firms learn their offers over repeated days."""
    from inertia_market.report.terminal.strategy import learning_view
    from inertia_market.studies.strategic.learning import DEFAULT_MENU, LEARNING_FOLDER

    if out is not None:
        LEARNING_FOLDER.check_target(out, overwrite)
    menu = [api.Misstatement(markup=each) for each in markup or []]
    menu += [api.Misstatement(withhold=each) for each in withhold or []]
    menu += [api.Misstatement(add=dict([each])) for each in _adders(add)]
    menu = [replace(offer, periods=period or ()) for offer in menu or DEFAULT_MENU[1:]]
    with progress_display() as progress:
        found = api.learn(
            scenario,
            agent,
            menu=[api.Misstatement(), *menu],
            days=days,
            seed=seed,
            **options.names(method=method, payments=payments),
            **run,
            progress=progress,
        )
    save_and_present(found, learning_view(found), out, overwrite, json)


@run_flags("commitment")
def nash(
    scenario: options.Scenario,
    firms: Annotated[
        list[str] | None, option("A,B", "Units or owners (default: the owners of generators).")
    ] = None,
    by: Annotated[
        str, option("NAME", "quantity (default), as in Cournot, or markup.")
    ] = "quantity",
    max_markup: Annotated[float, option("FRACTION", "The largest markup (default 1).")] = 1,
    rounds: Annotated[int, option("N", "The most rounds of best replies (default 40).")] = 40,
    payments: Payments = "prices",
    *,
    run: Run,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Look for offers from which no firm gains by moving alone."""
    from inertia_market.report.terminal.strategy import nash_view
    from inertia_market.scenarios.loading import scenario_from
    from inertia_market.scenarios.scenario import agent_kinds
    from inertia_market.scenarios.scenario import firms as owners
    from inertia_market.studies.strategic.equilibria.nash import NASH_FOLDER, nash

    if out is not None:
        NASH_FOLDER.check_target(out, overwrite)
    market = scenario_from(scenario)
    known = {*owners(market), *agent_kinds(market)}  # a name may have a comma of its own
    named = [
        n.strip() for text in firms or [] for n in ([text] if text in known else text.split(","))
    ]
    with progress_display() as progress:
        found = nash(
            market,
            named or None,
            max_markup=max_markup,
            rounds=rounds,
            **options.names(by=by, payments=payments),
            **run,
            progress=progress,
        )
    save_and_present(found, nash_view(found), out, overwrite, json)


COMMANDS = (deviate, market_power, vcg, learn, nash)
