"""`lagfactor fit`. It reads the record of the fit, so scikit-learn is imported only to save a model."""

from argparse import Namespace
from typing import Any

import pandas as pd

from ..analysis.compare import compare_selectors
from ..estimation.arguments import ModelArguments
from ..estimation.options import Options
from ..estimation.record import FitRecord
from ..estimation.routes import estimate_data
from ..estimation.summary import describe_fit
from ..runtime.notes import Note, warn
from ._output import Result
from ._prepare import Prepared, row_label, warn_if_unsuitable


def run_fit(arguments: Namespace, data: Prepared) -> Result:
    """Find the factors of a panel."""
    chosen = data.model_arguments(arguments)
    fit, notes = estimate_data(data.panel, Options.of(ModelArguments(**chosen)), data.known())
    warn(notes)
    result = Result(describe_fit(fit, notes=False), describe(fit, data))  # notes go to standard error
    if arguments.out:
        from ..models.factor import FactorModel

        result.model = model = FactorModel(**chosen).with_record(fit)
        result.tables = {
            "loadings": fit.loadings_frame.rename_axis("series"),
            "factors": model.transform(data.panel, regressors=data.known()),
        }
        if fit.outliers:
            result.tables |= {"clipped": fit.outliers.cells, "row_weights": fit.outliers.rows.to_frame()}
    if fit.regression:
        result.tables["coefficients"] = fit.regression.table
    if arguments.selectors:
        selectors = compare_selectors(fit.apart(data.panel, data.known())[0], fit.options)
        result.tables["selectors"] = result.facts["selectors"] = selectors
        result.text += f"\n\nFactors by rule and method\n{selectors.rename_axis(index=None, columns=None)}"
    return result


def describe(fit: FitRecord, data: Prepared, *, check: bool = True) -> dict[str, Any]:
    """Check that the data suit a fit, and return the facts about both."""
    if check:
        values = fit.apart(data.panel, data.known())[0].values if fit.filled is None else fit.filled
        filled = pd.DataFrame(values, columns=data.panel.columns, copy=False)
        warn_if_unsuitable(filled, "cov" if fit.options.adapts else fit.options.method, fit.options.lags)
    if fit.advice:
        warn([Note(UserWarning, fit.advice)])
    names = ("n_factors", "n_weak", "q", "ratios", "explained_variance_ratio", "converged")
    facts = {**extent(data.panel), "method": fit.options.method} | {
        name: getattr(fit, name) for name in names
    }
    if fit.regression:
        for name, values in (
            ("coefficients", fit.regression.coefficients),
            ("standard_errors", fit.regression.errors),
        ):
            facts[name] = pd.DataFrame(values, data.panel.columns, fit.regression.names)
    if fit.threshold is not None:
        facts |= {"threshold": fit.threshold, "density": fit.density}
    if fit.heavy_rows is not None:
        facts["heavy_rows"] = [row_label(label) for label in data.panel.index[fit.heavy_rows]]
    if fit.n_clear is not None:
        facts |= {"n_clear": fit.n_clear, "n_faint": fit.n_faint}
    if fit.outliers:
        facts |= {"n_clipped": len(fit.outliers.cell_values), "row_weights": fit.outliers.rows}
    return facts


def extent(panel: pd.DataFrame) -> dict[str, Any]:
    """Return a panel's size and span."""
    return {
        "n": len(panel),
        "p": panel.shape[1],
        "start": row_label(panel.index[0]),
        "end": row_label(panel.index[-1]),
    }
