"""The loadings and the rank of each mode of a tensor series. See docs/method.md."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.panel import Array, Panel, as_panel, is_sparse
from ..runtime.arguments import argument
from ..runtime.checks import (
    check_choice,
    check_integer,
    check_lags,
    check_number,
    check_optional,
    check_switch,
    check_threads,
)
from ..runtime.limits import check_memory
from ..runtime.notes import DataWarning, Note, RankWarning, name_some, not_converged
from .arguments import OUTLIERS
from .outliers import Outliers, find_outliers
from .selection import best_rank, eigenvalue_ratios
from .subspaces import column_signs, subspace_distance

_METHODS = {"wauto": "wauto", "topup": "topup", "auto": "topup", "tipup": "tipup"}


def _check_each(name: str, value: Any, *rule: Any) -> Any:
    """Check one value for all modes, or one for each."""
    if np.ndim(value) == 0:
        return check_integer(name, value, *rule)
    return tuple(check_integer(name, each, *rule) for each in value)


@dataclass(eq=False, repr=False)
class TensorArguments:
    """The arguments of `TensorFactorModel`."""

    n_factors: int | str | Sequence[int | str] = argument("ratio", _check_each, 1, ("ratio",))
    _: KW_ONLY
    method: str = argument("wauto", check_choice, _METHODS)
    lags: int | Sequence[int] = argument(2, check_lags)
    q: int | Sequence[int] = argument(5, _check_each, 1)
    max_factors: int = argument(10, check_integer, 1)
    iterate: bool = argument(False, check_switch)
    max_iter: int = argument(100, check_integer, 1)
    tol: float = argument(1e-6, check_number)
    standardize: bool = argument(False, check_switch)
    n_threads: int | None = argument(None, check_optional, 1)
    outliers: str = argument("keep", check_choice, OUTLIERS)


@dataclass(frozen=True, eq=False, repr=False)
class TensorRecord:
    """The fitted attributes of `TensorFactorModel`."""

    n_samples: int
    mean: Array
    scale: Array
    loadings: list[Array]
    ratios: list[Array]
    explained_variance_ratio: float
    n_iter: int
    converged: bool
    outliers: Outliers | None = None
    labels: list[pd.Index] | None = None  # along each mode, from xarray


def estimate_modes(
    series: Array, index: pd.Index | None, labels: list[pd.Index] | None, options: TensorArguments
) -> tuple[TensorRecord, list[Note]]:
    """Fit each mode, then iterate if asked to."""
    ranks, qs = _ranks_and_qs(options, *series.shape)
    outliers = None
    if options.outliers == "clip":
        cells = pd.MultiIndex.from_product(labels or [range(size) for size in series.shape[1:]])
        panel = Panel(series.reshape(len(series), -1), cells, index)
        outliers = find_outliers(panel, check_threads(options.n_threads))
        series = outliers.treated(panel.values).reshape(series.shape)
    scaling = _core.Scaling(
        series.reshape(len(series), -1), options.standardize, check_threads(options.n_threads)
    )
    mean, deviation = (values.reshape(series.shape[1:]) for values in (scaling.mean, scaling.deviation))
    if not deviation.any():
        raise ValueError("Every cell is constant, so there are no factors to find. Pass series that vary.")
    scale = np.where(deviation > 0, deviation, 1.0) if options.standardize else np.ones_like(mean)
    z = (series - mean) / scale * scaling.unit

    first = [_fit_mode(options, z, mode, rank, qs[mode]) for mode, rank in enumerate(ranks)]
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
    n_iter, converged = _iterate(options, z, loadings, qs) if options.iterate else (1, True)
    if not converged:
        notes.append(not_converged(f"The loadings still moved after max_iter={n_iter} passes: raise it."))
    explained = float(np.sum(contract(z, loadings) ** 2) / np.sum(z**2))
    return TensorRecord(
        len(z), mean, scale, loadings, ratios, explained, n_iter, converged, outliers, labels
    ), notes


def _ranks_and_qs(options: TensorArguments, n: int, *sizes: int) -> tuple[list[int | str], list[int]]:
    if n < (needed := check_lags("lags", options.lags)[-1] + 2):
        raise ValueError(
            f"The series has {n} observations (n_samples={n}), "
            f"and lags={options.lags!r} need at least {needed}."
        )
    ranks = _per_mode("n_factors", options.n_factors, sizes)
    for mode, (rank, size) in enumerate(zip(ranks, sizes, strict=True)):
        if isinstance(rank, int) and rank > size:
            raise ValueError(
                f"n_factors={options.n_factors!r} asks {rank} of mode {mode}, which allows at most {size}."
            )
    return ranks, _per_mode("q", options.q, sizes)


def _fit_mode(options: TensorArguments, z: Array, mode: int, rank: int | str, q: int) -> tuple[Array, Array]:
    """Return a mode's loadings and its eigenvalue ratios."""
    fibres, lags = _fibres(z, mode), check_lags("lags", options.lags)
    terms = _mode_terms(options, fibres, q)
    spectrum = np.sum(
        [(1 - k / len(z)) * np.linalg.eigvalsh(m)[::-1] for k, m in zip(lags, terms, strict=True)], axis=0
    )
    usable, chance = _chance_level(_METHODS[options.method], fibres, lags, q)
    # Below what chance gives, eigenvalues fall off as steeply as they like, and a ratio of two means nothing.
    floored = np.maximum(spectrum[:usable], chance / 2)
    ratios = eigenvalue_ratios(floored, 1e-14 * spectrum[0])[: options.max_factors]
    return _leading_vectors(terms, rank if isinstance(rank, int) else best_rank(ratios)), ratios


