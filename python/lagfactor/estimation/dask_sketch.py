"""A Dask array that is large on both sides, compressed to a few columns in a few passes.

With U the sketched scores and S = [U, and U delayed by each lag], the weighted estimator's loadings lie in
the span P of Y' S. So the n x 45 panel Y P is fitted in its place, and only the variance outside P is noted.
"""

from typing import Any

import numpy as np
from dask.base import compute
from dask.delayed import delayed

from .. import _core
from ..data.panel import Array, Panel, as_panel, check_finite
from .dask_tree import join_in_tree
from .options import Options
from .source import Source


def sketched_source(array: Any, options: Options, remedy: str) -> Source:
    """Survey a Dask array in memory that is linear in n + p, beside a band of its chunks."""
    (n, p), (mean, deviation) = array.shape, _column_stats(array, remedy)
    unit = 1.0 if options.standardize else 1 / (deviation.max() or 1.0)
    weight = unit / np.where(deviation > 0, deviation if options.standardize else 1.0, np.inf)
    z, energy = (array - mean) * weight, n * float(np.sum((deviation * weight) ** 2))

    # A band of chunks is used twice as it passes, so the bands run along the side that keeps them small.
    x = z.T if array.chunksize[0] * p <= array.chunksize[1] * n else z
    resolved = options.given_factors + options.max_factors * isinstance(options.n_weak, str)
    sketch = _core.Sketch(x.shape[0], options.n_components, 1e-14 * energy, options.draw_seed(), resolved)
    while not sketch.absorb((x @ (x.T @ sketch.block())).compute()):
        continue
    scores = sketch.vectors() if x is z else np.linalg.qr((z @ sketch.vectors()).compute())[0]

    shifts = [np.pad(scores, [(lag, 0), (0, 0)])[:n] for lag in (0, *options.lags) if lag <= options.reach]
    spanning = (z.T @ np.hstack(shifts)).compute() if energy else np.zeros((p, 1))
    basis = np.linalg.qr(spanning)[0]
    compressed = Panel((z @ basis).compute())
    scaling = _core.Scaling(compressed.values, False, 1)
    outside = max(0.0, energy - float(np.sum(compressed.values**2))) * scaling.unit**2
    (surveyed,) = _core.survey_panels([compressed.values], False, options.plan(options.n_factors, outside), 1)
    assert surveyed is not None
    return Source(
        surveyed[1],
        n,
        mean,
        deviation,
        scaling.unit * unit,
        1,
        None,
        compressed,
        outside_energy=outside,
        lift=basis.__matmul__,
    )


def _column_stats(array: Any, remedy: str) -> tuple[Array, Array]:
    """Return each series' mean and standard deviation, at any scale."""
    tops, lefts = (np.cumsum([0, *sizes]).tolist() for sizes in array.chunks)
    bands = []
    for j, blocks in enumerate(array.to_delayed().T):
        own = [
            delayed(_block_stats)(block, remedy, (tops[i], lefts[j]))
            for i, block in enumerate(blocks)
            if array.chunks[0][i] and array.chunks[1][j]
        ]
        if own:
            bands.append(join_in_tree(own, _pooled, 8))
    _, means, deviations = zip(*compute(*bands), strict=True)
    return np.concatenate(means), np.concatenate(deviations)


def _block_stats(block: Array, remedy: str, origin: tuple[int, int]) -> tuple[int, Array, Array]:
    check_finite(panel := as_panel(block), remedy, origin)
    scaling = _core.Scaling(panel.values, True, 1)
    return len(block), scaling.mean, scaling.deviation


def _pooled(*parts: tuple[int, Array, Array]) -> tuple[int, Array, Array]:
    rows, means, deviations = map(np.array, zip(*parts, strict=True))
    shares = (rows / rows.sum())[:, None]
    mean = means[0] + np.sum(shares * (means - means[0]), axis=0)
    return rows.sum(), mean, np.hypot.reduce(np.sqrt(shares) * np.hypot(deviations, means - mean))
