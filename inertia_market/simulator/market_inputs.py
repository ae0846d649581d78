"""A scenario as market inputs: the public rules, the grid, and each agent's private data."""

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.formulation.distributions import (
    Chebyshev,
    Distribution,
    Empirical,
    Farms,
    Normal,
    StudentT,
    WindError,
)
from inertia_market.formulation.grid import Grid, Links
from inertia_market.formulation.lags import whole_periods
from inertia_market.formulation.messages import OfferTerms, cost_term, most_term
from inertia_market.formulation.rules import CASES, FORMULATIONS, MarketRules
from inertia_market.formulation.technologies import committed_kinds
from inertia_market.numeric import Array
from inertia_market.products.register import products_of
from inertia_market.progress import Reporter, silent
from inertia_market.scenarios import topology
from inertia_market.scenarios.checking.tables import shed_loads
from inertia_market.scenarios.columns import AGENT_TABLES, plugin_series
from inertia_market.scenarios.curves import cost_lines
from inertia_market.scenarios.inertia import forecast_inertia, stored_energy
from inertia_market.scenarios.network import (
    area_at,
    contingencies,
    line_limits,
    link_costs,
    link_ranges,
    nodal_load,
    node_at,
    nodes_of,
)
from inertia_market.scenarios.scenario import (
    Scenario,
    agent_buses,
    agent_kinds,
    by_period,
    linear_costs,
    outages,
    output_limits,
    units_of,
)
from inertia_market.scenarios.settings import Options
from inertia_market.scenarios.uncertainty import FarmErrors, area_errors, wind_errors
from inertia_market.solving import Engine, SolverOptions, make_engine

Terms = dict[str, Array | float]
_HONEST: Terms = {"available": 1.0, "self_commit": 0.0, "error_scale": 1.0}


def engine_for(options: Options, report: Reporter = silent) -> Engine:
    asked = SolverOptions(options.solver, options.gap, options.time_limit, report)
    return make_engine(options.engine, asked)


def public_rules(
    scenario: Scenario, options: Options, errors: FarmErrors | None = None
) -> MarketRules:
    """`errors` replaces the scenario's own, as when a farm misstates them."""
    settings = scenario.settings
    errors = errors or wind_errors(scenario)
    frequency = settings.frequency_limits
    security = settings.security
    nodes = nodes_of(scenario)
    if options.formulation != "corrected" and (
        security.lines or security.storage or security.ramps
    ):
        raise InputError(
            f"--secure, and lines, storage and ramps in [security], need the corrected "
            f"formulation, not {options.formulation}. Drop one of the two."
        )
    areas = area_errors(scenario, errors)
    periods = len(scenario.load)
    lost = scenario.generators.loc[scenario.generators.index == frequency.lost_unit, "bus"]
    window = np.array(security.storage_hours or periods * settings.period_hours + 1)
    return MarketRules(
        periods=tuple(scenario.load.index),
        period_hours=settings.period_hours,
        case=CASES[options.case],
        formulation=FORMULATIONS[options.formulation],
        products=products_of(scenario, errors),
        error=WindError(
            np.array([area.system_mean for area in areas]),
            np.array([area.system_std for area in areas]),
            [_distribution(scenario, area) for area in areas],
        ),
        area_of=dict(zip(nodes, area_at(scenario, nodes).tolist(), strict=True)),
        relative_rocof=frequency.max_rocof_hz_per_s / frequency.nominal_hz,
        relative_deviation=frequency.max_deviation_hz / frequency.nominal_hz,
        storage_fixed_inertia_s=settings.market.storage_fixed_inertia_s,
        least_loss=frequency.largest_loss_mw or 0.0,
        lost_area=int(area_at(scenario, lost).sum()),
        secure_ramps=security.ramps,
        storage_periods=security.storage
        * max(int(whole_periods(window, settings.period_hours)), 1),
        risk=settings.risk,
        farms=_farms(scenario, errors, areas) if security.lines else None,
    )


def _farms(scenario: Scenario, errors: FarmErrors, areas: list[FarmErrors]) -> Farms:
    is_empirical = scenario.settings.uncertainty.distribution == "empirical"
    return Farms(
        nodes=node_at(scenario, scenario.wind["bus"]),
        mean=errors.mean,
        covariance=np.array([errors.covariance(t) for t in range(len(scenario.load))]),
        shares=np.sum([area.shares for area in areas], axis=0),
        history=errors.past_errors if is_empirical else None,
    )


def _distribution(scenario: Scenario, errors: FarmErrors) -> Distribution:
    uncertainty = scenario.settings.uncertainty
    if uncertainty.distribution == "empirical":
        return Empirical([errors.standardised_history(t) for t in range(len(scenario.load))])
    if uncertainty.distribution == "student-t":
        return StudentT(uncertainty.degrees_of_freedom)
    return Chebyshev() if uncertainty.distribution == "chebyshev" else Normal()


