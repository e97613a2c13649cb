"""What a forecaster saves."""

from .schema import Schema, estimator

# fmt: off
_FORECASTER = {
    "model": "FactorModel", "chunks": ["_ p"], "index": ("@_", None), "library": str, "converged": bool,
}
SCHEMAS = {
    "FactorForecaster": estimator("forecast.forecaster", ("SeriesRecord", "FactorRecord", "RegressedRecord")),
    "RegressedRecord": Schema("forecast.regressed", {
        "model": "FactorModel", "latent": ("SeriesRecord", "FactorRecord"), "known": "_ m",
        "ahead": ("_ m", None),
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
