"""The cells of a tensor series as a panel, whose loadings come from the tensor's model."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array, Panel
from ..estimation.cells import cell_labels
from ..estimation.estimate import Estimate
from ..estimation.options import Options
from ..estimation.record import FitRecord
from ..models.factor import FactorModel
from ..models.modal import ModalModel
from ..models.tensor import TensorFactorModel
from ..runtime.limits import check_memory
from .arguments import ForecastArguments
from .forecaster import FactorForecaster


class CellForecaster(FactorForecaster):
    """The forecaster of such a panel. `first` is the tensor model of the first panel that it was given."""

    def __init__(self, given: ForecastArguments, sizes: Sequence[int], labels: list[pd.Index] | None) -> None:
        model: Any = TensorFactorModel() if given.model is None else given.model
        if not isinstance(model, ModalModel):
            raise TypeError(
                f"model must be a TensorFactorModel or a CPFactorModel, not {type(model).__name__}. "
                "A FactorModel goes in a FactorForecaster."
            )
        shared = {name: getattr(model, name) for name in ("lags", "standardize", "outliers", "n_threads")}
        if getattr(model, "method", None) == "direct":
            shared["lags"] = 2
        arguments = {each.name: getattr(given, each.name) for each in fields(ForecastArguments)}
        super().__init__(**arguments | {"model": FactorModel(method="auto", **shared)})
        self.tensor_model, self.sizes, self.labels = model, sizes, labels
        self.first: ModalModel | None = None

    def panel(self, series: Array, index: pd.Index | None) -> Panel:
        """Lay the cells side by side."""
        cells = cell_labels(self.sizes, self.labels)
        return Panel(series.reshape(len(series), len(cells)), cells, index)

    def estimate(self, panel: Panel, options: Options) -> Estimate:
        """Fit the tensor model, and describe it as a factor model of the cells."""
        values, (n, p) = panel.values, panel.values.shape
        record, notes = self.tensor_model.estimate(values.reshape(n, *self.sizes), panel.index, self.labels)
        model = self.tensor_model.with_record(record)
        self.first = self.first or model
        rank = int(np.prod(model.n_factors_))
        width = 4 * rank + (self.dynamics == "augmented") * 3 * (self.factor_lags * rank) ** 2
        check_memory(8 * p * width, f"Forecasting {p} cells from {rank} factors", "Lower n_factors.")
        loadings, none = _without(model.cell_basis(), _constant(values)), np.zeros(0)
        fit = FitRecord(
            options=options,
            n_samples=n,
            columns=panel.columns,
            mean=record.mean.ravel() if getattr(model, "center", True) else values.mean(axis=0, dtype=float),
            scale=record.scale.ravel(),
            n_factors=loadings.shape[1],
            loadings=loadings,
            outliers=record.outliers,
            n_iter=1,
            converged=getattr(model, "converged_", True),
            notes=(),
            # The rest describes a fit of a panel, and no forecast reads it.
            q=None,
            p_values=None,
            weak_q=None,
            weak_p_values=None,
            bic=None,
            ratios=none,
            n_weak=0,
            weak_loadings=np.zeros((p, 0)),
            weak_ratios=none,
            total_variance=0.0,
            shares=np.zeros((loadings.shape[1],) * 2),
        )
        return Estimate(fit, notes)


def _without(basis: Array, constant: Array) -> Array:
    """Take the constant cells out of an orthonormal basis, so that their forecasts stay constant."""
    if not constant.any():
        return basis
    left, sizes, right = np.linalg.svd(basis * ~constant[:, None], full_matrices=False)
    closest = left @ right if sizes[-1] > 1e-8 else left[:, sizes > 1e-8]
    return closest * ~constant[:, None]


def _constant(values: Array) -> Array:
    constant = values[0] == values[-1]
    constant[constant] = (values[:, constant] == values[0, constant]).all(axis=0)
    return constant
