"""What a result and a rolling run can both be turned into."""

from typing import Any

import pandas as pd

from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario


class Convertible:
    scenario: Scenario

    @property
    def times(self) -> pd.DatetimeIndex:
        """The periods as times, for `energy_price.set_axis(times)` and any other table by period.

        They are `scenario.times`. It raises InputError if the periods are not time stamps.
        """
        return self.scenario.times

    @uses_plugins
    def to_xarray(self) -> Any:
        """Give the prices, awards, flows and money as one dataset. It needs the extra `xarray`.

        Returns
        -------
        xarray.Dataset
            Its variables have the attribute `units`. Where the periods are time stamps, so is the
            coordinate `period`, in UTC if they have time zones. `deviations` is left out.

        Raises
        ------
        InputError
            If xarray is not installed.

        Examples
        --------
        >>> import inertia_market as im
        >>> hour = im.load_scenario("illustrative").between(19, 19)
        >>> dataset = im.run(hour).to_xarray()
        >>> dataset["energy_price"].dims
        ('period', 'bus')
        """
        from inertia_market.simulator.to_xarray import to_xarray

        return to_xarray(self)

    @uses_plugins
    def to_pypsa(self, network: Any) -> Any:
        """Put the result into the PyPSA network that it came from, for statistics and plots.

        Reserve, inertia and responses have no place in PyPSA, so its revenues are for energy alone.

        Parameters
        ----------
        network
            The `pypsa.Network` from which the scenario was imported. It is not changed.

        Returns
        -------
        pypsa.Network
            A copy with this result as its solution.

        Raises
        ------
        InputError
            If the network lacks a period, or differs from the scenario in its assets, costs or
            load.

        Examples
        --------
        >>> import pypsa
        >>> import inertia_market as im
        >>> network = pypsa.Network()
        >>> _ = network.add("Bus", "town")
        >>> _ = network.add("Generator", "A", bus="town", p_nom=100, marginal_cost=20)
        >>> _ = network.add("Load", "homes", bus="town", p_set=50)
        >>> solved = im.run(im.import_pypsa(network).scenario).to_pypsa(network)
        >>> round(solved.generators_t.p["A"].iloc[0])
        50
        """
        from inertia_market.simulator.to_pypsa import to_pypsa

        return to_pypsa(self, network)
