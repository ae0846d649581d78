"""The dashboard's routes. The form is answered at once, and the view by a worker."""

import asyncio
import pickle
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from typing import Any

from fastapi import APIRouter, Request, Response
from plotly.offline import get_plotlyjs

from inertia_market.currency import DEFAULT_CURRENCY
from inertia_market.errors import InputError, MarketError
from inertia_market.report.page.blocks import plots_script
from inertia_market.scenarios.loading import ScenarioSource, scenario_from
from inertia_market.scenarios.projects import in_service
from inertia_market.scenarios.scenario import Scenario
from inertia_market.scenarios.settings import Section, parse_section
from inertia_market.web import fields
from inertia_market.web.controls import Controls
from inertia_market.web.dashboard import views
from inertia_market.web.server import page
from inertia_market.web.workers import Workers
from inertia_market.wording import suggestion

_ADDRESS = "The address"
# Seconds until a page that polls is told that work goes on.
_POLL = 3
# Seconds that the page then has to ask again.
_GRACE = 5


def router(offered: Mapping[str, ScenarioSource], workers: Workers) -> APIRouter:
    """A visitor can open only the scenarios that are `offered`."""
    routes = APIRouter()
    routes.add_api_route("/", page("dashboard.html"))

    @cache
    def read(name: str) -> tuple[Scenario, bytes]:
        if name not in offered:
            raise InputError(f"There is no scenario '{name}' here. {suggestion(name, offered)}")
        scenario = in_service(scenario_from(offered[name]))
        return scenario, pickle.dumps(scenario)

    def chosen(request: Request) -> str:
        return request.query_params.get("scenario", next(iter(offered)))

    def state(request: Request) -> tuple[bytes, Controls, views.Sight]:
        scenario, packed = read(chosen(request))
        seen = {key: value for key, value in _given(request, views.Sight).items() if value}
        controls = Controls.of(scenario).changed(_given(request, Controls), _ADDRESS)
        return packed, controls, parse_section(views.Sight, seen, _ADDRESS)

    @routes.get("/plots.js")
    def plots() -> Response:
        return Response(plots_script(), media_type="text/javascript")

    @routes.get("/plotly.js")
    def plotly() -> Response:
        return Response(get_plotlyjs(), media_type="text/javascript")

    @routes.get("/api/form")
    def form(request: Request) -> dict[str, Any]:
        names = {name: name for name in offered}
        menu = fields.menu("scenario", "Scenario", chosen(request), names)
        form = [menu]
        label = DEFAULT_CURRENCY
        with suppress(MarketError):  # the view says why
            scenario, _ = read(chosen(request))
            label = scenario.settings.currency
            form += _controls_form(scenario, _given(request, Controls))
        return {"fields": form, "views": views.NAMES, "currency": label}

    @routes.post("/api/read")
    def read_again() -> dict[str, Any]:
        read.cache_clear()
        return {}

    # By address: the work that a page was told to ask for again, and the timer that drops it.
    parked: dict[str, tuple[asyncio.Task[views.View], asyncio.TimerHandle]] = {}

    def unpark(address: str) -> asyncio.Task[views.View]:
        drawing, timer = parked.pop(address)
        timer.cancel()
        return drawing

    @routes.get("/api/view")
    async def view(request: Request, poll: bool = False) -> dict[str, Any]:
        """With `poll`, long work is answered `working`, so that silence always means trouble."""
        address = request.url.query
        loop = asyncio.get_running_loop()
        try:
            if address in parked:
                drawing = unpark(address)
            else:
                asked = await asyncio.to_thread(state, request)
                drawing = asyncio.create_task(workers.call(views.view, *asked))
            began = loop.time()
            while not drawing.done():
                if await request.is_disconnected():  # a later change has overtaken it
                    drawing.cancel()
                    return {}
                if poll and loop.time() > began + _POLL and address not in parked:
                    timer = loop.call_later(_GRACE, lambda: unpark(address).cancel())
                    parked[address] = drawing, timer
                    return {"working": True}
                await asyncio.wait([drawing], timeout=0.2)
            return asdict(drawing.result())
        except MarketError as error:
            return asdict(views.View.of([views.explained(error)]))

    return routes


def _given(request: Request, section: type[Section]) -> dict[str, str | None]:
    given = request.query_params.items()
    return {key: value or None for key, value in given if key in section.model_fields}


def _controls_form(scenario: Scenario, given: Mapping[str, str | None]) -> list[fields.Field]:
    """A refused value leaves every control on the form, and stays there to be corrected."""
    controls = Controls.of(scenario)
    refused = {}
    for key, value in given.items():
        try:
            controls = controls.changed({key: value})
        except InputError:
            refused[key] = value
    form = controls.form(scenario)
    for field in form:
        if field["kind"] == "number":
            field["value"] = refused.get(field["name"], field["value"])
    return form
