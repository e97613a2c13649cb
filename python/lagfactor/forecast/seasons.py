"""Seasons as sums of harmonics, fitted to each series' changes and tested out of sample.

Changes are blind to trends and nearly so to shifts. Each harmonic is weighed against the noise at its own
frequency, so a slow wave in a noisy series counts as fully as a quick one in a smooth series.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.panel import Array
from .clock import Clock

CYCLES_TO_TEST, CYCLES_TO_FIT = 1.9, 1.25
_HARMONICS, _WEEK_HARMONICS = 30, 84  # a long week needs every second hour
_SHRINK = 3.0  # a harmonic is dropped if its chi-squared, with two degrees of freedom, is below this


@dataclass(frozen=True)
class Seasons:
    """Each series' seasonal pattern: `waves(positions, frequencies) @ coefficients`."""

    clock: Clock | None  # without one, a row's position is its number
    periods: Array
    kept: Array  # periods x series
    frequencies: Array
    coefficients: Array

    def at(self, positions: Array) -> Array:
        """Return the patterns at some rows."""
        return waves(positions, self.frequencies) @ self.coefficients


class SeasonFit(NamedTuple):
    """Coefficients by harmonic, and gains by period, with one series a column.

    A gain is the fall in squared errors, in units of the noise, when each half of the rows is forecast with
    the season that the other half shows.
    """

    coefficients: Array
    gains: Array


def harmonics(periods: Sequence[float]) -> tuple[Array, Array]:
    """Return the frequencies that rising periods hold, and for each the first period that holds it."""
    frequencies, owners = np.zeros(0), np.zeros(0, int)
    for owner, period in enumerate(periods):
        most = _WEEK_HARMONICS if period < 200 or period % 1 == 0 else _HARMONICS
        own = np.arange(1, min(int(period / 2 + 1e-6), most) + 1) / period
        own = own[~np.isclose(own[:, None], frequencies, rtol=1e-6, atol=0).any(axis=1)]
        frequencies, owners = np.append(frequencies, own), np.append(owners, np.full(len(own), owner))
    return frequencies, owners


def waves(positions: Array, frequencies: Array) -> Array:
    """Return the cosine and then the sine of each frequency, at each position."""
    angles = 2 * np.pi * (np.outer(positions, frequencies) % 1)
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(positions), 2 * len(frequencies))


def fit_seasons(w: Array, positions: Array, periods: Sequence[float]) -> SeasonFit:
    """Fit to each series the periods of which it has seen enough cycles."""
    frequencies, owners = harmonics(periods)
    fit = SeasonFit(np.zeros((2 * len(frequencies), w.shape[1])), np.zeros((len(periods), w.shape[1])))
    if not w.size:
        return fit
    basis, seen = waves(positions, frequencies), ~np.isnan(w)
    alike: dict[bytes, list[int]] = {}
    for column, pattern in enumerate(np.packbits(seen.T, axis=1)):
        alike.setdefault(pattern.tobytes(), []).append(column)
    for columns in alike.values():
        rows = np.flatnonzero(seen[:, columns[0]])
        known = len(rows) >= 8 and min(np.ptp(rows) + 1, 1.25 * len(rows))
        if count := int(np.sum(CYCLES_TO_FIT * np.array(periods)[owners] <= known)):
            values = w.T[columns] if len(rows) == len(w) else w.T[columns][:, rows]
            coefficients, gains = _fit_alike(values, rows, basis[rows, : 2 * count], frequencies[:count])
            fit.coefficients[: 2 * count, columns] = coefficients.T
            fit.gains[:, columns] = (owners[:count] == np.arange(len(periods))[:, None]) @ gains.T
    return fit


