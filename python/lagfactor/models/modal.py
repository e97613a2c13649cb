"""What the models of matrix and tensor series share: a matrix of loadings for each mode."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from sklearn.base import TransformerMixin

from ..data.named_axes import check_same_modes, split_labels
from ..data.panel import Array
from ..estimation.cells import as_numbers, check_finite_cells
from ..estimation.outliers import Outliers
from ..estimation.summary import Text, describe_outliers
from ..runtime.notes import Note
from .base import Estimator, learned


class ModalModel(TransformerMixin, Estimator):
    """A model of a series whose observations have several modes."""

    loadings_: list[Array] = learned("loadings")
    mean_: Array = learned("mean")
    scale_: Array = learned("scale")
    explained_variance_ratio_: float = learned("explained_variance_ratio")
    n_samples_: int = learned("n_samples")
    outliers_: Outliers | None = learned("outliers")

    @property
    def loadings_frames_(self) -> list[pd.DataFrame]:
        """The loadings of each mode, with a DataArray's labels down the rows."""
        labels = self._fitted().labels or [None] * len(self.loadings_)
        return [
            pd.DataFrame(found, mode, self._factor_names(found.shape[1]))
            for found, mode in zip(self.loadings_, labels, strict=True)
        ]

    @property
    def n_features_in_(self) -> int:
        """The size of the first mode."""
        return len(self.mean_)

    def estimate(self, series: Array, index: Any, labels: list[pd.Index] | None) -> tuple[Any, list[Note]]:
        """Return the record of a fit and its warnings, and leave the model as it is."""
        raise NotImplementedError

    def cell_basis(self) -> Array:
        """Return an orthonormal basis of the factors' space, with a row for each cell."""
        raise NotImplementedError

    def read(self, data: Any) -> tuple[Array, Any, list[pd.Index] | None]:
        """Check the shape and the labels of observations, and return both. They may not be finite."""
        values, index, labels = split_labels(data)
        series = as_numbers(values, self.mean_.shape, type(self).__name__)
        if labels and (seen := self._fitted().labels):
            check_same_modes(labels, seen)
        return series, index, labels

    def _clipped(self, data: Any) -> tuple[Array, Any, list[pd.Index] | None]:
        series, index, labels = self.read(data)
        if self.outliers_:
            cells = check_finite_cells(series).reshape(len(series), self.mean_.size)
            series = self.outliers_.clip(cells).reshape(series.shape)
        return series, index, labels

    def _factor_names(self, rank: int) -> pd.Index:
        return factor_labels(rank)

    def _summary(self, method: str, lines: list[str]) -> str:
        head = [f"{method} on {self.n_samples_} observations of {' x '.join(map(str, self.mean_.shape))}"]
        if self.outliers_:
            head.append(f"Outliers: {describe_outliers(self.outliers_)}")
        return Text(
            "\n".join([*head, *lines, f"Explained: {self.explained_variance_ratio_:.1%} of the variance"])
        )


def factor_labels(rank: int, mode: pd.Index | None = None) -> pd.Index:
    """Name the factors of a mode."""
    return pd.Index(
        [f"factor{j + 1}" for j in range(rank)], name=None if mode is None else f"{mode.name}_factor"
    )


def ratio_list(ratios: Iterable[float]) -> str:
    """Print eigenvalue ratios."""
    return " ".join(f"{ratio:.2f}" for ratio in ratios)
