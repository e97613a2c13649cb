"""What the models and the forecaster of matrix and tensor series save."""

from .schema import Schema, estimator

# fmt: off
SCHEMAS = {
    "TensorFactorModel": estimator("models.tensor", "TensorRecord"),
    "TensorRecord": Schema("estimation.modes", {
        "n_samples": int, "mean": "...", "scale": "...", "loadings": ["_ _"], "ratios": ["_"],
        "explained_variance_ratio": float, "n_iter": int, "converged": bool, "labels": (["@_"], None),
        "outliers": ("Outliers", None), "rank_path": ("_ _", None),
    }),
    "CPFactorModel": estimator("models.cp", "CPRecord"),
    "CPRecord": Schema("estimation.cp", {
        "n_samples": int, "mean": "p q", "origin": "p q", "scale": "p q", "loadings": ["_ d"], "n_pairs": int,
        "ratios": "_", "explained_variance_ratio": float, "description": str, "labels": (["@_"], None),
        "outliers": ("Outliers", None),
    }),
    "TensorForecaster": estimator("forecast.tensor", "TensorForecastRecord"),
    "TensorForecastRecord": Schema("forecast.tensor", {
        "model": ("TensorFactorModel", "CPFactorModel"), "cells": ("SeriesRecord", "FactorRecord"),
        "dynamics": str, "labels": (["@_"], None),
    }),
}
# fmt: on
