"""Factor models for matrix and tensor series."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .. import _core
from ..analysis.rotation import subspace_distance
from ..data.panel import Array, as_panel
from ..estimation.estimate import column_signs
from ..estimation.selection import best_rank, eigenvalue_ratios
from ..estimation.summary import Text
from ..runtime.checks import (
    check_choice,
    check_integer,
    check_lags,
    check_memory,
    check_number,
    check_threads,
)
from ..runtime.notes import DataWarning, Note, RankWarning, name_some, warn
from ..storage.archive import Saveable

_METHODS = {"wauto": "wauto", "topup": "topup", "auto": "topup", "tipup": "tipup"}


class TensorFactorModel(BaseEstimator, Saveable):
    """The model Y_t = X_t x_1 A_1 ... x_K A_K + E_t for a series of matrices or tensors.

    For matrices this is Y_t = A_1 X_t A_2' + E_t.

    Parameters
    ----------
    n_factors : "ratio", int, or sequence of them, default "ratio"
        The rank of each mode.
    method : {"wauto", "topup", "tipup"}, default "wauto"
        The weighted estimator, the same without weights (also called "auto"), or the cheaper form that
        keeps only each fibre's products with itself.
    lags : int or sequence of int, default 2
    q : int or sequence of int, default 5
        The rank of the weights in each mode. It shrinks to the mode's size.
    max_factors : int, default 10
        The largest rank that the ratio may choose.
    iterate : bool, default False
        Estimate each mode again with the others projected on their loadings, until they settle. The ranks
        stay those of the first pass.
    max_iter : int, default 100
    tol : float, default 1e-6
        Stop when no mode moves by a larger `subspace_distance`.
    standardize : bool, default False
        Divide each cell's series by its standard deviation. Series are always centred.
    n_threads : int, optional

    Attributes
    ----------
    n_factors_ : tuple of int
    loadings_ : list of ndarray
        Orthonormal, one matrix per mode.
    ratios_ : list of ndarray
        The eigenvalue ratios of each mode, from the first pass.
    mean_, scale_ : ndarray of the shape of one observation
    explained_variance_ratio_ : float
    n_iter_ : int
    converged_ : bool
    """

    def __init__(
        self,
        n_factors: int | str | Sequence[int | str] = "ratio",
        *,
        method: str = "wauto",
        lags: int | Sequence[int] = 2,
        q: int | Sequence[int] = 5,
        max_factors: int = 10,
        iterate: bool = False,
        max_iter: int = 100,
        tol: float = 1e-6,
        standardize: bool = False,
        n_threads: int | None = None,
    ) -> None:
        self.n_factors = n_factors
        self.method = method
        self.lags = lags
        self.q = q
        self.max_factors = max_factors
        self.iterate = iterate
        self.max_iter = max_iter
        self.tol = tol
        self.standardize = standardize
        self.n_threads = n_threads

    def fit(self, X: Any, y: Any = None) -> "TensorFactorModel":
        """Fit the model. If this fails, the model stays as it was.

        Parameters
        ----------
        X : array of shape (n, p_1, ..., p_K)
            Time along the first axis, oldest first.
        y : ignored

        Returns
        -------
        TensorFactorModel
            This model.
        """
        series = _as_series(X)
        ranks, qs = self._check(series.shape)
        scaling = _core.Scaling(
            series.reshape(len(series), -1), bool(self.standardize), check_threads(self.n_threads)
        )
        mean, deviation = (values.reshape(series.shape[1:]) for values in (scaling.mean, scaling.deviation))
        if not deviation.any():
            raise ValueError(
                "Every cell is constant, so there are no factors to find. Pass series that vary."
            )
        scale = np.where(deviation > 0, deviation, 1.0) if self.standardize else np.ones_like(mean)
        z = (series - mean) / scale * scaling.unit

        first = [self._fit_mode(z, mode, rank, qs[mode]) for mode, rank in enumerate(ranks)]
        loadings, ratios = [found for found, _ in first], [found for _, found in first]
        notes = [
            Note(
                RankWarning,
                f"Mode {mode}: the rank {len(found)} is the last in its search range, so check ratios_.",
            )
            for mode, found in enumerate(ratios)
            if ranks[mode] == "ratio" and 1 < len(found) == best_rank(found)
        ]
        if not deviation.all():
            cells = [tuple(cell) for cell in np.argwhere(deviation == 0).tolist()]
            notes.append(Note(DataWarning, f"Constant cells add nothing to the fit: {name_some(cells)}."))
        n_iter, converged = self._iterate(z, loadings, qs) if self.iterate else (1, True)
        if not converged:
            notes.append(
                Note(
                    ConvergenceWarning, f"The loadings still moved after max_iter={n_iter} passes: raise it."
                )
            )
        warn(notes)

        self.explained_variance_ratio_ = float(np.sum(_contract(z, loadings) ** 2) / np.sum(z**2))
        self.n_factors_ = tuple(found.shape[1] for found in loadings)
        self.loadings_, self.ratios_, self.mean_, self.scale_ = loadings, ratios, mean, scale
        self.n_iter_, self.converged_, self.n_samples_ = n_iter, converged, len(z)
        return self

    def transform(self, X: Any) -> Array:
        """Return the factor series.

        Parameters
        ----------
        X : array of shape (rows, p_1, ..., p_K)

        Returns
        -------
        ndarray of shape (rows, r_1, ..., r_K)
        """
        check_is_fitted(self)
        return _contract((_as_series(X, self.mean_.shape) - self.mean_) / self.scale_, self.loadings_)

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit the model and return the factor series.

        Parameters
        ----------
        X : array of shape (n, p_1, ..., p_K)
        y : ignored

        Returns
        -------
        ndarray of shape (n, r_1, ..., r_K)
        """
        return self.fit(X).transform(X)

    def inverse_transform(self, X: Any) -> Array:
        """Return the observations that these factors imply, in the fitted units.

        Parameters
        ----------
        X : array of shape (rows, r_1, ..., r_K)

        Returns
        -------
        ndarray of shape (rows, p_1, ..., p_K)
        """
        check_is_fitted(self)
        factors = _as_series(X, self.n_factors_)
        return _contract(factors, [found.T for found in self.loadings_]) * self.scale_ + self.mean_

    def summary(self) -> str:
        """Describe the fit in a few lines of text.

        Returns
        -------
        str
        """
        check_is_fitted(self)
        lines = [
            f"{self.method} on {self.n_samples_} observations of {' x '.join(map(str, self.mean_.shape))}"
        ]
        for mode, (rank, ratios) in enumerate(zip(self.n_factors_, self.ratios_, strict=True)):
            lines.append(f"Mode {mode}: rank {rank}; ratios " + " ".join(f"{ratio:.2f}" for ratio in ratios))
        return Text("\n".join([*lines, f"Explained: {self.explained_variance_ratio_:.1%} of the variance"]))

    def _check(self, shape: tuple[int, ...]) -> tuple[list[int | str], list[int]]:
        """Check the options against the data. Returns the rank and q of each mode."""
        n, *sizes = shape
        check_choice("method", self.method, _METHODS)
        check_choice("iterate", self.iterate, (True, False))
        check_choice("standardize", self.standardize, (True, False))
        check_integer("max_factors", self.max_factors, 1)
        check_integer("max_iter", self.max_iter, 1)
        check_number("tol", self.tol)
        if n < (needed := check_lags(self.lags)[-1] + 2):
            raise ValueError(
                f"The series has {n} observations, and lags={self.lags!r} need at least {needed}."
            )
        ranks = [
            check_integer("n_factors", rank, 1, ("ratio",))
            for rank in _per_mode("n_factors", self.n_factors, sizes)
        ]
        for mode, (rank, size) in enumerate(zip(ranks, sizes, strict=True)):
            if rank != "ratio" and rank > size:
                raise ValueError(
                    f"n_factors={self.n_factors!r} asks {rank} of mode {mode}, which allows at most {size}."
                )
        return ranks, [check_integer("q", q, 1) for q in _per_mode("q", self.q, sizes)]

    def _fit_mode(self, z: Array, mode: int, rank: int | str, q: int) -> tuple[Array, Array]:
        n, size, lags = len(z), z.shape[mode + 1], check_lags(self.lags)
        unfolded = np.ascontiguousarray(np.moveaxis(z, mode + 1, -1)).reshape(n, -1).T
        terms = _core.mode_matrices(
            unfolded, size, lags, _METHODS[self.method], q, check_threads(self.n_threads)
        )
        spectrum = np.sum(
            [(1 - k / n) * np.linalg.eigvalsh(m)[::-1] for k, m in zip(lags, terms, strict=True)], axis=0
        )
        usable = int(np.sum(spectrum > 1e-13 * spectrum[0]))
        if usable > min(size, n) / 2:  # a constant or repeated slice must not look like a gap
            spectrum = spectrum[:usable]
        ratios = eigenvalue_ratios(spectrum, 1e-14 * spectrum[0])[: self.max_factors]
        vectors = np.linalg.eigh(np.sum(terms, axis=0))[1][:, ::-1][
            :, : rank if isinstance(rank, int) else best_rank(ratios)
        ]
        return vectors * column_signs(vectors), ratios

    def _iterate(self, z: Array, loadings: list[Array], qs: list[int]) -> tuple[int, bool]:
        for iteration in range(1, self.max_iter + 1):
            moved = 0.0
            for mode, old in enumerate(loadings):
                others = _contract(z, loadings, skip=mode)
                loadings[mode], _ = self._fit_mode(others, mode, old.shape[1], qs[mode])
                moved = max(moved, subspace_distance(loadings[mode], old))
            if moved <= self.tol:
                return iteration, True
        return self.max_iter, False


