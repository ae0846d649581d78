"""How a command ends: each kind of failure's message and exit status."""

import errno
import io
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from inertia_market.cli.output import tell
from inertia_market.errors import InputError, InputWarning, MarketError

_BAD_INPUT = 2
_CANNOT_CLEAR = 3
_INTERRUPTED = 130
_NEARLY_FULL_BYTES = 10_000_000
_OTHER_TEMPORARY = "Free some space, or name another folder in the variable TMPDIR."


def run_to_exit(command: Callable[[], object]) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # old consoles lack some of our users' letters
    try:
        with _telling_of_input_warnings():
            command()
    except BaseException as error:
        if _comes_of_ctrl_c(error):
            tell("Interrupted. Nothing is left half-written.", "yellow")
            _exit_without_waiting(_INTERRUPTED)
        if isinstance(error, MarketError):
            _fail(str(error), _BAD_INPUT if isinstance(error, InputError) else _CANNOT_CLEAR)
        if isinstance(error, MemoryError):
            _fail("there is not enough memory. Use fewer periods, or a larger machine.", _BAD_INPUT)
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            _fail(_out_of_space(error), _BAD_INPUT)
        if isinstance(error, FileNotFoundError) and "temporary directory" in str(error.strerror):
            _fail(f"no temporary folder can be written. {_OTHER_TEMPORARY}", _BAD_INPUT)
        if isinstance(error, OSError) and error.filename:
            _fail(f"{error.filename}: {error.strerror}. Check the path.", _BAD_INPUT)
        raise


def _exit_without_waiting(status: int) -> NoReturn:
    """Python would wait for a solver that has not yet noticed Ctrl-C, which can take minutes."""
    others = set(threading.enumerate()) - {threading.current_thread()}
    if all(thread.daemon for thread in others):
        sys.exit(status)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)


def _out_of_space(error: OSError) -> str:
    """A failed write seldom names its file. Saves report their own, so few places are left."""
    temporary = tempfile.tempdir
    try:
        sys.stdout.flush()
    except OSError:
        # Python would try to flush the rest again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        temporary = None
    if error.filename:
        to_blame = temporary and str(error.filename).startswith(temporary)
    else:
        to_blame = temporary and shutil.disk_usage(temporary).free < _NEARLY_FULL_BYTES
    if to_blame:
        return f"the temporary folder {temporary} is full ({error.strerror}). {_OTHER_TEMPORARY}"
    return f"cannot write {error.filename or 'the output'} ({error.strerror}). Free some space."


def _fail(message: str, status: int) -> NoReturn:
    tell(f"Error: {message}", "red")
    sys.exit(status)


def _comes_of_ctrl_c(error: BaseException | None) -> bool:
    """Typer turns it into an exit, and a compiled module that is loading into an ImportError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


@contextmanager
def _telling_of_input_warnings() -> Iterator[None]:
    told = set[str]()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if category is not InputWarning:
            usual(message, category, *place)
        elif str(message) not in told:
            told.add(str(message))
            tell(f"Warning: {message}", "yellow")

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        yield
