"""What a nowcaster saves."""

from .schema import Schema, estimator

# fmt: off
SCHEMAS = {
    "Nowcaster": estimator("nowcast.nowcaster", "NowcastRecord"),
    "NowcastRecord": Schema("nowcast.record", {
        "vintage": "Vintage", "parameters": "NowcastParameters", "centre": "p", "scale": "p",
        "weights": "_ _", "factor_names": "@r", "history": "_", "n_iter": int, "converged": bool,
        "n_values": "p", "outliers": ("Outliers", None),
    }),
    "Vintage": Schema("nowcast.vintage", {
        "values": "_ p", "columns": "@p", "n_monthly": int, "first": int, "quarters": str,
    }),
    "NowcastParameters": Schema("nowcast.parameters", {
        "loadings": "p r", "transition": "r _", "shock": "r r", "rho": "p", "variance": "p",
    }),
}
# fmt: on
