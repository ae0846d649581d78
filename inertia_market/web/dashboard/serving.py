"""Starting the dashboard."""

from collections.abc import Callable

from inertia_market.errors import InputError
from inertia_market.hooks import Plugins, loaded_agent_classes
from inertia_market.scenarios.examples import EXAMPLES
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
    """Serve the dashboard until Ctrl-C, with these scenarios before the built-in ones on its menu.

    `ready` is called with its address. Port 0 takes any free one. Call this from a script.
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
    offered |= {name: name for name in EXAMPLES if name not in offered}
    listener = Listener.on(host, port)
    workers = Workers(views.__name__)
    with listener.socket:
        serve(routes.router(offered, workers), workers, listener, lambda: ready(listener.url))
