"""How a command ends: each kind of failure's message and exit status."""

import io
import sys
from collections.abc import Callable

from inertia_market.cli.output import tell
from inertia_market.errors import InputError, MarketError

_BAD_INPUT, _CANNOT_CLEAR = 2, 3


def run_to_exit(command: Callable[[], object]) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # old consoles lack some of our users' letters
    try:
        command()
    except MarketError as error:
        tell(f"Error: {error}", "red")
        sys.exit(_BAD_INPUT if isinstance(error, InputError) else _CANNOT_CLEAR)
