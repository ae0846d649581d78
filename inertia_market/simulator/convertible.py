"""What a result and a rolling run can both be turned into."""

from typing import Any

from inertia_market.scenarios.plugin_scope import uses_plugins


class Convertible:
    @uses_plugins
    def to_xarray(self) -> Any:
        """An `xarray.Dataset` of prices, awards, flows and money. It needs the extra `xarray`.

        Where the periods are time stamps, so is its coordinate `period`, in UTC if they have zones.
        """
        from inertia_market.simulator.to_xarray import to_xarray

        return to_xarray(self)

    @uses_plugins
    def to_pypsa(self, network: Any) -> Any:
        """A copy of the `pypsa.Network` that was imported, with this result as its solution."""
        from inertia_market.simulator.to_pypsa import to_pypsa

        return to_pypsa(self, network)
