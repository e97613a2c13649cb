"""What each saved class holds. These names are the format: see docs/file-format.md."""

from dataclasses import fields
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from . import factor, forecast, nowcast, tensor

FORMAT_VERSION = 2
SCHEMAS = factor.SCHEMAS | tensor.SCHEMAS | forecast.SCHEMAS | nowcast.SCHEMAS


def schema_name(thing: Any) -> str | None:
    """Name the schema that saves an object, if there is one."""
    return next((kind.__name__ for kind in type(thing).__mro__ if kind.__name__ in SCHEMAS), None)


def class_of(name: str) -> Any:
    """Import a saved class. A file can name no others."""
    return getattr(import_module(f"lagfactor.{SCHEMAS[name].home}"), name)


def field_names(name: str) -> list[str]:
    """List what a schema holds."""
    return list(SCHEMAS[name].fields or (each.name for each in fields(class_of(name))))


def check_state(name: str, state: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a saved object if they are of their kinds. One that may be None may be absent."""
    sizes: dict[str, Any] = {}
    for field, kind in (SCHEMAS[name].fields or {}).items():
        if not _is(state.get(field), kind, sizes):
            raise ValueError(f"its {name} has no valid {field!r}")
    return state


def _is(value: Any, kind: Any, sizes: dict[str, Any]) -> bool:
    def sized(letter: str, size: Any) -> bool:
        if "+" in letter:
            return size == sum(sizes[part] for part in letter.split("+"))
        return letter == "_" or sizes.setdefault(letter, size) == size

    match kind:
        case tuple():
            return any(_is(value, other, sizes) for other in kind)
        case [item]:
            return isinstance(value, (list, tuple)) and all(_is(each, item, sizes) for each in value)
        case None | type():
            return isinstance(value, kind or type(None))
    if kind in SCHEMAS:
        return schema_name(value) == kind
    if kind[0] == "#":
        return isinstance(value, int) and sized(kind[1:], value)
    if kind[0] == "@":
        return isinstance(value, pd.Index) and sized(kind[1:], len(value))
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiub":
        return False
    shape = [value.shape] if kind == "..." else value.shape
    return len(shape) == len(kind.split()) and all(map(sized, kind.split(), shape))
