"""Declaring an estimator's arguments once: the default, the check and the command line's flag."""

from collections.abc import Callable
from dataclasses import field, fields
from functools import cache
from typing import Any


def argument(default: Any, check: Callable[..., Any], *rule: Any, **flag: Any) -> Any:
    """Declare a field of a data class.

    `check(name, value, *rule)` returns the value in its normal form, or raises. Any keywords go to argparse,
    with `flag` for another spelling than the name's.
    """
    return field(default=default, metadata={"check": check, "rule": rule, "flag": flag})


def checked(declaration: type, estimator: Any) -> dict[str, Any]:
    """Return the declared arguments of an estimator, in their normal forms."""
    return {name: check(name, getattr(estimator, name), *rule) for name, check, rule in _checks(declaration)}


@cache
def _checks(declaration: type) -> list[tuple[str, Any, Any]]:
    return [(each.name, each.metadata["check"], each.metadata["rule"]) for each in fields(declaration)]


def number_or_name(text: str) -> int | str:
    """Read an integer if the text is one."""
    return int(text) if text.lstrip("-").isdecimal() else text


def comma_list(text: str) -> list[str]:
    """Read a,b,c."""
    return [part.strip() for part in text.split(",") if part.strip()]


def integers(text: str) -> list[int]:
    """Read 1,2,3."""
    return [int(part) for part in comma_list(text)]


def lag_set(text: str) -> int | list[int]:
    """Read 3 as lags 1..3, and 2,3 or "2," as those lags."""
    return integers(text) if "," in text else int(text)
