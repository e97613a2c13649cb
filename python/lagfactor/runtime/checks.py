"""Checks of arguments and of optional dependencies, each with an error that names the remedy."""

import math
from collections.abc import Collection
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType
from typing import Any


def is_integer(value: Any) -> bool:
    """Tell whether value is an integer; True and False are not."""
    return type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))


def check_integer(name: str, value: Any, minimum: int, names: Collection[str] = ()) -> Any:
    """Return value if it is an integer of at least minimum, or one of names."""
    if is_integer(value) and value >= minimum:
        return int(value)
    if isinstance(value, str) and value in names:
        return value
    others = f" or one of {', '.join(map(repr, names))}" if names else ""
    raise ValueError(f"{name}={value!r} is not valid: use an integer >= {minimum}{others}.")


def check_number(name: str, value: Any, names: Collection[str] = ()) -> Any:
    """Return value if it is a finite number >= 0, or one of names."""
    if isinstance(value, str) and value in names:
        return value
    if _is_real(value) and 0 <= value < math.inf:
        return float(value)
    others = "".join(f" or {other!r}" for other in names)
    raise ValueError(f"{name}={value!r} is not valid: use a finite number >= 0{others}.")


def check_level(name: str, value: Any) -> float:
    """Return value if it is a probability strictly between 0 and 1."""
    if _is_real(value) and 0 < value < 1:
        return float(value)
    raise ValueError(f"{name}={value!r} is not valid: use a number between 0 and 1.")


def check_choice(name: str, value: Any, choices: Collection[Any]) -> Any:
    """Return value if it is one of choices."""
    if (isinstance(value, str) or type(value).__name__ in ("bool", "bool_")) and value in choices:
        return value
    raise ValueError(f"{name}={value!r} is not valid: use one of {', '.join(map(repr, choices))}.")


def check_switch(name: str, value: Any) -> bool:
    """Return value if it is True or False."""
    return bool(check_choice(name, value, (True, False)))


def check_optional(name: str, value: Any, minimum: int) -> int | None:
    """Return value if it is None, or an integer of at least minimum."""
    return None if value is None else check_integer(name, value, minimum)


def check_lags(name: str, lags: Any) -> tuple[int, ...]:
    """Return the set of lags in rising order: 1..m for an integer m."""
    if is_integer(lags) and 1 <= lags <= 10_000:
        return tuple(range(1, lags + 1))
    if isinstance(lags, (list, tuple, range, set)) or getattr(lags, "ndim", None) == 1:
        valid = len(lags) > 0 and all(is_integer(k) and k >= 1 for k in lags)
        if valid and len(set(lags)) == len(lags):
            return tuple(sorted(map(int, lags)))
    raise ValueError(
        f"{name}={lags!r} is not valid: use an integer m from 1 to 10000 for lags 1..m, "
        "or a sequence of distinct integers >= 1."
    )


def check_threads(n_threads: Any) -> int:
    """Return the core's thread request: 0 stands for OpenMP's own setting."""
    return min(check_optional("n_threads", n_threads, 1) or 0, 4096)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}: install lagfactor with its {extra!r} extra, "
            f'as in pip install ".[{extra}]".'
        ) from error


def _is_real(value: Any) -> bool:
    return isinstance(value, (float, Real)) and not isinstance(value, bool)
