"""The loops of cpp/forecast, in dense NumPy. Time runs down the rows."""

import numpy as np
from scipy.signal import lfilter


def typical_size(values):
    size = np.abs(values).mean()
    for _ in range(3):
        size = np.minimum(np.abs(values), 4 * size).mean()
    return 1.2533 * size


def describe_changes(series):
    rows = np.flatnonzero(np.isfinite(series))
    changes, spans = np.diff(series[rows]), np.diff(rows)
    drift = changes.sum() / spans.sum()
    for _ in range(2):
        step = typical_size(changes - drift * spans)
        drift += np.clip(changes - drift * spans, -4 * step, 4 * step).sum() / spans.sum()
    lag, level = np.clip(len(rows) // 8, 1, 12), series[rows] - drift * rows
    wander = typical_size(level[lag:] - level[:-lag])
    return drift, wander / 2**0.5, np.log(wander / step) / np.log(lag)


def normal_equations(target, filled, lags, shared, precision, memory, share):
    rows = np.flatnonzero(np.isfinite(target))
    rows = rows[rows >= max(lags)]
    x, y = np.column_stack([filled[rows[:, None] - lags], shared[rows]]), target[rows]
    residuals = y - x @ np.linalg.solve(x.T @ x + np.diag(precision) / 2, x.T @ y)
    squares = residuals**2 + 1e-8
    variance = 1 + share * lfilter([1 - memory], [1, -memory], squares / squares.mean() - 1)
    weighted = x.T / (variance * np.mean(squares / variance))
    return weighted @ x, weighted @ y, np.abs(residuals).mean()


def _next(r, u):
    past = np.vstack([np.zeros((r.lags[-1], len(r.own))), *u])[::-1]
    factors = (past @ r.projection).ravel()[: r.common.shape[1]]
    return np.clip(np.sum(r.own * past[r.lags - 1].T, axis=1) + r.common @ factors, -r.reach, r.reach)


def _regression(z, r, steps):
    u, errors, level = [], [], np.where(r.changes, np.nan, 0)
    for row in z:
        expected, values = _next(r, u), np.clip(row - level, r.low, r.high)
        errors.append(row - level - expected)
        seen = np.isfinite(values)
        known = r.loadings[seen]
        news = np.linalg.solve(known.T @ known + np.eye(known.shape[1]), known.T @ (values - expected)[seen])
        u.append(np.where(seen, values, expected + r.loadings @ news))
        follows = np.isnan(level) | (r.jumps & np.isfinite(row))
        level = np.where(r.changes, np.where(follows, row, level + u[-1]), 0)
    for _ in range(steps):
        u.append(_next(r, u))
    return np.where(r.changes, level + np.cumsum(u[-steps:], axis=0), u[-steps:]), np.array(errors)


def _blend(series, errors, path, noise, jumps, blend):
    to_level, to_slope = blend.gains.T
    level = np.full(len(to_level), series[np.isfinite(series)][:8].mean())
    slope, last, losses = 0 * level, 0 * level, np.zeros(len(level) + 1)
    weights, volatility, count, streak = np.eye(len(losses))[0], noise, 0, 0
    for value, error in zip(series, errors, strict=True):
        slope = slope * blend.damping
        level = level + slope
        if np.isnan(value):
            continue
        count, misses = count + 1, value - level
        if count > 8 and np.isfinite(error):
            deviation = 1.25 * (noise + blend.volatility_share * (volatility - noise))
            each = np.append(error, misses)
            lost = 3 * np.log1p((each / deviation) ** 2 / 5)
            streak = (streak + 1) * (lost - lost[0] < -blend.most_gain)
            losses = blend.memory * losses + np.maximum(
                lost - lost[0], np.where(streak > 3, -np.inf, -blend.most_gain)
            )
            volatility += (1 - blend.volatility_memory) * (
                min(abs(each[weights.argmax()]), 8 * deviation) - volatility
            )
            weights = np.exp(-losses - blend.handicap * (np.arange(len(losses)) > 0))
            weights /= weights.sum()
        limit = np.maximum(5 * volatility, np.abs(last) * (misses * last > 0))
        free = jumps | (abs(misses[0]) < np.abs(misses) / 2)
        taken, last = np.where(free, misses, np.clip(misses, -limit, limit)), misses
        level, slope = level + np.maximum(to_level, 1 / count) * taken, slope + to_slope * taken * (count > 1)
    lines = level + np.outer(np.cumsum(blend.damping ** np.arange(1, len(path) + 1)), slope)
    share = max(0, (weights[1:].sum() - 0.2) / 0.8)
    return (1 - share) * path + share * lines @ weights[1:] / weights[1:].sum(), volatility


def forecast_paths(z, r, blend, steps):
    """Return the forecasts from the last row, and the volatility there."""
    paths, errors = _regression(z, r, steps)
    each = [_blend(*columns, blend) for columns in zip(z.T, errors.T, paths.T, r.noise, r.jumps, strict=True)]
    return np.transpose([path for path, _ in each]), np.array([volatility for _, volatility in each])
