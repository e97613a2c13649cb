"""The periods that a panel with no dates suggests. They are only candidates: `seasons` tests them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..data.panel import Array

_MOST_PERIODS = 3
_SHORT = 100  # with fewer rows the lines of a spectrum may run together


def spectral_periods(w: Array) -> tuple[float, ...]:
    """Return the periods of the lines in the mean spectrum of the series' changes."""
    changes = np.nan_to_num(np.diff(w, axis=0))
    n = len(changes)
    if n < 8:
        return ()
    changes -= changes.mean(axis=0)
    changes = np.clip(changes / (np.abs(changes).mean(axis=0) + 1e-12), -8, 8)
    size = 1 << (2 * n).bit_length()
    power = np.mean(np.abs(np.fft.rfft(changes.T, size)) ** 2, axis=0) + 1e-9 * n
    covariances = np.fft.irfft(power)[:n]
    if n < _SHORT and ((echo := _echo(covariances)) or n < _SHORT / 3):
        return echo

    periods: list[float] = []
    for frequency in _lines(power, n):
        if any(_is_harmonic(frequency, period, n) for period in periods):
            continue
        # Beside a day, a line at 1/28 or 1/21 is a harmonic of the week.
        longer = [k * period for period in periods for k in range(2, 8) if 4 * k * period < n]
        fitting = [period for period in longer if _is_harmonic(frequency, period, 3 * n)]
        periods.append(min(fitting) if fitting else _refined(frequency, covariances))
        if len(periods) == _MOST_PERIODS:
            break
    multiples = np.outer(periods, np.arange(2, 7))
    covered = [np.isclose(own[:, None], periods, rtol=0.005).any() for own in multiples]
    return tuple(sorted(period for period, within in zip(periods, covered, strict=True) if not within))


def _lines(power: Array, n: int) -> Array:
    """Return the frequencies that stand well above their surroundings, strongest first."""
    grid = np.linspace(0, 0.5, len(power))
    reach = round(20 * len(power) / n)  # ten of the panel's own frequencies
    around = sliding_window_view(np.pad(power, reach, "reflect"), 2 * reach + 1)
    height = np.log(power / np.median(around, axis=1))
    bar = np.clip(6 * np.median(np.abs(height)), np.log(1.5), np.log(12))
    nearest = around[:, reach - reach // 8 : reach + reach // 8 + 1].max(axis=1)
    is_line = (height > bar) & (power == nearest) & (grid > 1.8 / n)
    is_line &= 10 * power > around[:, reach // 2 : -(reach // 2)].max(axis=1)  # or it is another's side lobe
    is_line &= np.any(is_line & (height > np.log(min(1.5 + n / 100, 12))))  # or none would pass the test
    strength = (power / np.maximum(grid, 0.05) ** 2)[is_line]  # of the level rather than its changes
    return grid[is_line][np.argsort(-strength)]


def _is_harmonic(frequency: float, period: float, n: int) -> bool:
    order = round(frequency * period)
    return order > 0 and abs(frequency - order / period) < 1.5 / n


def _refined(frequency: float, covariances: Array) -> float:
    """Return the nearby period whose first harmonics have most power; a whole one if it is as good."""
    n = len(covariances)
    tried = frequency + np.linspace(-0.6, 0.6, 49) / n
    orders = np.arange(1, int(np.clip(0.505 / frequency, 1, 4)) + 1)
    power = sum(np.cos(2 * np.pi * np.outer(k * tried, np.arange(1, n))) @ covariances[1:] for k in orders)
    period = max(2.0, float(1 / tried[np.argmax(power)]))
    return float(round(period)) if abs(1 / round(period) - 1 / period) < 0.12 / n else round(period, 3)


def _echo(covariances: Array) -> tuple[float, ...]:
    """Return the first lag at which the changes repeat themselves nearly as well as at any."""
    n = len(covariances)
    lags = np.arange(2, (n + 1) // 2 + 1)
    echo = covariances[lags] / covariances[0] * n / (n - lags)
    peaks = (echo > covariances[lags - 1] / covariances[0]) & (echo >= np.append(echo[1:], -1))
    best = echo[peaks].max(initial=0)
    return (float(lags[peaks & (echo >= 0.8 * best)][0]),) if best > 0.15 else ()
