"""What a factor model saves."""

from .schema import Schema, estimator

# fmt: off
SCHEMAS = {
    "FactorModel": estimator("models.factor", "FitRecord", moments=("Moments", None)),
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
        "deviation": ("p", None), "threshold": (float, None), "density": (float, None),
        "regression": ("RegressorFit", None),
    }),
    "RegressorFit": Schema("estimation.regressors", {
        "coefficients": "p m", "errors": "p m", "intercept": "p", "intercept_errors": "p", "explained": "p",
        "window": int, "series": ("@p", None), "columns": ("@m", None), "span": str, "values": "n m",
        "ends": "_ p",
    }),
    "Outliers": Schema("estimation.outliers", {
        "low": "p", "high": "p", "columns": "@p", "row_positions": "m", "row_labels": "@m",
        "row_weights": "m", "cell_labels": "@c", "cell_series": "c", "cell_values": "c",
    }),
    "GapFiller": Schema("estimation.gaps", {
        "mean": "p", "scale": "p", "loadings": "p r", "noise": "p", "persistence": "p",
    }),
}
# fmt: on