def _fibres(z: Array, mode: int) -> Array:
    """Return the series as n x fibres x the mode's size."""
    return np.ascontiguousarray(np.moveaxis(z, mode + 1, -1)).reshape(len(z), -1, z.shape[mode + 1])


def _mode_terms(options: TensorArguments, fibres: Array, q: int) -> list[Array]:
    (n, _, size), lags = fibres.shape, check_lags("lags", options.lags)
    threads = check_threads(options.n_threads)
    return _core.mode_matrices(fibres.reshape(n, -1).T, size, lags, _METHODS[options.method], q, threads)


def _leading_vectors(terms: list[Array], count: int) -> Array:
    vectors = np.linalg.eigh(np.sum(terms, axis=0))[1][:, ::-1][:, :count]
    return vectors * column_signs(vectors)


def _chance_level(method: str, fibres: Array, lags: tuple[int, ...], q: int) -> tuple[int, float]:
    """Return how many eigenvalues the shapes allow, and their mean for white noise of typical variance."""
    n, count, size = fibres.shape
    stacked = fibres.reshape(-1, size)
    covariance = stacked.T @ stacked / n
    usable = min(int(np.count_nonzero(covariance.diagonal())), (n - max(lags[-1], 1)) * count)
    variances = np.linalg.eigvalsh(covariance)[::-1]
    typical = max(variances[usable // 2], 0.0)
    # Each entry of a lagged product has the variance of its two sides over n. This sums the earlier side's.
    earlier = {"wauto": count * min(q, size), "topup": variances.sum(), "tipup": typical * size / count}
    if method == "wauto":
        usable = min(usable, count * count * q)
    return usable, len(lags) * typical * earlier[method] / n


def _iterate(options: TensorArguments, z: Array, loadings: list[Array], qs: list[int]) -> tuple[int, bool]:
    for iteration in range(1, options.max_iter + 1):
        moved = 0.0
        for mode, old in enumerate(loadings):
            others = contract(z, loadings, skip=mode)
            terms = _mode_terms(options, _fibres(others, mode), qs[mode])
            loadings[mode] = _leading_vectors(terms, old.shape[1])
            moved = max(moved, subspace_distance(loadings[mode], old))
        if moved <= options.tol:
            return iteration, True
    return options.max_iter, False


def _per_mode(name: str, value: Any, sizes: Sequence[int]) -> list[Any]:
    values = [value] * len(sizes) if np.ndim(value) == 0 else list(value)
    if len(values) != len(sizes):
        raise ValueError(
            f"{name}={value!r} has {len(values)} entries, but the series has {len(sizes)} modes."
        )
    return values


def contract(series: Array, matrices: Sequence[Array], skip: int = -1) -> Array:
    """Multiply each mode but one by its matrix."""
    for mode, matrix in enumerate(matrices):
        if mode != skip:
            series = np.moveaxis(np.tensordot(series, matrix, (mode + 1, 0)), -1, mode + 1)
    return series


def as_series(data: Any, cell_shape: tuple[int, ...] | None = None) -> Array:
    """Check a tensor series, and the shape of its observations if that is known."""
    values = as_panel(data).values if is_sparse(data) else np.asanyarray(data)
    shape = values.shape
    if len(shape) < 2 or 0 in shape[1:] or cell_shape not in (None, shape[1:]):
        expected = ", ".join(map(str, cell_shape or ("p_1", "...", "p_K")))
        problem = "Reshape your data."
        if len(shape) > 1 and cell_shape is None:
            problem = f"Found 0 feature(s) (shape={shape}) while a minimum of 1 is required."
        elif len(shape) > 1 and cell_shape and shape[1] != cell_shape[0]:
            problem = (
                f"X has {shape[1]} features, but TensorFactorModel "
                f"is expecting {cell_shape[0]} features as input."
            )
        raise ValueError(
            f"Expected an array of shape (n, {expected}) with time first, got shape {shape}. {problem}"
        )
    needed = 8 * (5 * math.prod(shape) + 8 * max(shape[1:]) ** 2)
    check_memory(needed, f"A tensor series of shape {shape}", "Pass fewer observations or smaller modes.")
    series = as_panel(values.reshape(shape[0], math.prod(shape[1:]))).values.reshape(shape)
    if not (finite := np.isfinite(series)).all():
        time, *cell = (int(i) for i in np.unravel_index(finite.argmin(), shape))
        raise ValueError(
            f"Cell {tuple(cell)} is NaN or infinite, first at row {time}. Drop those rows, or fill them with "
            'FactorModel(missing="em").fit(X.reshape(len(X), -1)).filled_.'
        )
    return series
