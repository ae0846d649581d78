"""What Windows and uvloop do differently, as far as it can be shown without them."""

import asyncio
import os
import socket
from asyncio.proactor_events import BaseProactorEventLoop
from unittest.mock import Mock

import pytest

from inertia_market.web.event_loop import keep_accepting
from inertia_market.web.workers import Workers
from tests.needs import need_packages
from tests.web.serving import dashboard


@pytest.mark.long
def test_a_server_starts_beside_uvloop_and_gives_each_file_its_type(tmp_path, monkeypatch):
    site = tmp_path / "site"
    site.mkdir()
    (site / "uvloop.py").write_text("raise RuntimeError('uvloop was chosen')")
    (site / "sitecustomize.py").write_text(
        "import mimetypes\n"
        "for suffix in ('.js', '.css', '.html'): mimetypes.add_type('text/plain', suffix)"
    )
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    with dashboard("illustrative", folder=tmp_path) as url:
        import httpx

        from inertia_market.web.server import _STATIC

        kinds = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
        files = [file for file in _STATIC.rglob("*") if file.is_file()]
        assert files
        with httpx.Client(base_url=url, trust_env=False) as client:
            for file in files:
                answer = client.get(f"/static/{file.relative_to(_STATIC).as_posix()}")
                assert answer.headers["content-type"].startswith(kinds[file.suffix])


def test_a_worker_does_not_wait_on_its_standard_input():
    need_packages("cloudpickle")

    async def reads_nothing():
        workers = Workers("os")
        async with workers:
            return await workers.call(lambda: os.path.samestat(os.fstat(0), os.stat(os.devnull)))  # noqa: PTH116

    assert asyncio.run(reads_nothing())


def windows_error(code):
    error = OSError(22, "as on Windows")
    error.winerror = code
    return error


@pytest.mark.parametrize(
    ("error", "stays_open"),
    [(windows_error(64), True), (ConnectionResetError(), True), (windows_error(10038), False)],
)
def test_a_client_that_leaves_while_being_accepted_does_not_end_the_server(error, stays_open):
    """Python's own code for Windows' loop, on a stand-in for the system's part."""

    async def serve(listening):
        loop, accepts = asyncio.get_running_loop(), asyncio.Queue()
        accepts.put_nowait(error)
        accepts.put_nowait(("connection", "address"))

        async def accept(_):
            if isinstance(outcome := await accepts.get(), OSError):
                raise outcome
            return outcome

        windows = Mock(_proactor=Mock(accept=accept), call_soon=loop.call_soon, _accept_futures={})
        windows.is_closed.return_value = False
        keep_accepting(loop, windows._proactor)
        BaseProactorEventLoop._start_serving(windows, Mock(), listening)
        for _ in range(10):
            await asyncio.sleep(0)
        return listening.fileno() != -1, windows._make_socket_transport.call_count

    with socket.socket() as listening:
        assert asyncio.run(serve(listening)) == (stays_open, int(stays_open))