def repeats(w: Array, period: float) -> bool:
    """Tell whether most series are far closer to their values a period before than to those half as far back.

    This is the test for a period of which the rows hold less than two cycles.
    """
    lag, recent = round(period), w[round(period) :]
    differences = np.array([recent - w[lag - back : len(w) - back] for back in (lag, lag // 2)])
    seen = ~np.isnan(differences).any(axis=0)
    differences, count = np.where(seen, differences, 0), seen.sum(axis=0)
    whole, half = np.sum(
        (seen * (differences - differences.sum(axis=1, keepdims=True) / np.maximum(count, 1))) ** 2, axis=1
    )
    known = count >= 4
    return bool(np.sum(4 * whole[known] < half[known]) > known.sum() / 2)


def helpful(gains: Array, periods: Sequence[float], counts: Array) -> Array:
    """Tell which series keep which period, given their gains and their numbers of values."""
    rows, cycles = np.minimum(counts, 1000), np.maximum(counts, 1) / np.array(periods)[:, None]
    clear = (gains > np.maximum(25 + 100 / cycles, 0.3 * rows)) & (cycles >= CYCLES_TO_TEST)
    # In a large panel a few series pass by luck, or keep a trace of a season that was adjusted away.
    clear &= (clear.mean(axis=1, keepdims=True) >= 0.05) | (gains > np.maximum(100, 3 * rows))
    shared = np.median(gains - 0.02 * rows, axis=1, keepdims=True) > 5
    untested = cycles.max(axis=1, keepdims=True) < CYCLES_TO_TEST  # it has passed `repeats` instead
    # A series too short for a test of its own follows the others.
    follows = (cycles < CYCLES_TO_TEST) & (shared | untested)
    return clear | (shared & (gains > 0)) | follows


def _fit_alike(values: Array, rows: Array, basis: Array, frequencies: Array) -> tuple[Array, Array]:
    """Return shrunk coefficients and each harmonic's gain, for series (one a row) with equal gaps."""
    design, changes = np.column_stack([np.diff(basis, axis=0), np.diff(rows)]), np.diff(values)
    half = len(design) // 2
    halves = design[:half], design[half:]
    grams = [part.T @ part for part in halves]
    ridge = np.diag(1e-7 * np.diag(grams[0] + grams[1]) + 1e-9)
    inverse = np.linalg.inv(grams[0] + grams[1] + ridge)
    residuals = changes - changes @ design @ inverse @ design.T
    for _ in range(8):  # a shift or a spike gives way to its fitted value, largest first
        sizes = np.abs(residuals)
        wild = sizes > np.maximum(6 * sizes.mean(axis=1), 0.6 * sizes.max(axis=1))[:, None]
        if not (some := wild.any(axis=1)).any():
            break
        excess = np.where(wild[some], residuals[some], 0)
        changes[some] -= excess
        residuals[some] -= excess - excess @ design @ inverse @ design.T

    precision = np.sum(design[:, :-1] ** 2, axis=0) / np.repeat(
        _noise(residuals, rows, frequencies), 2, axis=1
    )

    def by_harmonic(terms: Array) -> Array:
        return terms[:, ::2] + terms[:, 1::2]

    def shrunk(coefficients: Array, share: float) -> Array:
        evidence = np.maximum(by_harmonic(share * precision * coefficients**2), _SHRINK)
        return coefficients * np.repeat(1 - _SHRINK / evidence, 2, axis=1)

    moments = changes[:, :half] @ halves[0], changes[:, half:] @ halves[1]
    early, late = (np.linalg.solve(g + ridge, m.T)[:-1].T for g, m in zip(grams, moments, strict=True))
    gains = sum(
        by_harmonic(guess * (2 * truth - guess) * precision / 2)
        for guess, truth in ((shrunk(early, 0.5), late), (shrunk(late, 0.5), early))
    )
    return shrunk(((moments[0] + moments[1]) @ inverse)[:, :-1], 1.0), np.asarray(gains)


def _noise(residuals: Array, rows: Array, frequencies: Array) -> Array:
    """Return the residuals' spectrum around each frequency, allowing for the lines that the fit took."""
    span = np.ptp(rows)
    spread = np.zeros((len(residuals), span))
    spread[:, rows[1:] - rows[0] - 1] = residuals
    power = np.abs(np.fft.rfft(spread)[:, 1:]) ** 2 / residuals.shape[1]
    width = np.maximum(np.minimum(frequencies / 2, 0.04), 2.5 / span)
    near = np.abs(np.arange(1, span // 2 + 1)[:, None] / span - frequencies) <= width
    taken = np.sum(np.abs(frequencies[:, None] - frequencies) <= width, axis=0) / near.sum(axis=0)
    return power @ (near / near.sum(axis=0)) / (1 - np.minimum(taken, 0.75)) + 1e-26
