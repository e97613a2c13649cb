"""A fit in a few lines of text."""

from typing import Any

import numpy as np

from ..runtime.checks import check_lags

METHOD_NAMES = {
    "wauto": "WAuto (weight-calibrated autocovariances)",
    "iwauto": "IWAuto (iterated weight-calibrated autocovariances)",
    "auto": "Auto (autocovariances)",
    "cov": "Cov (principal components)",
}


class Text(str):
    """A string that an interactive prompt shows as it would print."""

    def __repr__(self) -> str:
        return str(self)


def describe_fit(model: Any) -> Text:
    """Summarise a fitted `FactorModel`."""
    scaling = "standardised" if model.standardize else "centred"
    facts = {
        "Method": METHOD_NAMES[model.method],
        "Panel": f"{model.n_samples_} rows x {model.n_features_in_} series, {scaling}",
        "Lags": None if model.method == "cov" else ", ".join(map(str, check_lags(model.lags))),
        "Factors": _choice(model.n_factors_, model.n_factors),
        "q": model.q_ and _choice(model.q_, model.q),
        "Ratios": _numbers(model.ratios_, ".2f"),
        "P-values": _numbers(model.p_values_, ".3f"),
        "Weak factors": model.n_weak and _choice(model.n_weak_, model.n_weak),
        "Weak ratios": _numbers(model.weak_ratios_, ".2f"),
        "Iterations": (model.method == "iwauto" or model.missing == "em") and model.n_iter_,
        "Explained": f"{model.explained_variance_ratio_.sum():.1%} of the variance",
    }
    lines = [f"{name:<13}{value}" for name, value in facts.items() if value]
    table = model.loadings_frame_
    if len(table.columns):
        lines += ["", f"{'':<9}{'share':>6}  largest loadings"]
    for (name, column), share in zip(table.items(), model.explained_variance_ratio_, strict=True):
        largest = column.iloc[np.argsort(-np.abs(column.to_numpy()), kind="stable")[:4]]
        lines.append(
            f"{name:<9}{share:>6.1%}  "
            + ", ".join(f"{label} ({value:+.2f})" for label, value in largest.items())
        )
    if model._notes:
        lines += ["", *(f"Note: {note}" for note in model._notes)]
    return Text("\n".join(lines))


def _choice(value: int, rule: int | str) -> str:
    return f"{value} (by {rule})" if isinstance(rule, str) else f"{value} (given)"


def _numbers(values: Any, style: str) -> str:
    return "" if values is None else " ".join(format(value, style) for value in values)
