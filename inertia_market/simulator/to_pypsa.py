"""A result in the output tables of the PyPSA network that its scenario was imported from."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from inertia_market.errors import InputError
from inertia_market.scenarios.importers.pypsa.files import quiet_pypsa
from inertia_market.scenarios.importers.pypsa.matching import Match, match
from inertia_market.scenarios.network import is_networked
from inertia_market.scenarios.scenario import Scenario, agent_buses, agent_kinds
from inertia_market.tables.cells.packing import tidy_text

_ONE_PORTS = ("Generator", "StorageUnit", "Store")
_BRANCHES = ("Line", "Transformer", "Link")


def to_pypsa(result: Any, network: Any) -> Any:
    """`result` is a Result, or a rolling run, which has the same tables."""
    with quiet_pypsa() as pypsa:
        if not isinstance(network, pypsa.Network):
            raise InputError(
                f"to_pypsa needs a pypsa.Network, not {type(network).__name__}. Read a file or a "
                "folder with pypsa.Network(path)."
            )
        # The model of an earlier solve cannot be copied.
        network = deepcopy(network, {id(network._model): None})
        found = match(result.scenario, network)
        _Writer(result, network, found).write()
    return network


class _Writer:
    def __init__(self, result: Any, network: Any, found: Match) -> None:
        self.result = result
        self.scenario: Scenario = result.scenario
        self.network = network
        self.found = found
        self.names = dict(found.names)
        self.awards = result.dispatch.astype({"period": str}).set_index(["period", "agent"])

    def write(self) -> None:
        network = self.network
        self._write_sizes()
        self._clear_outputs()
        if len(self.found.snapshots) < len(network.snapshots):
            network.set_snapshots(self.found.snapshots)
        self._add_other_agents()
        self._write_generators()
        self._write_storage()
        self._write_flows()
        network.loads_t["p"] = network.get_switchable_as_dense("Load", "p_set").mul(
            network.loads["active"]
        )
        self._write_buses()
        # PyPSA has no public way to set these, and without them the network counts as unsolved.
        network._objective = self.result.total_cost
        network._objective_constant = 0.0

    def _write_sizes(self) -> None:
        for kind in self.names:
            assets, static = self.found.assets[kind], self.network.components[kind].static
            size = assets.size_name
            unbuilt = static[size].mask(static[f"{size}_extendable"], 0.0)
            static[f"{size}_opt"] = assets.size().reindex(static.index).fillna(unbuilt)

    def _clear_outputs(self) -> None:
        """An earlier solve's angles and duals would pass for this result's."""
        for kind in self.network.all_components:
            component = self.network.components[kind]
            outputs = component.defaults["status"].eq("Output")
            for name in component.dynamic.keys() & set(outputs.index[outputs]):
                component.dynamic[name] = component.dynamic[name].iloc[:, :0]
        self.network.global_constraints["mu"] = np.nan

    def _add_other_agents(self) -> None:
        """Added farms and storage, shed load and the like, without which no bus would balance."""
        scenario, network = self.scenario, self.network
        known = {name for kind in _ONE_PORTS for name in self.names[kind]}
        kinds, buses = agent_kinds(scenario), agent_buses(scenario)
        spelt = {tidy_text(bus): bus for bus in network.buses.index}
        for name in [name for name in kinds if name not in known]:
            carrier = "load shedding" if kinds[name] == "load" else kinds[name]
            kind, values = self._as_asset(name, kinds[name])
            label = name
            while label in network.components[kind].static.index:  # as an inactive asset may be
                label += " (added)"
            if carrier not in network.carriers.index:
                network.add("Carrier", carrier)
            bus = spelt.get(buses[name], self.found.assets["Generator"]["bus"].iloc[0])
            network.add(kind, label, bus=bus, carrier=carrier, **values)
            network.components[kind].static.loc[label, "p_nom_opt"] = values["p_nom"]
            self.names[kind] = pd.Series({**self.names[kind], label: name})

    def _as_asset(self, name: str, kind: str) -> tuple[str, dict[str, Any]]:
        scenario = self.scenario
        if kind == "storage":
            unit = scenario.storage.loc[name]
            rating = unit["discharge_max_mw"]
            return "StorageUnit", {
                "p_nom": rating,
                "max_hours": unit["energy_max_mwh"] / (rating or 1),
                "efficiency_dispatch": unit["efficiency"],
                "efficiency_store": unit[["charge_efficiency", "efficiency"]].dropna().iloc[0],
                "state_of_charge_initial": unit["energy_initial_mwh"],
                "marginal_cost": unit["discharge_cost"],
            }
        if kind == "wind":
            rating = scenario.wind.at[name, "p_max_mw"]
            share = scenario.wind_power[name].set_axis(self.network.snapshots) / (rating or 1)
            return "Generator", {"p_nom": rating, "p_max_pu": share}
        energy = self.awards["energy_mw"].xs(name, level="agent")
        values = {"p_nom": energy.abs().max(), "p_min_pu": -float(energy.min() < 0)}
        if kind == "load":
            values["marginal_cost"] = scenario.settings.market.value_of_lost_load
        return "Generator", values

    def _renamed(self, kind: str, table: pd.DataFrame) -> pd.DataFrame:
        """By snapshot and asset. An asset that was left out has zeros."""
        names, assets = self.names[kind], self.network.components[kind].static.index
        values = table.reindex(columns=names.tolist()).to_numpy(dtype=float)
        renamed = pd.DataFrame(values, self.network.snapshots, names.index)
        return renamed.reindex(columns=assets).fillna(0.0)

    def _awarded(self, kind: str, column: str) -> pd.DataFrame:
        by_agent = self.awards.reindex(columns=[column])[column].unstack()
        return self._renamed(kind, by_agent.loc[self.scenario.load.index])

    def _write_generators(self) -> None:
        static, outputs = self.network.generators, self.network.generators_t
        outputs["p"] = self._awarded("Generator", "energy_mw") / static["sign"].replace(0, 1) + 0.0
        units = self.scenario.generators
        on = self.result.commitment[units.index].astype(float)
        before = on.shift()
        before.iloc[0] = np.sign(units["initial_on_h"]).clip(lower=0).fillna(on.iloc[0])
        free = self.names["Generator"].isin(units.index[~units["must_run"]])
        committed = static["committable"] | free.reindex(static.index, fill_value=False)
        switches = {"status": on, "start_up": on > before, "shut_down": on < before}
        if committed.any():
            for name, table in switches.items():
                outputs[name] = self._renamed("Generator", table) * committed

    def _write_storage(self) -> None:
        columns = {"p": "energy_mw", "p_dispatch": "discharge_mw", "p_store": "charge_mw"}
        columns |= {"spill": "spill_mw"}
        for name, column in columns.items():
            self.network.storage_units_t[name] = self._awarded("StorageUnit", column)
        self.network.stores_t["p"] = self._awarded("Store", "energy_mw")
        for kind, name in (("StorageUnit", "state_of_charge"), ("Store", "e")):
            level = self._awarded(kind, "level_mwh")
            raised = self.found.assets[kind].levels_raised_by.reindex(level.columns, fill_value=0.0)
            self.network.components[kind].dynamic[name] = level - raised

    def _write_flows(self) -> None:
        flows = self.result.flows
        arriving = flows * self.scenario.links["efficiency"].reindex(flows.columns, fill_value=1.0)
        for kind in _BRANCHES:
            outputs = self.network.components[kind].dynamic
            outputs["p0"] = self._renamed(kind, flows)
            outputs["p1"] = 0.0 - self._renamed(kind, arriving)
        self.network.links_t["p"] = self.network.links_t["p0"].copy()

    def _write_buses(self) -> None:
        network, prices = self.network, self.result.energy_price
        buses = network.buses.index
        nodes = buses.map(tidy_text) if is_networked(self.scenario) else ["system"] * len(buses)
        values = prices.reindex(columns=nodes, fill_value=0.0).to_numpy()
        network.buses_t["marginal_price"] = pd.DataFrame(values, network.snapshots, buses)
        # As in PyPSA, a link's ends count as injections, and a line's do not.
        ends = [(kind, "p", "bus") for kind in (*_ONE_PORTS, "Load")]
        injected = []
        for kind, power, bus in [*ends, ("Link", "p0", "bus0"), ("Link", "p1", "bus1")]:
            component = network.components[kind]
            signed = component.dynamic[power] * component.static.get("sign", -1)
            injected.append(signed.rename(columns=component.static[bus]))
        by_bus = pd.concat(injected, axis=1).T.groupby(level=0).sum().T
        network.buses_t["p"] = by_bus.reindex(columns=buses, fill_value=0.0).astype(float)
