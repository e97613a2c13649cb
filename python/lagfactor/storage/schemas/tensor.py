"""What the models of matrix and tensor series save."""

from .schema import Schema, estimator

# fmt: off
SCHEMAS = {
    "TensorFactorModel": estimator("models.tensor", "TensorRecord"),
    "TensorRecord": Schema("estimation.modes", {
        "n_samples": int, "mean": "...", "scale": "...", "loadings": ["_ _"], "ratios": ["_"],
        "explained_variance_ratio": float, "n_iter": int, "converged": bool, "labels": (["@_"], None),
        "outliers": ("Outliers", None),
    }),
}
# fmt: on