def grid_of(scenario: Scenario) -> Grid:
    lines = scenario.lines.sort_index()
    links = scenario.links
    nodes = nodes_of(scenario)
    order = scenario.lines.index.get_indexer(lines.index)
    reference = {node: island[0] for island in topology.islands(lines, links) for node in island}
    reactance = lines["reactance_pu"].to_numpy(dtype=float)
    shift = np.deg2rad(lines["phase_shift_deg"].to_numpy(dtype=float))
    limit, emergency_limit = (
        np.transpose(line_limits(scenario, emergency), (0, 2, 1))[:, order]
        for emergency in (False, True)
    )
    least, most = link_ranges(scenario)
    cost, reverse_cost = link_costs(scenario)
    return Grid(
        nodes=tuple(nodes),
        islands=tuple(reference[node] for node in nodes),
        load=nodal_load(scenario).T,
        lines=tuple(lines.index),
        from_nodes=tuple(lines["from_bus"]),
        to_nodes=tuple(lines["to_bus"]),
        reactance=reactance,
        circuits=lines["circuits"].to_numpy(dtype=float),
        limit=limit,
        driven_flows=-scenario.settings.base_mva * shift / reactance,
        links=Links(
            tuple(links.index),
            tuple(links["from_bus"]),
            tuple(links["to_bus"]),
            least=least.T,
            most=most.T,
            efficiency=links["efficiency"].to_numpy(dtype=float),
            cost=cost,
            reverse_cost=reverse_cost,
        ),
        contingencies=np.flatnonzero(contingencies(scenario)[order]),
        emergency_limit=emergency_limit,
    )


def private_data(scenario: Scenario) -> list[OfferTerms]:
    """Each agent's true limits and costs, in the form of the offer it would make honestly."""
    settings = scenario.settings
    terms = dict[str, Terms]()
    risks = dict.fromkeys(("risk", "charge_risk"), settings.risk)
    priced = {f"{product}_cost": cost_term(product) for product in ("reserve", "inertia")}
    for table in filter(len, units_of(scenario).values()):
        for name, row in table.fillna(risks).to_dict("index").items():
            numbers = {priced.get(t, t): float(x) for t, x in row.items() if not isinstance(x, str)}
            terms[name] = _HONEST | numbers
    for name, bus in shed_loads(scenario.load, settings).items():
        load = scenario.load[bus].to_numpy().clip(min=0)
        value = settings.market.value_of_lost_load
        terms[name] = _HONEST | {"load_mw": load, "value_of_lost_load": value or 0.0}
    series = list(_series(scenario).items())
    for file, (_, column) in plugin_series().items():
        series.append((priced.get(column, column), getattr(scenario, file, pd.DataFrame())))
    for term, table in series:
        for name, values in zip(table.columns, table.to_numpy(dtype=float).T, strict=True):
            terms[name][term] = values
    charging = scenario.storage["charge_efficiency"].fillna(scenario.storage["efficiency"])
    for name, efficiency in charging.items():
        terms[name]["charge_efficiency"] = efficiency
    for offer in scenario.response_offers.itertuples():
        if offer.agent != settings.frequency_limits.lost_unit:
            terms[offer.agent] |= {
                most_term(offer.response): offer.max_mw,
                cost_term(offer.response): offer.cost,
            }
    _add_generator_terms(scenario, terms)
    kinds = agent_kinds(scenario)
    sites = agent_buses(scenario)
    nodes = dict(zip(sites, node_at(scenario, sites.values()), strict=True))
    return [OfferTerms(name, kinds[name], nodes[name], terms[name], sites[name]) for name in terms]


def committed_units(scenario: Scenario) -> pd.Index:
    """The generators, and then the units of each plug-in whose model has a commitment."""
    generators = scenario.generators.index
    if not any(
        len(table) for kind, table in units_of(scenario).items() if kind not in AGENT_TABLES
    ):
        return generators
    kinds = committed_kinds(private_data(scenario), public_rules(scenario, Options()))
    return pd.Index([name for name, kind in agent_kinds(scenario).items() if kind in kinds])


def _series(scenario: Scenario) -> dict[str, pd.DataFrame]:
    """The terms that change by period, each with a column for the units that have it."""
    least, most = output_limits(scenario)
    out, off = outages(scenario)
    return {
        "least_mw": least,
        "most_mw": most,
        "outage": pd.DataFrame(out, columns=most.columns),
        "forced_off": pd.DataFrame(off, columns=most.columns),
        "linear_cost": linear_costs(scenario),
        "inertia_mws": stored_energy(scenario),
        "forecast_mw": scenario.wind_power,
        "forecast_inertia_s": forecast_inertia(scenario),
        "inflow_mw": by_period(scenario.storage_inflow, 0 * scenario.storage["efficiency"]),
        "held_mwh": by_period(scenario.storage_held, 0 * scenario.storage["efficiency"]),
        "max_mw": by_period(scenario.demand_max, scenario.demand["max_mw"]),
    }


def _add_generator_terms(scenario: Scenario, terms: dict[str, Terms]) -> None:
    """Each generator's curves. A curve's first segment gives its cost columns."""
    settings = scenario.settings
    none = np.zeros(0)
    for name, cost in scenario.generators["startup_cost"].items():
        terms[name] |= {
            "curve_intercepts": none,
            "curve_slopes": none,
            "startup_offline_h": np.zeros(1),
            "startup_costs": np.array([cost], dtype=float),
        }
        if not settings.security.ramps:
            terms[name] |= {"initial_up_mw": 0.0, "initial_down_mw": 0.0}
        if name == settings.frequency_limits.lost_unit:
            terms[name]["sells_reserve"] = 0.0
    for name, (intercepts, slopes) in cost_lines(scenario.cost_curves).items():
        terms[name] |= {
            "no_load_cost": intercepts[0],
            "linear_cost": terms[name]["linear_cost"] + slopes[0],
            "curve_intercepts": intercepts[1:] - intercepts[0],
            "curve_slopes": slopes[1:] - slopes[0],
        }
    tiers = scenario.startup_costs.sort_values("offline_h")
    offline, costs = (tiers[column].to_numpy(dtype=float) for column in ("offline_h", "cost"))
    for name, rows in tiers.groupby("generator").indices.items():
        terms[name] |= {
            "startup_offline_h": np.append(0, offline[rows[1:]]),
            "startup_costs": costs[rows],
        }
