"""Limits on sizes and rates. A whole class that shares one address stays within them."""

import json
import unicodedata
from collections import Counter
from time import monotonic
from typing import Any

from fastapi import HTTPException, Request

from inertia_market.errors import InputError

PLAYERS = 500
NAME_LENGTH = 80
KEY_LENGTH = 200
BODY_BYTES = 32_768
REQUESTS_A_MINUTE = 1_200  # with one token
WRONG_CODES_A_MINUTE = 300  # from one address
# Far larger numbers than this would fail the solver, and so spoil the round for everyone.
LARGEST_IN_OFFER = 10_000


class Rate:
    """Counts events in each minute, to limit their rate."""

    def __init__(self, most: int, what: str) -> None:
        self._most = most
        self._what = what
        self._counts = Counter[object]()
        self._since = monotonic()

    def check(self, who: object) -> None:
        if (age := monotonic() - self._since) >= 60:
            self._counts = Counter()
            self._since = monotonic()
        if self._counts[who] >= self._most:
            wait = str(int(61 - age))
            reason = f"More than {self._most:,} {self._what} in a minute. Wait {wait} s."
            raise HTTPException(429, reason, {"Retry-After": wait})

    def count(self, who: object) -> None:
        self._counts[who] += 1


async def json_body(request: Request) -> dict[str, Any]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > BODY_BYTES:
            raise HTTPException(413, f"A request may have {BODY_BYTES:,} bytes at most.")
    try:
        values = json.loads(body, parse_int=_whole_number)
        json.dumps(values, ensure_ascii=False).encode()  # half a character could not be stored
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise InputError('The body must be a JSON object, such as {"markup": 0.2}.')
    return values


def _whole_number(digits: str) -> int | float:
    return int(digits) if len(digits) < 18 else float(digits)


def checked_name(name: object) -> str:
    words = " ".join(name.split()) if isinstance(name, str) else ""
    # Marks that turn the direction of writing would garble the lines around a name.
    odd = any(unicodedata.category(c) == "Cc" or "\u202a" <= c <= "\u202e" for c in words)
    if odd or not 0 < len(words) <= NAME_LENGTH:
        raise InputError(f"name: give one of 1 to {NAME_LENGTH} ordinary characters.")
    return words


def checked_key(key: object) -> str:
    if not (isinstance(key, str) and 0 < len(key) <= KEY_LENGTH):
        raise InputError(f"key: give random text of 1 to {KEY_LENGTH} characters, or leave it out.")
    return key


def check_sizes(offer: dict[str, Any]) -> None:
    for name, value in offer.items():
        if name != "periods" and _largest(value) > LARGEST_IN_OFFER:
            raise InputError(f"{name}: the game takes no number above {LARGEST_IN_OFFER:,}.")


def _largest(value: object) -> float:
    if isinstance(value, dict | list):
        return max(map(_largest, value.values() if isinstance(value, dict) else value), default=0)
    return abs(value) if isinstance(value, int | float) else 0
