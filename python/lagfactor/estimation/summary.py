"""A fit in a few lines of text."""

from typing import Any

import numpy as np

from ..data.calendar import row_label
from ..runtime.notes import name_some
from .options import Options
from .outliers import Outliers
from .record import FitRecord
from .regressors import RegressorFit

_METHOD_NAMES = {
    "wauto": "WAuto (weight-calibrated autocovariances)",
    "iwauto": "IWAuto (iterated weight-calibrated autocovariances)",
    "auto": "Auto (autocovariances)",
    "cov": "Cov (principal components)",
}


class Text(str):
    """A string that an interactive prompt shows as it would print."""

    def __repr__(self) -> str:
        return str(self)


def describe_fit(fit: FitRecord, notes: bool = True) -> Text:
    """Summarise a fit."""
    options = fit.options
    scaling = "standardised" if options.standardize else "centred"
    facts = {
        "Method": method_name(options),
        "Panel": f"{fit.n_samples} rows x {len(fit.mean)} series, {scaling}",
        "Regressors": fit.regression and describe_regressors(fit.regression),
        "Outliers": fit.outliers and describe_outliers(fit.outliers),
        "Lags": None if not options.reach else ", ".join(map(str, options.lags)),
        "Threshold": fit.threshold is not None
        and f"{_choice(f'{fit.threshold:.3g}', options.threshold)}: {fit.density:.2%} of the entries kept",
        "Factors": _choice(fit.n_factors, options.n_factors)
        + ("" if fit.n_clear is None else f": {fit.n_clear} clear, {fit.n_faint} faint"),
        "q": fit.q and _choice(fit.q, options.q),
        "Ratios": _numbers(fit.ratios, ".2f"),
        "P-values": _numbers(fit.p_values, ".3f"),
        "Weak factors": options.n_weak and _choice(fit.n_weak, options.n_weak),
        "Weak ratios": _numbers(fit.weak_ratios, ".2f"),
        "Iterations": (options.method == "iwauto" or options.missing == "em") and fit.n_iter,
        "Explained": f"{fit.explained_variance_ratio.sum():.1%} of the variance"
        + " that the regressors leave" * bool(fit.regression),
    }
    lines = [f"{name:<13}{value}" for name, value in facts.items() if value]
    table = fit.loadings_frame
    if len(table.columns):
        lines += ["", f"{'':<9}{'share':>6}  largest loadings"]
    for (name, column), share in zip(table.items(), fit.explained_variance_ratio, strict=True):
        largest = column.iloc[np.argsort(-np.abs(column.to_numpy()), kind="stable")[:4]]
        lines.append(
            f"{name:<9}{share:>6.1%}  "
            + ", ".join(f"{label} ({value:+.2f})" for label, value in largest.items())
        )
    if notes and (said := [*fit.notes, *filter(None, [fit.advice])]):
        lines += ["", *(f"Note: {note}" for note in said)]
    return Text("\n".join(lines))


def method_name(options: Options) -> str:
    """Name what estimated the strong loadings."""
    if options.pools:
        return "Auto (autocovariances, with the lags pooled)"
    return "The adaptive estimator" if options.n_factors == "adaptive" else _METHOD_NAMES[options.method]


def describe_regressors(regression: RegressorFit) -> str:
    """Name the regressors, each with its median coefficient, and say how much they explain."""
    medians = np.median(regression.coefficients, axis=0)
    named = [f"{name} ({value:+.3g})" for name, value in zip(regression.names, medians, strict=True)]
    return f"{name_some(named, 6)}; R squared {np.median(regression.explained):.1%} (medians over the series)"


def describe_outliers(outliers: Outliers) -> str:
    """Count the cells and rows that were treated, and name the wildest rows."""
    rows = outliers.rows.sort_values(kind="stable")
    wildest = f", least for {', '.join(map(row_label, rows.index[:3]))}" if len(rows) else ""
    return f"{len(outliers.cell_values)} cells clipped; less weight for {len(rows)} rows{wildest}"


def _choice(value: int | str, rule: object) -> str:
    return f"{value} (by {rule})" if isinstance(rule, str) else f"{value} (given)"


def _numbers(values: Any, style: str) -> str:
    return "" if values is None else " ".join(format(value, style) for value in values)
