"""The socket that a server listens on, and the address to tell people."""

import os
import socket
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from ipaddress import ip_address
from typing import Self

from inertia_market.errors import InputError
from inertia_market.wording import listing


def need_extra(extra: str) -> None:
    needed = ("fastapi", "uvicorn", "segno", "cloudpickle")
    if lacking := [name for name in needed if find_spec(name) is None]:
        raise InputError(
            f"The {extra} needs {listing(lacking)}, from the extra '{extra}'. In the project's "
            f'folder, run: pip install ".[{extra}]"'
        )


@dataclass(frozen=True)
class Listener:
    """With a `local_name`, only requests addressed to this computer are answered."""

    socket: socket.socket
    url: str
    local_name: str | None

    @classmethod
    def on(cls, host: str, port: int) -> Self:
        listening = _listen(host, port)
        bound, port = listening.getsockname()[:2]
        address = ip_address(bound)
        shown = _network_address(listening.family) if address.is_unspecified else host
        url = f"http://{f'[{shown}]' if ':' in shown else shown}:{port}"
        return cls(listening, url, host if address.is_loopback else None)


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"--port: {port} is not allowed. Give one from 0 to 65535.")
    if not host.strip():  # which would mean every address
        raise InputError("--host: it is blank. Give an address, such as 127.0.0.1.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listening = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise InputError(
            f"Cannot serve on {host}, port {port} ({reason}). Choose another --port or --host."
        ) from None
    # Connections inherit this. Without it, an answer's body waits 40 ms behind its headers.
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listening


def _network_address(family: socket.AddressFamily) -> str:
    """A phone seldom knows this computer by name, so a number is better where there is one."""
    name = socket.gethostname()
    with suppress(OSError):
        for *_, (number, *_) in socket.getaddrinfo(name, None, family):
            address = ip_address(number)
            if not (address.is_loopback or address.is_link_local):
                return str(number)
    return name
