"""The widths of the default forecaster's intervals: quantiles of its errors in units of recent volatility."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from ..data.panel import Array
from .augmented import BLEND, SeriesDynamics, spread_origins

_ORIGINS, _ORIGIN_CELLS = (100, 500), 200_000
_HORIZONS, _HORIZON_CELLS = (12, 200), 10_000_000
_WARM_UP = 8
_OWN_ERRORS = (
    30  # with so many independent errors, a series' own quantile counts as much as the panel's shape
)
_FADE = 0.98  # of today's volatility, a row


def half_widths(
    dynamics: SeriesDynamics,
    volatility: Array,
    late: Array,
    steps: int,
    level: float,
    sums: Array,
    threads: int,
) -> Array:
    """Return how far each interval reaches, in the units of w.

    `late` counts the rows since each series' last value, and `sums` how often its forecasts are summed.
    """
    horizons = np.arange(1, steps + 1)[:, None] + late
    table = _measured(dynamics, int(horizons.max()), level, sums, threads)
    known = np.minimum(horizons, len(table))
    # Beyond the sample, errors grow as those of a level do, or of a walk whose drift is uncertain.
    power = np.maximum(dynamics.regression.changes + sums - 0.5, 0)
    doubt = dynamics.regression.changes / len(dynamics.sample)
    growth = (horizons / known) ** power * np.sqrt((1 + doubt * horizons) / (1 + doubt * known))
    widths = np.take_along_axis(table, known - 1, axis=0) * growth
    return widths * _expected_size(dynamics, volatility, horizons) * dynamics.scale


def _expected_size(dynamics: SeriesDynamics, volatility: Array, horizons: Array | int) -> Array:
    share = BLEND.volatility_share * _FADE ** (horizons - 1)
    return (1 - share) * dynamics.regression.noise + share * volatility


def _measured(dynamics: SeriesDynamics, steps: int, level: float, sums: Array, threads: int) -> Array:
    """Return the widths by horizon, over the expected size. They are measured once, as far as is asked."""
    n, p = dynamics.sample.shape
    first = min(_WARM_UP + dynamics.regression.lags[-1], n // 3)
    count = min(n - 1 - first, np.clip(_ORIGIN_CELLS // p, *_ORIGINS))
    steps = min(steps, max(1, (n - first) // 4), int(np.clip(_HORIZON_CELLS // (count * p), *_HORIZONS)))
    key = level, sums.tobytes()
    if len(table := dynamics.measured.get(key, np.zeros(0))) < steps:
        spare, origins = (n - 1 - first) / count, spread_origins(first, n - 1, count)
        errors = _errors(dynamics, origins, steps, sums, threads)
        table = np.maximum.accumulate(
            [_width(dynamics, *each, level, sums, spare) for each in enumerate(errors, 1)]
        )
        if len(dynamics.measured) > 8:
            dynamics.measured.clear()
        dynamics.measured[key] = table
    return table[:steps]


def _errors(
    dynamics: SeriesDynamics, origins: Array, steps: int, sums: Array, threads: int
) -> Iterator[Array]:
    """Yield, horizon by horizon, the sizes of the errors at observed cells over their expected sizes."""
    w = dynamics.sample
    paths, volatility, _ = dynamics.paths(w, origins, steps, threads)
    seen = ~np.isnan(w)
    usable = (seen & (seen.cumsum(axis=0) > 2))[origins]
    once = twice = np.zeros(volatility.shape)
    for h in range(1, steps + 1):
        errors = (w[np.minimum(origins + h, len(w) - 1)] - paths[:, h - 1]) / dynamics.scale
        if sums.any():
            once = once + errors
            twice = twice + once
            errors = np.choose(sums, [errors, once, twice])
        expected = _expected_size(dynamics, volatility, h)
        counts = usable & (origins + h < len(w))[:, None] & (expected > 0)
        yield np.abs(errors) / np.where(counts, expected, np.nan)


def _width(
    dynamics: SeriesDynamics, h: int, sizes: Array, level: float, sums: Array, spacing: float
) -> Array:
    """Return each series' quantile. Where its errors are few, the panel lends the shape of theirs."""
    sizes, count = np.sort(sizes, axis=0), np.isfinite(sizes).sum(axis=0)
    order, walks = dynamics.regression.changes + sums, dynamics.regression.jumps | (sums > 0)
    independent = count / np.where(walks, max(1, h / spacing), 1)
    typical = np.nansum(np.minimum(sizes, 3 * _quantile(sizes, count, 0.95)), axis=0) / np.maximum(count, 1)
    pooled = (sizes / np.where(typical > 0, typical, np.nan)).ravel()
    pooled = pooled[~np.isnan(pooled)]
    normal = np.sqrt(np.pi / 2) * ndtri((1 + level) / 2)
    trust = len(pooled) * (1 - level) / (len(pooled) * (1 - level) + 5)
    shape = trust * np.quantile(pooled, level) + (1 - trust) * normal if len(pooled) else normal

    own = independent * (1 - level) / (independent * (1 - level) + _OWN_ERRORS / 10)
    width = own * _quantile(sizes, count, level) + (1 - own) * shape * typical
    width = np.where(count >= 3, width, normal * h ** np.maximum(order - 0.5, 0))
    # Errors in sample are too small by the share of fitted parameters, and new ones too large. A drift counts
    # once for each row ahead, and a width measured on few errors needs the allowance of Student's t.
    share = np.minimum(dynamics.fitted_share + walks * (h - 1) / np.maximum(count * spacing, 1), 0.6)
    return width * np.sqrt((1 + share) / (1 - share)) * (1 + 1 / np.maximum(independent, 1))


def _quantile(ordered: Array, count: Array, level: float) -> Array:
    """Return the quantile of each column's first `count` values, which a new value is below so often."""
    place = np.clip(level * (count + 1) - 1, 0, np.maximum(count - 1, 0))
    below, above = (
        np.take_along_axis(ordered, end(place).astype(int)[None], axis=0)[0] for end in (np.floor, np.ceil)
    )
    return np.nan_to_num(below + place % 1 * (above - below))
