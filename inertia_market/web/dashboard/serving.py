"""Starting the dashboard."""

from collections.abc import Callable

from inertia_market.errors import InputError
from inertia_market.hooks import Plugins, loaded_agent_classes
from inertia_market.scenarios.examples import DAY_EXAMPLES
from inertia_market.scenarios.loading import ScenarioSource, scenario_from
from inertia_market.scenarios.plugin_scope import uses_plugins
from inertia_market.scenarios.scenario import Scenario
from inertia_market.web.listening import Listener, need_extra
from inertia_market.web.workers import Workers
from inertia_market.wording import listing


@uses_plugins
def serve_dashboard(
    *scenarios: ScenarioSource,
    host: str = "127.0.0.1",
    port: int = 8765,
    ready: Callable[[str], object] = print,
    plugins: Plugins | None = None,
) -> None:
    """Serve the dashboard until Ctrl-C. It needs the extra `dashboard`. Call it from a script.

    Parameters
    ----------
    *scenarios
        Scenarios, folders or workbooks to put on its menu, before the built-in examples.
    host
        The address to listen on. By default only this computer can connect.
    port
        The port to listen on. 0 takes any free one.
    ready
        A function that is called with the dashboard's address, once it can be opened.
    plugins
        Plug-ins for this call, in place of the remembered or registered ones.

    Raises
    ------
    InputError
        If the extra is not installed, a scenario is wrong, or the port cannot be used.

    Examples
    --------
    The tests do not run this example, since it serves until it is stopped.

    >>> import inertia_market as im
    >>> if __name__ == "__main__":  # doctest: +SKIP
    ...     im.serve_dashboard("illustrative", port=0)
    """
    if names := list(loaded_agent_classes()):
        raise InputError(
            f"agent_classes: a plug-in gives {listing(names)} a class, and the dashboard has "
            "truthful agents only. Leave that file out, or give it to run and report."
        )
    need_extra("dashboard")
    from inertia_market.web.dashboard import routes, views
    from inertia_market.web.server import serve

    offered: dict[str, ScenarioSource] = {}
    for source in scenarios:
        name = scenario_from(source).settings.name  # bad input is refused here, at the terminal
        label = name if isinstance(source, Scenario) else str(source)
        repeated = isinstance(source, Scenario) and label in offered
        offered[f"{label} ({len(offered) + 1})" if repeated else label] = source
    offered |= {name: name for name in DAY_EXAMPLES if name not in offered}
    listener = Listener.on(host, port)
    workers = Workers(views.__name__)
    with listener.socket:
        serve(routes.router(offered, workers), workers, listener, lambda: ready(listener.url))