def _per_mode(name: str, value: Any, sizes: Sequence[int]) -> list[Any]:
    values = [value] * len(sizes) if np.ndim(value) == 0 else list(value)
    if len(values) != len(sizes):
        raise ValueError(
            f"{name}={value!r} has {len(values)} entries, but the series has {len(sizes)} modes."
        )
    return values


def _contract(series: Array, matrices: Sequence[Array], skip: int = -1) -> Array:
    for mode, matrix in enumerate(matrices):
        if mode != skip:
            series = np.moveaxis(np.tensordot(series, matrix, (mode + 1, 0)), -1, mode + 1)
    return series


def _as_series(data: Any, cell_shape: tuple[int, ...] | None = None) -> Array:
    shape = np.shape(data)
    if len(shape) < 2 or 0 in shape[1:] or cell_shape not in (None, shape[1:]):
        expected = ", ".join(map(str, cell_shape or ("p_1", "...", "p_K")))
        raise ValueError(f"Expected an array of shape (n, {expected}) with time first, got shape {shape}.")
    needed = 8 * (5 * math.prod(shape) + 8 * max(shape[1:]) ** 2)
    check_memory(needed, f"A tensor series of shape {shape}", "Pass fewer observations or smaller modes.")
    series = as_panel(np.asanyarray(data).reshape(shape[0], math.prod(shape[1:]))).values.reshape(shape)
    if not (finite := np.isfinite(series)).all():
        time, *cell = (int(i) for i in np.unravel_index(finite.argmin(), shape))
        raise ValueError(
            f"Cell {tuple(cell)} is NaN or infinite, first at row {time}. Drop those rows, or fill them with "
            'FactorModel(missing="em").fit(X.reshape(len(X), -1)).filled_.'
        )
    return series
