"""The CP model of a matrix series (Chang, He, Yang and Yao, 2023). See docs/tensors.md."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.named_axes import split_labels
from ..data.panel import Array, as_unordered_panel
from ..runtime.arguments import argument
from ..runtime.checks import (
    check_choice,
    check_integer,
    check_lags,
    check_optional,
    check_switch,
    check_threads,
)
from ..runtime.notes import Note, RankWarning
from .arguments import OUTLIERS
from .cells import Cells, prepare_cells
from .cp_columns import as_complex, patterns, real_columns
from .outliers import Outliers
from .selection import best_rank, eigenvalue_ratios

_SHARE, _MOST_COMPONENTS = 0.99, 20  # of the principal components in xi
_SEARCHED = 0.75  # of the shorter side
_SINGULAR = 1e-12
_Solution = tuple[Array, Array, Array, Array]  # the columns of A and of B, their eigenvalues, and the ratios


@dataclass(eq=False, repr=False)
class CPArguments:
    """The arguments of `CPFactorModel`."""

    n_factors: int | str = argument("ratio", check_integer, 1, ("ratio",))
    _: KW_ONLY
    method: str = argument("refined", check_choice, ("refined", "direct"))
    lags: int | Sequence[int] = argument(20, check_lags)
    max_factors: int | None = argument(None, check_optional, 1)
    standardize: bool = argument(False, check_switch)
    outliers: str = argument("keep", check_choice, OUTLIERS)
    n_threads: int | None = argument(None, check_optional, 1)


@dataclass(frozen=True, eq=False, repr=False)
class CPRecord:
    """The fitted attributes of `CPFactorModel`."""

    n_samples: int
    mean: Array
    origin: Array  # where the factors are 0: the mean if standardised, and otherwise 0
    scale: Array
    loadings: list[Array]
    n_pairs: int
    ratios: Array
    explained_variance_ratio: float
    description: str
    outliers: Outliers | None = None
    labels: list[pd.Index] | None = None  # of the rows and the columns, from xarray

    @property
    def complex_loadings(self) -> list[Array]:
        """The loadings with each complex pair as two conjugate columns."""
        return [as_complex(found, self.n_pairs) for found in self.loadings]

    @cached_property
    def patterns(self) -> Array:
        """What each factor adds to the cells: cells x factors."""
        return patterns(self.loadings, self.n_pairs)

    @cached_property
    def weights(self) -> Array:
        """The weights of the cells in each factor, by least squares."""
        return np.linalg.pinv(self.patterns).T


def estimate_cp(
    series: Array, index: pd.Index | None, labels: list[pd.Index] | None, options: CPArguments, xi: Any
) -> tuple[CPRecord, list[Note]]:
    """Estimate A and B from the covariances of the series with the past of a scalar series, xi."""
    n, p, q = _check_shape(series.shape, options)
    lags = (1, 2) if options.method == "direct" else check_lags("lags", options.lags)
    cells = prepare_cells(series, index, labels, options, max(lags[-1], 2), center=options.standardize)
    scalar = _scalar_series(cells.series) if xi is None else _check_xi(xi, n, index)
    covariances = _covariances(cells.series, scalar, lags)
    if options.method == "direct":
        left, right, roots, ratios = _direct(covariances.values().reshape(2, p, q), options)
    else:
        left, right, roots, ratios = _refined(cells.series, covariances, options)
    loadings, n_pairs = real_columns(left, right, roots)

    notes, rule = list(cells.notes), "by ratio" if options.n_factors == "ratio" else "given"
    if options.n_factors == "ratio" and 1 < len(ratios) == len(roots):
        message = f"The rank {len(roots)} is the last in its search range, so check ratios_."
        notes.append(Note(RankWarning, message))
    record = CPRecord(
        n_samples=n,
        mean=cells.mean,
        origin=cells.origin,
        scale=cells.scale,
        loadings=loadings,
        n_pairs=n_pairs,
        ratios=ratios,
        explained_variance_ratio=_explained(cells, loadings, n_pairs, check_threads(options.n_threads)),
        description=f"{options.method} CP, rank {len(roots)} ({rule})",
        outliers=cells.outliers,
        labels=labels,
    )
    return record, notes


def _check_shape(shape: tuple[int, ...], options: CPArguments) -> tuple[int, ...]:
    if len(shape) != 3:
        raise ValueError(
            f"The CP model takes a series of matrices, of shape (n, p, q), and got shape {shape}. "
            "Reshape your data, or use TensorFactorModel."
        )
    if isinstance(options.n_factors, int) and options.n_factors > min(shape[1:]):
        raise ValueError(
            f"n_factors={options.n_factors} is more than matrices of {shape[1]} x {shape[2]} allow: "
            f"use at most {min(shape[1:])}."
        )
    return shape


def _check_xi(xi: Any, n: int, index: pd.Index | None) -> Array:
    if np.shape(xi) not in ((n,), (n, 1)):
        raise ValueError(f"xi has shape {np.shape(xi)}: pass one number for each of the {n} observations.")
    own = xi.index if isinstance(xi, (pd.Series, pd.DataFrame)) else split_labels(xi)[1]
    labelled = all(each is not None and not isinstance(each, pd.RangeIndex) for each in (own, index))
    if labelled and not own.equals(index):
        raise ValueError("xi has other time labels than the series: pass the same, in the same order.")
    values = as_unordered_panel(np.reshape(np.asanyarray(xi), (n, 1))).values[:, 0].astype(float)
    if not np.isfinite(values).all() or values.min() == values.max():
        raise ValueError("xi is constant, or has a NaN or an infinity: pass a finite series that varies.")
    return values / np.abs(values).max()


def _scalar_series(series: _core.TensorSeries) -> Array:
    """Return the sum of the leading principal components, which are not centred."""
    shares, scores = series.components(_MOST_COMPONENTS)
    kept = 1 + np.count_nonzero(np.cumsum(shares) <= _SHARE)
    shares, scores = shares[:kept], scores[:, :kept]
    # The sum depends on their signs. HDTSA makes each singular vector of the shorter side start positive.
    vectors = series.mixed(scores.T).values() if len(scores) > series.cells() else scores.T
    sizes = np.abs(vectors)
    starts = (sizes > 1e-10 * sizes.max(axis=1, keepdims=True)).argmax(axis=1)
    return scores @ (np.sqrt(shares) * np.sign(vectors[np.arange(len(vectors)), starts]))


def _covariances(series: _core.TensorSeries, xi: Array, lags: Sequence[int]) -> _core.TensorSeries:
    """Return S_k = sum_t (Y_t - mean)(xi_{t-k} - mean) / (n - k), as a series over the lags."""
    n, lag = len(xi), np.array(lags)[:, None]
    weights = np.append(xi - xi.mean(), np.zeros(lags[-1]))[np.arange(n) - lag] / (n - lag)
    return series.mixed(weights - weights.mean(axis=1, keepdims=True))  # which centres Y


def _rank(values: Array, most: int, options: CPArguments) -> tuple[int, Array]:
    if not values[0] > 0:
        raise ValueError("The series has no covariance with the past of xi: pass another xi, or other lags.")
    ratios = eigenvalue_ratios(values, 1e-14 * values[0])[:most][: options.max_factors]
    return options.n_factors if isinstance(options.n_factors, int) else best_rank(ratios), ratios


def _refined(series: _core.TensorSeries, covariances: _core.TensorSeries, options: CPArguments) -> _Solution:
    """Find the spans P and Q of A and B, then solve the d x d series P' Y_t Q."""
    (rows, left), (columns, right) = (np.linalg.eigh(covariances.gram(mode)) for mode in (0, 1))
    p, q = len(rows), len(columns)
    rank, ratios = _rank((rows if p > q else columns)[::-1], round(_SEARCHED * min(p, q)), options)
    left, right = left[:, ::-1][:, :rank], right[:, ::-1][:, :rank]
    if rank == 1:
        return left, right, np.ones(1), ratios
    small = series.projected(0, left).projected(1, right)
    first, second = _covariances(small, _scalar_series(small), (1, 2)).values().reshape(2, rank, rank)
    _check_rank(np.linalg.svd(first, compute_uv=False), rank)
    # Both are U D V' with a diagonal D, so the eigenvectors W of first^-1 second are the columns of V'^-1.
    roots, vectors = np.linalg.eig(np.linalg.solve(first, second))
    _check_rank(np.linalg.svd(vectors, compute_uv=False), rank)
    return left @ first @ vectors, right @ np.linalg.inv(vectors).T, roots, ratios


