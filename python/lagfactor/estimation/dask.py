"""A Dask array as a moment source. Only small summaries of its chunks ever meet; see docs/large-data.md."""

from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from dask.base import compute
from dask.delayed import delayed

from .. import _core
from ..data.panel import Array, Panel, as_panel, check_finite
from .dask_sketch import sketched_source
from .dask_tree import join_in_tree
from .moments import Moments
from .options import Options
from .record import FitRecord
from .source import Source, panel_source

_NO_GAPS = 'Fill gaps first: missing="em" needs the panel in memory.'
_SKETCHED_SIDE = 1000  # below this, one or two passes with Gram matrices are quicker than seven without


def dask_source(array: Any, options: Options) -> Source:
    """Survey a Dask array along its long side."""
    if array.ndim != 2:
        raise ValueError(f"Expected a 2-D panel with time down the rows, got shape {array.shape}.")
    if np.isnan(array.shape).any():
        array = array.copy().compute_chunk_sizes()
    n, p = array.shape
    options.check_shape(n, p)
    if (
        options.missing == "em"
        or options.outliers == "clip"
        or options.adapts
        or options.thresholds
        or (options.needs_rows and n >= p)
    ):
        raise ValueError(
            f"{options.needs_rows} needs the raw rows in memory: pass Y.compute(), or a memory map."
        )
    if min(n, p) >= max(options.sketched_side or np.inf, _SKETCHED_SIDE):
        return sketched_source(array, options, _NO_GAPS)
    options = replace(options, solver="exact")
    options.check_memory(min(n, p), p)
    return _tall_source(array, options) if n >= p else _wide_source(array, options)


def dask_factors(array: Any, fit: FitRecord) -> Any:
    """Return the factors as a Dask array. Each block of rows is checked, or filled, as a panel would be."""
    if np.isnan(array.shape).any():
        array = array.copy().compute_chunk_sizes()
    if fit.filler is not None:  # a gap is bridged from rows however far off, so time is not cut
        array = array.rechunk(-1)
    elif array.numblocks[1] > 1:
        array = array.rechunk({0: max(1, array.chunksize[0] * array.chunksize[1] // array.shape[1]), 1: -1})

    def factors(block: Array, block_info: Any = None) -> Array:
        if fit.filler is None:
            check_finite(as_panel(block), origin=(block_info[0]["array-location"][0][0], 0))
        return fit.factors(block)

    chunks = (array.chunks[0], (len(fit.factor_names),))
    return array.map_blocks(factors, chunks=chunks, meta=np.empty((0, 0)))


def _blocks(array: Any, axis: int) -> list[tuple[Any, int]]:
    """Cut the array along one axis only, in chunks no larger than before. Returns blocks and their starts."""
    if array.numblocks[1 - axis] > 1:
        length = max(1, array.chunksize[0] * array.chunksize[1] // array.shape[1 - axis])
        array = array.rechunk({axis: length, 1 - axis: -1})
    sizes = array.chunks[axis]
    pieces = zip(array.to_delayed().ravel(), accumulate(sizes, initial=0), sizes, strict=False)
    return [(block, start) for block, start, size in pieces if size]


def _tall_source(array: Any, options: Options) -> Source:
    lags = options.lags if options.reach else (1,)  # "cov" needs none, but moments hold at least one
    parts = [delayed(_block_moments)(block, start, lags) for block, start in _blocks(array, 0)]
    return join_in_tree(parts, Moments.merge).compute().source(options)


def _block_moments(block: Array, start: int, lags: tuple[int, ...]) -> Moments:
    return Moments(lags, n_threads=1).add(as_panel(block), "Moments", start)  # Dask supplies the threads


class _Gram(NamedTuple):
    """The n x n Gram matrix of some columns, times unit squared."""

    matrix: Array
    unit: float
    mean: Array
    deviation: Array


def _block_gram(block: Array, start: int, standardize: bool) -> _Gram:
    panel = as_panel(block)
    check_finite(panel, _NO_GAPS, (0, start))
    scaling = _core.Scaling(panel.values, standardize, 1)
    return _Gram(
        _core.time_gram(panel.values, scaling, False, 1), scaling.unit, scaling.mean, scaling.deviation
    )


def _add_grams(left: _Gram, right: _Gram) -> _Gram:
    varying = [part for part in (left, right) if part.deviation.any()] or [left]
    unit = min(part.unit for part in varying)
    matrix = np.sum([part.matrix * (unit / part.unit) ** 2 for part in varying], axis=0)
    return _Gram(matrix, unit, np.append(left.mean, right.mean), np.append(left.deviation, right.deviation))


def _block_loadings(block: Array, weights: Array, standardize: bool, unit: float) -> Array:
    values = as_panel(block).values
    scaling = _core.Scaling(values, standardize, 1)
    scale = np.where(scaling.deviation > 0, scaling.deviation if standardize else 1 / unit, np.inf)
    return ((values - scaling.mean) / scale).T @ weights


def _wide_source(array: Any, options: Options) -> Source:
    """Y Y' = Z Z' makes the n x n matrix Z the panel in other coordinates: fit Z, and map back."""
    blocks, standardize = _blocks(array, 1), options.standardize
    gram = join_in_tree(
        [delayed(_block_gram)(block, start, standardize) for block, start in blocks], _add_grams
    ).compute()
    values, vectors = np.linalg.eigh(gram.matrix)
    kept = values >= 1e-15 * values[-1]
    vectors, roots = vectors[:, kept], np.sqrt(values[kept])

    def lift(loadings: Array) -> Array:
        weights = delayed(vectors @ (loadings / np.where(roots > 0, roots, 1.0)[:, None]))
        return np.vstack(
            compute(
                *(delayed(_block_loadings)(block, weights, standardize, gram.unit) for block, _ in blocks)
            )
        )

    source = panel_source(Panel(vectors * roots), replace(options, standardize=False))
    return replace(
        source, mean=gram.mean, deviation=gram.deviation, unit=source.unit * gram.unit, lift=lift, peaks=None
    )
