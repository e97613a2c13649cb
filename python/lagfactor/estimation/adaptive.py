"""The adaptive rank rule: factors that stand out by variance, and those that only their past gives away.

See docs/rank-rules.md. The constants were chosen on the designs of benchmarks/rank_designs.py.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import _core
from ..data.panel import Array
from .options import Options

_WINDOW = 12  # eigenvalues after a gap, which show how far apart those of the noise lie
_SHORT_WINDOW = 5  # for noise whose spectrum is flat at the top and steep further on
_STRIDE = 3  # of the gap that finds a dominant factor in a spectrum that falls smoothly
_NARROW = 0.35  # a relative gap below this needs confirming
_COMPONENTS = 40  # the most among which faint factors are sought: each one more dilutes the test
_MARGIN = 4.5  # over the edge of chance dependence, in Tracy-Widom units
_SLIGHT = 0.25  # a sum of squared autocorrelations that must also stand apart from the next to count
_FILTER_ORDER = 3  # the rows that the core's whitening uses up


class Factors(NamedTuple):
    """Orthonormal loadings, those of the clear factors first, and the covariance of the factors."""

    loadings: Array
    covariance: Array
    n_clear: int


def find_factors(survey: _core.Survey, options: Options, n: int, p: int, limit: int, threads: int) -> Factors:
    """Return up to limit factors of a surveyed panel of n rows and p series that vary."""
    lags, held = options.lags, options.held_counts
    balanced, clear = count_clear(survey, n, p, limit, threads)
    if held:
        limit, clear = sum(held), min(clear, held[0])
    rows = n - _FILTER_ORDER
    count = min(max(min(_COMPONENTS, round(p ** (2 / 3))), limit + 6), rows // 4, 2 * (p - clear) // 3)
    if count < 1 or rows < 4 * lags[-1] + 12:  # too little to learn any dynamics from
        return _principal(survey, limit if held else clear, threads)

    # Each component taken out biases the filter by about 1 / n. In a short and very wide panel that exceeds
    # the spread of the noise's spectrum, and would pass for factors.
    if not held and (clear + 1) / n > 0.2 * math.sqrt(n / p):
        limit, held = clear, (clear, 0)
    # A few persistent series can open a narrow gap, so such a gap must show again once they are white.
    sure = clear if held else count_standing_out(balanced.eigenvalues, n, p, clear, narrowest=_NARROW)
    innovations = balanced.innovations(sure, count, lags, threads)
    whitened = innovations.eigenvalues
    if len(whitened) == 0:  # the clear factors leave nothing
        return _principal(survey, clear, threads)
    if held:
        clear = min(held[0], sure + len(whitened))
    else:
        confirmed = count_standing_out(whitened, n, p, clear - sure, caution=0.8)
        uncovered = count_standing_out(whitened, n, p, limit - sure, caution=1.5)  # from persistent noise
        clear = sure + max(confirmed, uncovered)
    dependent = limit if held else _count_dependent(innovations, rows, len(lags))
    faint = _faint_directions(*innovations.dependence, dependent, clear)[:, : limit - clear]
    if clear + faint.shape[1] == 0:
        return _principal(survey, 0, threads)
    coefficients = np.hstack([np.eye(len(faint), clear), faint])
    loadings = np.linalg.qr(innovations.loadings(coefficients, threads))[0]
    return _on_principal_axes(loadings, survey.covariance(loadings, threads), clear)


def count_clear(survey: _core.Survey, n: int, p: int, limit: int, threads: int) -> tuple[_core.Balanced, int]:
    """Return the balanced panel, and the number of factors that stand out in it."""
    balanced = survey.balanced(min(max(limit, 10), n // 5, p // 3), limit + _WINDOW + _STRIDE - 1, threads)
    return balanced, count_standing_out(balanced.eigenvalues, n, p, limit)


def count_standing_out(
    eigenvalues: Array, n: int, p: int, limit: int, caution: float = 1.0, narrowest: float = 0.0
) -> int:
    """Return the place of the last gap in the spectrum that the spacing after it cannot explain."""
    limit = min(limit, len(eigenvalues) // 2 if len(eigenvalues) < _WINDOW else len(eigenvalues) - 6)
    if limit < 1:
        return 0
    ranks, on_logs, gaps, slopes, multiples, least = _gap_tests(len(eigenvalues), limit)
    # Either way a difference is relative: of logs, or over the eigenvalue after the gap.
    spectra = np.where(on_logs[:, None], np.log(eigenvalues), eigenvalues / eigenvalues[ranks, None])
    # No noise is more tightly spaced than white noise.
    white = 2.8 * (n**-0.5 + p**-0.5) ** (1 / 3) / (n**0.5 + p**0.5)
    needed = np.maximum(multiples * np.maximum((slopes * spectra).sum(axis=1), white), least)
    if len(eigenvalues) < _WINDOW:  # so few say little about their spacing, and a fall to about half must do
        needed = np.where(on_logs, needed, np.minimum(needed, 0.6 + 3 * white))
    return int((ranks * ((gaps * spectra).sum(axis=1) > np.maximum(caution * needed, narrowest))).max())


@lru_cache(maxsize=64)
def _gap_tests(size: int, limit: int) -> tuple[Array, ...]:
    """List the tests of "at least r factors" on so many eigenvalues.

    Each has its r, whether it takes logs, the weights that give its gap, those that give the slope of the
    later eigenvalues against j^(2/3), the multiple of that slope that the gap must exceed, and the least gap.
    """
    tests = []
    for rank in range(1, limit + 1):
        for on_logs, stride, window, multiple, least in (
            (True, 1, _WINDOW, 1.7, 0.0),
            (False, 1, _SHORT_WINDOW, 3.0, 0.0),
            (True, _STRIDE, _WINDOW, 3.0, math.log(3)),
        ):
            later = np.arange(rank + stride - 1, size)[:window]
            if len(later) == 0:
                continue
            gap, slope = np.zeros((2, size))
            gap[[rank - 1, later[0]]] = 1, -1
            places = later ** (2 / 3) - np.mean(later ** (2 / 3))
            slope[later] = -places / (places @ places or 1.0)
            doubt = (1 + 2 / len(later)) / (1 + 2 / window)  # the slope of a window cut short is less sure
            tests.append((rank, on_logs, gap, slope, multiple * doubt, max(least, 1.5 / len(later) ** 2)))
    return tuple(np.array(column) for column in zip(*tests, strict=True))


def dependence_threshold(size: int, n_lags: int) -> float:
    """Return a bound on the largest eigenvalue of a sum of n_lags squared Wigner matrices of this size."""
    edge = math.sqrt(size) + math.sqrt(n_lags * size)
    return edge**2 + _MARGIN * edge * (size**-0.5 + (n_lags * size) ** -0.5) ** (1 / 3)


def _count_dependent(innovations: _core.Innovations, rows: int, n_lags: int) -> int:
    """Return how many combinations of the scores, clear or not, depend on their past."""
    spectrum, vectors = innovations.dependence
    size, count, rest = len(vectors), 0, innovations.total_dependence
    threshold = dependence_threshold(size, n_lags)
    for rank, (value, following) in enumerate(pairwise([*spectrum.tolist(), 0.0]), 1):
        if value <= threshold:
            break
        # Dependence that the filter left, such as a season, widens the whole spectrum and so the threshold.
        rest -= value
        width = rest / (max(size - rank, 1) * n_lags * (size + 1))
        # A long real panel has a tail of slight dependence, with no natural end.
        if value > width * threshold and value > min(2 * rows * _SLIGHT, 2 * following):
            count = rank
    return count


def _faint_directions(values: Array, vectors: Array, count: int, clear: int) -> Array:
    """Return what the count leading eigenvectors add to the clear factors, the most dependent first."""
    values, vectors = values[:count], vectors[:, :count]
    # A clear factor leaks into later components, so a direction that lies largely among the clear is not new.
    overlaps, mixtures = np.linalg.eigh(vectors[:clear].T @ vectors[:clear])
    mixtures = mixtures[:, overlaps < 0.3]
    if mixtures.shape[1] == 0:
        return np.empty((len(vectors), 0))
    faint = vectors @ mixtures @ np.linalg.eigh((mixtures.T * values) @ mixtures)[1][:, ::-1]
    faint[:clear] = 0.0
    return np.linalg.qr(faint)[0]


def _principal(survey: _core.Survey, count: int, threads: int) -> Factors:
    """Return so many principal components as the clear factors."""
    count = min(count, survey.numerical_rank)
    found = survey.principal_directions(count, threads) if count else (np.empty((0, 0)), np.empty((0, 0)))
    return Factors(found[0], found[1], count)


def _on_principal_axes(loadings: Array, covariance: Array, clear: int) -> Factors:
    """Turn the clear factors so that they are uncorrelated, largest first."""
    turn = np.eye(len(covariance))
    turn[:clear, :clear] = np.linalg.eigh(covariance[:clear, :clear])[1][:, ::-1]
    return Factors(loadings @ turn, turn.T @ covariance @ turn, clear)