def _direct(covariances: Array, options: CPArguments) -> _Solution:
    """Solve S_1' S_2 b = root K b on the shorter side, where K is S_1' S_1 cut to the rank."""
    _, p, q = covariances.shape
    first, second = covariances if p > q else covariances.transpose(0, 2, 1)
    _, singular, basis = np.linalg.svd(first, full_matrices=False)
    rank, ratios = _rank(singular**2, int(_SEARCHED * min(p, q)), options)
    _check_rank(singular, rank)
    # With K = G C G', b = (S_1' S_2)^-1 G w for the eigenvectors w of C G' (S_1' S_2)^-1 G.
    images = np.linalg.pinv(first.T @ second, _SINGULAR) @ basis[:rank].T
    inverse_roots, vectors = np.linalg.eig(singular[:rank, None] ** 2 * basis[:rank] @ images)
    _check_rank(np.sort(np.abs(inverse_roots))[::-1], rank)
    long = first @ images @ vectors
    short = first.T @ np.linalg.pinv(long).T
    return (long, short, 1 / inverse_roots, ratios) if p > q else (short, long, 1 / inverse_roots, ratios)


def _check_rank(singular: Array, rank: int) -> None:
    if (found := np.count_nonzero(singular > _SINGULAR * singular[0])) < rank:
        raise ValueError(
            f"The covariances at the first lags have rank {found}, so {rank} factors cannot be told apart. "
            "Lower n_factors, or use TensorFactorModel."
        )


def _explained(cells: Cells, loadings: list[Array], n_pairs: int, threads: int) -> float:
    """Return the share of the variance in the factors' space."""
    weight, basis = (cells.unit / cells.scale).ravel(), np.linalg.qr(patterns(loadings, n_pairs))[0]
    held = _core.scores(cells.values, cells.mean.ravel(), weight, basis, threads)
    spread = cells.deviation.ravel() * weight
    return float(np.vdot(held, held) / (len(held) * (spread @ spread)))
