"""Processes that clear markets, so that the server answers meanwhile.

They are not `multiprocessing`'s, which run the user's script again and outlive a killed server.
"""

import asyncio
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

from inertia_market.currency import currency, currency_scope
from inertia_market.errors import ClearingError, InputError, MarketError
from inertia_market.hooks import load_agent_classes, plugins_in_force, register

P = ParamSpec("P")
R = TypeVar("R")
# A job that nobody waits for gets about as long as a new process would take to start.
_GRACE_SECONDS = 2
_LENGTH_BYTES = 8
_STOP = b"stop"
# Set in a worker when nobody waits for its present job.
_ABANDONED = threading.Event()


class _AbandonedError(Exception):
    pass


def stop_if_abandoned(*_: object) -> None:
    """A long job's Reporter. It stops an abandoned job, so its process need not be killed."""
    if _ABANDONED.is_set():
        raise _AbandonedError


class Workers:
    """`module` holds the jobs, and each process imports it before the first one comes.

    Every market that a job clears has the plug-ins now in force, and these `agent_classes`.
    """

    def __init__(
        self, module: str, agent_classes: Mapping[str, Callable[..., Any]] | None = None
    ) -> None:
        self.count = max(2, min((os.cpu_count() or 2) - 1, 4))
        self._module = module
        self._plugins = list(plugins_in_force().by_name.values())
        self._agent_classes = dict(agent_classes or {})
        # The latest to finish goes first, as it remembers the market that is being looked at.
        self._idle = asyncio.LifoQueue[Process]()
        self._running: set[Process] = set()
        self._closed = False
        self._jobs: set[asyncio.Task[Any]] = set()

    async def __aenter__(self) -> None:
        for _ in range(self.count):
            self._idle.put_nowait(await self._started())

    async def __aexit__(self, *_: object) -> None:
        self._closed = True
        for process in self._running:
            _kill(process)
        await asyncio.gather(*self._jobs, return_exceptions=True)
        for process in list(self._running):
            await self._buried(process)

    async def call(self, job: Callable[P, R], *arguments: P.args, **keywords: P.kwargs) -> R:
        """Raises only MarketError. Cancelling the call stops the job."""
        request = _framed((job, arguments, keywords, currency()))
        process = await self._idle.get()
        if self._closed:
            raise asyncio.CancelledError
        abandoned = asyncio.get_running_loop().create_future()
        task = asyncio.create_task(self._run(process, request, abandoned))
        self._jobs.add(task)
        task.add_done_callback(self._jobs.discard)
        try:
            answer: R | MarketError = await asyncio.shield(task)
        finally:
            abandoned.set_result(None)
        if isinstance(answer, MarketError):
            raise answer
        return answer

    async def _run(self, process: Process, request: bytes, abandoned: asyncio.Future[Any]) -> Any:
        if process.returncode is not None:  # it was ended while idle
            self._running.discard(process)
            process = await self._started()
        asking = asyncio.ensure_future(_ask(process, request))
        await asyncio.wait([asking, abandoned], return_when=asyncio.FIRST_COMPLETED)
        if not asking.done() and process.stdin is not None:
            process.stdin.write(len(_STOP).to_bytes(_LENGTH_BYTES) + _STOP)
        try:
            return await asyncio.wait_for(asking, _GRACE_SECONDS)
        except (OSError, EOFError) as error:
            if isinstance(error, TimeoutError):
                _kill(process)
            await self._buried(process)
            return ClearingError("The process that clears the market stopped. Try again.")
        finally:
            self._idle.put_nowait(process)

    async def _started(self) -> Process:
        code = f"from {__name__} import work; work({self._module!r})"
        paths = {"PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)}
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", code),
            stdin=PIPE,
            stdout=PIPE,
            env=os.environ | paths,
            **_out_of_reach_of_ctrl_c(),
        )
        self._running.add(process)
        assert process.stdin is not None
        process.stdin.write(_framed((self._plugins, self._agent_classes)))
        return process

    async def _buried(self, process: Process) -> None:
        self._running.discard(process)
        await process.communicate()


def _out_of_reach_of_ctrl_c() -> dict[str, Any]:
    """Ctrl-C is for the server. uvloop refuses `process_group`, and Windows ignores it."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _kill(process: Process) -> None:
    with suppress(ProcessLookupError):
        process.kill()


async def _ask(process: Process, request: bytes) -> Any:
    assert process.stdin is not None
    assert process.stdout is not None
    process.stdin.write(request)
    await process.stdin.drain()
    length = int.from_bytes(await process.stdout.readexactly(_LENGTH_BYTES))
    return pickle.loads(await process.stdout.readexactly(length))


def _framed(value: object) -> bytes:
    import cloudpickle  # a plug-in's functions are in no module that a worker could import

    data: bytes = cloudpickle.dumps(value)
    return len(data).to_bytes(_LENGTH_BYTES) + data


def work(module: str) -> None:
    """A worker's main loop. It ends when the server does, even in the middle of a solve."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    requests = SimpleQueue[bytes]()
    os.dup2(2, 1)  # what a solver prints must not pass for an answer
    # On Windows, loading NumPy or SciPy waits for any read of standard input to end.
    # See https://github.com/numpy/numpy/issues/24290.
    incoming = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def listen() -> None:
        while length := int.from_bytes(incoming.read(_LENGTH_BYTES)):
            if (request := incoming.read(length)) == _STOP:
                _ABANDONED.set()
            else:
                _ABANDONED.clear()
                requests.put(request)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    import_module(module)
    plugins, agent_classes = pickle.loads(requests.get())
    register(*plugins)
    load_agent_classes(agent_classes)
    with suppress(BrokenPipeError):
        while True:
            answers.write(_answer(requests.get()))
            answers.flush()
    os._exit(0)


def _answer(request: bytes) -> bytes:
    try:
        job, arguments, keywords, label = pickle.loads(request)
        with currency_scope(label):
            return _framed(job(*arguments, **keywords))
    except _AbandonedError:
        return _framed(None)
    except MarketError as error:
        return _framed((InputError if isinstance(error, InputError) else ClearingError)(str(error)))
    except Exception:
        traceback.print_exc()
        return _framed(ClearingError("Something went wrong. The terminal has the details."))
