"""An account of a user's code that is the same in every process, which a pickle of it is not."""

import hashlib
import sysconfig
from collections.abc import Mapping
from functools import partial
from inspect import getclosurevars, getmodule, isclass, iscode, isfunction, ismodule
from typing import Any

import numpy as np
import pandas as pd

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def digest(code: object) -> str:
    """Changes with a class's methods, with the constants that they use, and with its arguments."""
    return hashlib.sha256(repr(_described(code, ())).encode()).hexdigest()


def _described(value: Any, within: tuple[int, ...]) -> Any:
    if value is None or isinstance(value, str | bytes | int | float | complex):
        return repr(value)
    if id(value) in within:
        return "itself"

    def each(*parts: Any) -> list[Any]:
        return [_described(part, (*within, id(value))) for part in parts]

    if isinstance(value, Mapping):
        return sorted((each(*item) for item in value.items()), key=repr)
    if isinstance(value, list | tuple):
        return each(*value)
    if isinstance(value, set | frozenset):
        return sorted(each(*value), key=repr)
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return each(value.tolist())
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.to_csv()
    if isinstance(value, partial):
        return each(value.func, value.args, value.keywords)
    if isinstance(value, property):
        return each(value.fget)
    if isinstance(value, staticmethod | classmethod):
        return each(value.__func__)
    if iscode(value):
        return each(value.co_code, value.co_consts, value.co_names)
    if ismodule(value):
        return value.__name__
    if isclass(value) and not _is_installed(value):
        return each(value.__name__, value.__bases__, _constants(vars(value)))
    if isfunction(value) and not _is_installed(value):
        return each(value.__code__, value.__defaults__, value.__kwdefaults__, _used_by(value))
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    text = repr(value)
    # The usual repr has the object's address, and nothing of its state.
    return each(type(value), getattr(value, "__dict__", None)) if " at 0x" in text else text


def _used_by(function: Any) -> dict[str, Any]:
    used = dict(getclosurevars(function).nonlocals)
    codes = [function.__code__]
    for code in codes:  # which grows by the comprehensions and lambdas in it
        codes += filter(iscode, code.co_consts)
        used |= {n: function.__globals__[n] for n in code.co_names if n in function.__globals__}
    return _constants(used)


def _constants(names: Mapping[str, Any]) -> dict[str, Any]:
    """Lists, sets and dicts are left out, since agents keep their records in them."""
    return {
        name: value
        for name, value in names.items()
        if not isinstance(value, list | set | dict)
        and (isfunction(value) or not name.startswith(("__", "_abc_")))
    }


def _is_installed(code: Any) -> bool:
    file = getattr(getmodule(code), "__file__", None) or ""
    package = str(code.__module__).partition(".")[0]
    return package in ("builtins", "inertia_market") or file.startswith(_LIBRARY_FOLDERS)
