"""What each saved class holds. These names are the format: see docs/file-format.md.

A field's kind is a type; None; the name of another schema; [kind] for a list; a tuple of alternatives; or a
shape. "p r" is an array of those sizes, "#r" the integer r, and "@p" an index of p labels. Within one object
a letter stands for one size, "_" for any, and "..." for one shape.
"""

from dataclasses import fields
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

FORMAT_VERSION = 2


class Schema(NamedTuple):
    """Where a class lives today, and its fields. None stands for arguments that check themselves."""

    home: str
    fields: dict[str, Any] | None


def _estimator(home: str, record: Any, **more: Any) -> Schema:
    return Schema(home, {"arguments": dict, "record": (record, None), "attributes": dict, **more})


# fmt: off
_FORECASTER = {
    "model": "FactorModel", "chunks": ["_ p"], "index": ("@_", None), "library": str, "converged": bool,
}
SCHEMAS = {
    "FactorModel": _estimator("models.factor", "FitRecord", moments=("Moments", None)),
    "TensorFactorModel": _estimator("models.tensor", "TensorRecord"),
    "FactorForecaster": _estimator("forecast.forecaster", ("SeriesRecord", "FactorRecord")),
    "Moments": Schema("estimation.moments", {
        "lags": [int], "n_threads": (int, None), "columns": ("@p", None), "sums": (dict, None),
        "timeline": dict,
    }),
    "Options": Schema("estimation.options", None),
    "FitRecord": Schema("estimation.record", {
        "options": "Options", "n_samples": int, "columns": ("@p", None), "mean": "p", "scale": "p",
        "n_factors": "#r", "loadings": "p r", "q": (int, None), "ratios": "_", "p_values": ("_", None),
        "n_weak": "#w", "weak_loadings": "p w", "weak_q": (int, None), "weak_ratios": "_",
        "weak_p_values": ("_", None), "bic": ("_", None), "n_clear": (int, None), "n_faint": (int, None),
        "total_variance": float, "shares": "r+w r+w", "n_iter": int, "converged": bool, "notes": [str],
        "filler": ("GapFiller", None), "filled": ("n p", None), "index": ("@n", None), "library": str,
        "outliers": ("Outliers", None), "heavy_rows": ("_", None), "advice": str,
    }),
    "Outliers": Schema("estimation.outliers", {
        "low": "p", "high": "p", "columns": "@p", "row_positions": "m", "row_labels": "@m",
        "row_weights": "m", "cell_labels": "@c", "cell_series": "c", "cell_values": "c",
    }),
    "GapFiller": Schema("estimation.gaps", {
        "mean": "p", "scale": "p", "loadings": "p r", "noise": "p", "persistence": "p",
    }),
    "TensorRecord": Schema("estimation.modes", {
        "n_samples": int, "mean": "...", "scale": "...", "loadings": ["_ _"], "ratios": ["_"],
        "explained_variance_ratio": float, "n_iter": int, "converged": bool, "labels": (["@_"], None),
        "outliers": ("Outliers", None),
    }),
    "SeriesRecord": Schema("forecast.series_record", {
        **_FORECASTER, "dynamics": "SeriesDynamics", "recent": "_ p", "position": float, "last_shift": "p",
        "lowest": "p",
    }),
    "SeriesDynamics": Schema("forecast.augmented", {
        "unit": "p", "logs": "p", "seasons": "Seasons", "shifts": "ShiftTest", "centre": "p", "scale": "p",
        "lasting": "p", "regression": "Regression", "fitted_share": "p", "sample": "_ p",
    }),
    "Seasons": Schema("forecast.seasons", {
        "clock": ("Clock", None), "periods": "s", "kept": "s p", "frequencies": "k", "coefficients": "k+k p",
    }),
    "Clock": Schema("forecast.clock", {"step": float, "origin": float, "slots": "_", "days": "_"}),
    "ShiftTest": Schema("forecast.forms", {"drift": "p", "deviation": "p"}),
    "Regression": Schema("forecast.regression", {
        "lags": "k", "own": "p k", "common": "p _", "projection": "p r", "loadings": "p r", "low": "p",
        "high": "p", "reach": "p", "changes": "p", "jumps": "p", "noise": "p",
    }),
    "FactorRecord": Schema("forecast.factor_record", {
        **_FORECASTER, "dynamics": ("AugmentedDynamics", "ArmaDynamics", "VarDynamics"), "unit": float,
        "recent": "m p", "gaps": "m p", "factors": "_ _", "counts_filled": bool,
    }),
    "AugmentedDynamics": Schema("forecast.released", {
        "low": "p", "high": "p", "mean": "p", "scale": "p", "projection": "p r", "intercept": "p",
        "own": "p _", "common": "_ r p", "n_parameters": float,
    }),
    "ArmaDynamics": Schema("forecast.arma", {"loadings": "p r", "ar": ["_"], "ma": ["_"], "converged": bool}),
    "VarDynamics": Schema("forecast.var", {"loadings": "p r", "intercept": "r", "coefficients": "_ r r"}),
}
# fmt: on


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
    """Return the fields of a saved object if they are of their kinds."""
    sizes: dict[str, Any] = {}
    for field, kind in (SCHEMAS[name].fields or {}).items():
        if field not in state or not _is(state[field], kind, sizes):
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
