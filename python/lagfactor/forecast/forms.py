"""Whether a series keeps to a level or wanders, where it is centred now, and where it has shifted.

The first two are read from the means of blocks of rows, in which noise has washed out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from ..data.panel import Array

SHIFT_WINDOW = 24  # the verdict on a jump is open to revision for so many rows
_SHIFT_RULE = (SHIFT_WINDOW, 2.0, 4.0, 20.0)  # see cpp/forecast/shifts.hpp
_CLIP = 4.0  # interquartile ranges from the median
_PERSISTENT = 0.9  # beyond this autocorrelation an extreme value is a level that will last, not an outlier
_BLOCKS = 32
_UNIT_ROOT = 20.0  # twice the Dickey-Fuller statistic n (1 - rho) below which the blocks wander
_TRENDING = 0.6  # or the share of their variance that a line explains


class Guesses(NamedTuple):
    """Running estimates of a centre, and the handicap of each in log likelihood.

    A gain is the share of each error that an estimate takes; 0 gives the mean so far, and NaN a fixed zero.
    """

    gains: tuple[float, ...]
    handicaps: tuple[float, ...]


LEVELS = Guesses((0, 0.1), (0, 1))
DRIFTS = Guesses((np.nan, 0, 0.1, 0.3, 0.6), (0, 1, 3, 4, 5))


@dataclass(frozen=True)
class ShiftTest:
    """Each series' usual change, and the least deviation against which a jump is judged."""

    drift: Array
    deviation: Array

    def settle(self, w: Array, known: int, threads: int, most: int | None = None) -> Array:
        """Undo, in place, the jumps whose verdict is final now and was not after the first `known` rows."""
        return self._undo(w, known - SHIFT_WINDOW + 1, len(w) - SHIFT_WINDOW + 1, most, threads)

    def undo_recent(self, w: Array, threads: int) -> Array:
        """Undo the jumps since, as they look so far. Both return each series' count and last row, or -1."""
        return self._undo(w, len(w) - SHIFT_WINDOW + 1, len(w), None, threads)

    def _undo(self, w: Array, start: int, stop: int, most: int | None, threads: int) -> Array:
        found = _core.remove_shifts(
            w, self.drift, self.deviation, start, stop, _SHIFT_RULE, most or len(w), threads
        )
        return found.T.astype(int)


def outlier_bounds(w: Array, threads: int) -> tuple[Array, Array, Array]:
    """Return each series' bounds for outliers, and whether it is too persistent to have any."""
    low, median, high, autocorrelation = _core.describe_values(w, threads).T
    reach = np.where(high > low, _CLIP * (high - low), np.inf)  # a series that is mostly one value has none
    return median - reach, median + reach, autocorrelation > _PERSISTENT


def wanders(w: Array, noisy: Array, low: Array, high: Array, threads: int) -> Array:
    """Tell which series are better modelled by their changes. Noisy ones must show it twice as clearly."""
    result = np.zeros(w.shape[1], bool)
    for columns, _, blocks in _blocks(w, low, high, threads, longest=16):
        time = np.where(np.isnan(blocks), np.nan, np.arange(len(blocks))[:, None])
        blocks, time = blocks - _mean(blocks), time - _mean(time)
        count, variance = np.isfinite(blocks).sum(axis=0), _mean(blocks**2)
        steps = _mean(np.diff(blocks, axis=0) ** 2)
        limit = np.minimum(np.where(noisy[columns], _UNIT_ROOT / 2, _UNIT_ROOT) / np.maximum(count, 1), 1)
        smooth = (steps > 0) & (steps < limit * variance)
        trends = (count >= 6) & (_mean(blocks * time) ** 2 > _TRENDING * variance * _mean(time**2))
        result[columns] = (smooth | trends) & (variance > 1e-26)
    return result


def current_level(w: Array, low: Array, high: Array, threads: int) -> Array:
    """Return the level that each series keeps to now."""
    level = np.zeros(w.shape[1])
    for columns, _, blocks in _blocks(w, low, high, threads):
        level[columns] = np.sum(np.prod(_compete(blocks, LEVELS), axis=0), axis=0)
    return level


def current_drift(w: Array, threads: int) -> tuple[Array, Array]:
    """Return each series' drift in a row, and how much of it lasts from one row to the next.

    A drift that has had to be learned anew from recent rows is expected to fade at a like pace.
    """
    drift, lasting, free = np.zeros(w.shape[1]), np.ones(w.shape[1]), np.full(w.shape[1], np.inf)
    for columns, size, blocks in _blocks(w, -free, free, threads):
        estimates, weights = _compete(np.diff(blocks, axis=0) / size, DRIFTS)
        drift[columns] = np.sum(weights * estimates, axis=0)
        lasting[columns] = 1 - np.nan_to_num(DRIFTS.gains) @ weights / max(2 * size, 6)
    return drift, lasting


def _compete(values: Array, guesses: Guesses) -> tuple[Array, Array]:
    """Return the last running estimates, and weights from how well each foresaw the next value."""
    gains = np.array(guesses.gains)[:, None]
    estimates, losses = np.zeros((2, len(gains), values.shape[1]))
    count, scored = np.zeros((2, values.shape[1]))
    for row in values:
        seen = ~np.isnan(row)
        errors, counts = np.where(seen, row - estimates, 0), seen & (count >= 2)
        losses, scored = (
            np.where(counts, 0.95 * losses + errors**2, losses),
            np.where(counts, 0.95 * scored + 1, scored),
        )
        count += seen
        estimates += np.where(np.isnan(gains), 0, np.maximum(gains, 1 / np.maximum(count, 1))) * errors
    scores = scored / 2 * np.log(losses + 1e-28) + np.array(guesses.handicaps)[:, None]
    weights = np.exp(scores.min(axis=0) - scores)
    return estimates, weights / weights.sum(axis=0)


def _blocks(
    w: Array, low: Array, high: Array, threads: int, longest: int | None = None
) -> Iterator[tuple[Array, int, Array]]:
    """Yield series of like length, their size of block, and their blocks' means."""
    n, late = len(w), np.isnan(w[0])
    halvings = np.zeros(w.shape[1], int)
    halvings[late] = np.log2(n / (n - np.isnan(w[:, late]).argmin(axis=0)))
    for times in np.unique(halvings):
        columns, rows = np.flatnonzero(halvings == times), n >> times
        size = int(np.clip(rows // _BLOCKS, 1, longest))
        part = w[-rows:] if len(columns) == w.shape[1] else w[-rows:, columns]
        yield columns, size, _core.block_means(part, size, low[columns], high[columns], threads)


def _mean(values: Array) -> Array:
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
