"""What earlier releases saved: the modules that their pickles name, and their states brought up to date."""

import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "_batch": ["analysis.batch"],
    "_checks": ["runtime.limits"],
    "_compare": ["analysis.compare"],
    "_archive": ["storage.archive"],
    "_missing": ["estimation.gaps"],
    "_model": ["models.factor"],
    "_moments": ["estimation.moments"],
    "_rolling": ["analysis.rolling"],
    "_subspaces": ["analysis.rotation", "estimation.subspaces"],
    "_summary": ["estimation.summary"],
    "_tensor": ["models.tensor"],
    "_uncertainty": ["analysis.uncertainty", "analysis.bootstrap"],
    "_warnings": ["runtime.notes"],
    "io._fred": ["io.fred"],
    "io._reader": ["io.reader"],
    **{
        f"forecast._{name}": [f"forecast.{name}"]
        for name in ("arma", "backtest", "comparison", "forecaster", "var")
    },
    "forecast._augmented": ["forecast.released"],
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        for home in _MOVED[self.__name__.removeprefix("lagfactor.")] * (name[0] != "_"):
            if hasattr(module := import_module(f"lagfactor.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def serve_old_modules() -> None:
    """Let pickle find the modules of release 0.1.0. Nothing is imported until it looks inside one."""
    sys.modules.update({f"lagfactor.{name}": _Moved(f"lagfactor.{name}") for name in _MOVED})


def from_version_1(name: str, old: dict[str, Any], arguments: list[str]) -> dict[str, Any]:
    """Convert a state of version 1, which was the object's attributes."""
    from .schemas import class_of  # which needs NumPy

    if name == "Moments":
        return old | {"timeline": {}}
    rest = dict(old)
    state: dict[str, Any] = {"arguments": {key: rest.pop(key) for key in arguments if key in rest}}

    def take(*names: str) -> dict[str, Any]:
        return {key.strip("_"): rest.pop(key, None) for key in names}

    record = None
    if name == "FactorModel":
        state["moments"] = rest.pop("_moments", None)
        fit = take("n_factors_", "loadings_", "q_", "ratios_", "p_values_", "bic_", "n_iter_", "converged_")
        fit |= take("n_weak_", "weak_loadings_", "weak_q_", "weak_ratios_", "weak_p_values_", "n_samples_")
        fit |= take("mean_", "scale_", "total_variance_", "_shares", "_columns", "_notes")
        fit |= take("_filler", "_filled", "_index") | {"library": rest.pop("_library", "numpy")}
        take("n_features_in_")
        if fit["loadings"] is not None:
            options = class_of("Options")()
            with suppress(ValueError):  # arguments may have been set to anything since the fit
                options = class_of("Options")(**state["arguments"])
            record = class_of("FitRecord")(options=options, **fit)
    elif name == "TensorFactorModel" and rest.pop("n_factors_", None):
        fit = take("n_samples_", "mean_", "scale_", "loadings_", "ratios_", "explained_variance_ratio_")
        record = class_of("TensorRecord")(**fit, **take("n_iter_", "converged_"))
    elif name == "FactorForecaster" and "model_" in rest:
        fit = take("model_", "dynamics_", "_values", "_index", "_library", "_unit", "converged_")
        record = import_module("lagfactor.forecast.factor_record").factor_record(**fit)
    return {**state, "record": record, "attributes": rest}
